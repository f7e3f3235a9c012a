"""../cases.json, whose steps ../cases.test.ts describes. Each runs with threads and WSGI, and with a loop and ASGI."""

import asyncio
import copy
import json
import re
from concurrent.futures import Future
from pathlib import Path
from urllib.parse import unquote

import pytest
from items import HEADER, OLD, item_of

from originlock import EventError, Verifier, VerifierError

CASES = json.loads((Path(__file__).parent.parent / "cases.json").read_text())


class World:
    def __init__(self):
        self.json = item_of([OLD])
        self.state = "answers"
        self.time = 1000
        self.reads = self.attempts = 0
        self.hung = None

    def now(self):
        return self.time

    def read(self, time_limit, attempts):
        self.reads += 1
        self.attempts = attempts
        future = Future()
        self.hung = (future, self.json, self.time + time_limit)
        self.end(self.state)
        return future

    def end(self, state):
        if state == "hangs" or not self.hung:
            return
        (future, text, _), self.hung = self.hung, None
        if state == "answers":
            future.set_result(text)
        else:
            future.set_exception(OSError("down"))

    def block(self, wait):
        """Time passes only while the question waits for a read that hangs."""
        if wait.until.done():
            return
        if wait.seconds is None:
            self.time = max(self.time, self.hung[2])
            self.end("fails")
        else:
            self.time += wait.seconds

    async def suspend(self, wait):
        self.block(wait)


def keeps_no_token(seen):
    return "the token reached the application" if OLD in repr(seen) else 200


def by_wsgi(verifier, step):
    statuses = []
    environ = {"RAW_URI": step["path"], "PATH_INFO": unquote(step["path"].split("?")[0])}
    if "token" in step:
        environ["HTTP_X_ORIGIN_TOKEN"] = step["token"]
    if "upgrade" in step:
        environ["HTTP_UPGRADE"] = "websocket"
    guarded = verifier.wsgi(lambda seen, _: statuses.append(keeps_no_token(seen)))
    guarded(environ, lambda status, _: statuses.append(int(status[:3])))
    return statuses[0]


def by_asgi(verifier, step):
    statuses = []

    async def app(seen, receive, send):
        statuses.append(keeps_no_token(seen))

    async def receive():
        return {"type": "websocket.connect"}

    async def send(message):
        statuses.append(403 if message["type"] == "websocket.close" else message.get("status"))

    path = step["path"].split("?")[0]
    scope = {
        "type": "websocket" if "upgrade" in step else "http",
        "path": unquote(path),
        "raw_path": path.encode(),
        "headers": [(HEADER.encode(), step["token"].encode())] if "token" in step else [],
    }
    asyncio.run(verifier.asgi(app)(scope, receive, send))
    return statuses[0]


def ask(verifier, handler, step, is_async):
    try:
        if "headers" in step or "longToken" in step:
            headers = step["headers"] if "headers" in step else {HEADER: "a" * step["longToken"]}
            return {"answer": asyncio.run(verifier.accepts_async(headers)) if is_async else verifier.accepts(headers)}
        if "path" in step:
            return {"answer": (by_asgi if is_async else by_wsgi)(verifier, step)}
        if "event" in step:
            result = handler(copy.deepcopy(step["event"]), None)
            return {"answer": result["statusCode"], "result": result}
        if "ready" in step:
            asyncio.run(verifier.ready_async()) if is_async else verifier.ready()
            return {"ready": True}
    except EventError:
        return {"answer": "throws"}
    except VerifierError as error:
        is_expected = isinstance(step.get("ready"), str) and re.search(step["ready"], str(error))
        return {"answer": error.status, "ready": step["ready"] if is_expected else str(error)}
    return {"answer": None}


@pytest.mark.parametrize("is_async", [False, True], ids=["threads", "loop"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case, is_async, monkeypatch):
    world = World()
    monkeypatch.setattr("originlock._verifier.Table", lambda _: world)
    monkeypatch.setattr("originlock._waiting.block", world.block)
    monkeypatch.setattr("originlock._waiting.suspend", world.suspend)
    options = {re.sub("([A-Z])", r"_\1", key).lower(): value for key, value in case.get("options", {}).items()}
    passes = options.pop("pass_other_events", False)
    logs = []
    verifier = Verifier(
        table="originlock", name="app", log=lambda line: logs.append(json.loads(line)["originlock"]), **options
    )
    handler = verifier.wrap(lambda event, _: {"statusCode": keeps_no_token(event)}, pass_other_events=passes)

    for step in case["steps"]:
        if "item" in step:
            world.json = item_of(**step["item"]) if isinstance(step["item"], dict) else step["item"]
        if "table" in step:
            world.state = step["table"]
            world.end(world.state)
        world.time += step.get("pass", 0)
        asked_at = world.time
        seen = {
            **ask(verifier, handler, step, is_async),
            "reads": world.reads,
            "attempts": world.attempts,
            "waited": world.time - asked_at,
            "logs": logs,
            "counts": verifier.counts._asdict(),
        }
        assert {key: seen.get(key, value) for key, value in step.items()} == step
