"""With real boto3, threads, processes and time, against a DynamoDB on loopback."""

import asyncio
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from items import HEADER, NEW, OLD, item_of

from originlock import ConfigError, Verifier, VerifierError

GOOD = {HEADER: OLD}


@pytest.fixture
def table(monkeypatch, tmp_path):
    """It fails with each of `failures` in turn, None being a dropped connection. It answers only while `is_open`."""
    table = SimpleNamespace(item={"json": {"S": item_of([OLD])}}, failures=[], requests=[], ports=[])
    table.is_open, table.was_asked = threading.Event(), threading.Event()
    table.is_open.set()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["content-length"])))
            table.requests.append((self.headers["authorization"].split("/")[2], body))
            table.ports.append(self.client_address[1])
            table.was_asked.set()
            table.is_open.wait()
            failure = table.failures.pop(0) if table.failures else (200, None)
            if failure is None:
                self.close_connection = True
                return
            status, code = failure
            answer = json.dumps({"__type": code} if code else {"Item": table.item} if table.item else {}).encode()
            self.send_response(status)
            self.send_header("content-length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "HOME": str(tmp_path),
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_REGION": "eu-west-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
    }.items():
        monkeypatch.setenv(name, value)
    yield table
    table.is_open.set()
    server.shutdown()


def verifier_of(table="originlock", **options):
    return Verifier(table=table, name="app", **options)


@pytest.mark.parametrize(
    ("name", "region"),
    [("originlock", "eu-west-1"), ("arn:aws:dynamodb:ap-south-1:111122223333:table/originlock", "ap-south-1")],
)
def test_it_makes_one_consistent_read_in_the_region_of_the_table(table, name, region):
    assert verifier_of(name).accepts(GOOD)
    assert table.requests == [
        (region, {"TableName": name, "Key": {"pk": {"S": "verifier#app"}}, "ConsistentRead": True})
    ]


@pytest.mark.parametrize("failure", [(500, "InternalServerError"), (400, "ThrottlingException"), None])
def test_v11_a_first_read_is_tried_again(table, failure):
    table.failures = [failure, failure]
    assert verifier_of().accepts(GOOD)


@pytest.mark.parametrize(
    ("changes", "message", "reads"),
    [
        ({"item": None}, "is missing", 1),
        ({"item": {"json": {"M": {}}}}, "is damaged", 1),
        ({"failures": [(400, "AccessDeniedException")]}, "AccessDeniedException", 1),
        ({"failures": [(500, "InternalServerError")] * 9}, "InternalServerError", 3),
    ],
)
def test_a_failure_is_an_error_and_a_line_in_the_log(table, caplog, changes, message, reads):
    vars(table).update(changes)
    with pytest.raises(VerifierError, match=message):
        verifier_of().accepts(GOOD)
    assert len(table.requests) == reads
    assert [json.loads(line)["originlock"] for line in caplog.messages] == ["read-failed"]


def test_a_table_that_hangs_is_given_up(table):
    table.is_open.clear()
    with pytest.raises(VerifierError, match="no answer came"):
        verifier_of().ready()


def test_credentials_that_come_late_are_found(table, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    verifier = verifier_of()
    with pytest.raises(VerifierError, match="credentials"):
        verifier.ready()
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    threading.Event().wait(1)
    assert verifier.accepts(GOOD)


def test_threads_share_one_read_and_lose_no_count(table):
    verifier = verifier_of()
    with ThreadPoolExecutor(16) as pool:
        assert all(pool.map(verifier.accepts, [GOOD] * 2000))
    assert (len(table.requests), verifier.counts.admitted) == (1, 2000)


def test_v10_with_a_copy_in_its_grace_neither_a_thread_nor_a_task_waits_for_the_read_to_end(table):
    table.item = {"json": {"S": item_of([OLD], maxAgeSeconds=0)}}
    for ask in (Verifier.accepts, lambda *args: asyncio.run(Verifier.accepts_async(*args))):
        logs = []
        verifier = verifier_of(log=logs.append)
        table.is_open.set()
        verifier.ready()
        table.is_open.clear()
        assert (ask(verifier, GOOD), logs) == (True, [])


def test_the_loop_runs_during_a_read_and_a_cancelled_request_takes_no_other_with_it(table):
    async def story():
        verifier = verifier_of()
        table.is_open.clear()
        cancelled, other = [asyncio.create_task(verifier.accepts_async(GOOD)) for _ in range(2)]
        # Only this loop opens the table, so a read that blocked it would time out.
        await asyncio.to_thread(table.was_asked.wait)
        cancelled.cancel()
        await asyncio.sleep(0)
        table.is_open.set()
        return await other

    assert asyncio.run(story())


def in_child(work):
    child = os.fork()
    if child == 0:
        try:
            os._exit(0 if work() else 1)
        finally:
            os._exit(2)
    return lambda: os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 0


def test_a_worker_forked_during_a_read_has_its_own_read_and_socket(table):
    verifier = verifier_of()
    verifier.ready()
    table.item = {"json": {"S": item_of([NEW])}}
    table.is_open.clear()
    table.was_asked.clear()
    with pytest.raises(VerifierError, match="slow"):
        verifier.accepts({HEADER: NEW})
    table.was_asked.wait()
    has_succeeded = in_child(lambda: verifier.accepts({HEADER: NEW}) and verifier.counts.failed == 0)
    table.is_open.set()
    assert has_succeeded()
    first, second, childs = table.ports
    assert first == second != childs


def test_headers_may_be_pairs_of_bytes_or_a_frameworks_own(table):
    from starlette.datastructures import Headers as StarletteHeaders
    from werkzeug.datastructures import Headers as WerkzeugHeaders

    verifier = verifier_of()
    for count, answer in ((1, True), (2, False)):
        pairs = [(HEADER.encode(), OLD.encode())] * count
        for headers in (pairs, StarletteHeaders(raw=pairs), WerkzeugHeaders([(HEADER, OLD)] * count)):
            assert verifier.accepts(headers) is answer


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"table": None}, "variable is set"),
        ({"table": "originlock\n"}, "table must be"),
        ({"name": "verifier#app"}, "name must be"),
        ({"region": "Ireland"}, "region must be"),
        ({"exempt_paths": "/"}, "list of whole paths"),
        ({"exempt_paths": ["/static/*"]}, "no query or wildcard"),
        ({"grace_seconds": float("nan")}, "grace_seconds"),
        ({"grace_seconds": "900"}, "grace_seconds"),
        ({"log": None}, "log must be"),
    ],
)
def test_a_wrong_option_is_refused_at_once(options, message):
    with pytest.raises(ConfigError, match=message):
        Verifier(**{"table": "originlock", "name": "app", **options})


def test_its_version_is_the_projects():
    root = Path(__file__).parents[3]
    version = json.loads((root / "package.json").read_text())["version"]
    assert f'\nversion = "{version}"\n' in (root / "lib/verify-python/pyproject.toml").read_text()
