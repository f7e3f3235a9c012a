from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ._checker import Checker
from ._door import Refusal, decide
from ._waiting import run

if TYPE_CHECKING:
    from _typeshed.wsgi import StartResponse, WSGIApplication, WSGIEnvironment


def _key_of(header_name: str) -> str:
    return f"HTTP_{header_name.upper().replace('-', '_')}"


def _path_of(environ: WSGIEnvironment) -> object:
    """As it was sent, where the server says. An upgrade has none, since a health check's must not open a WebSocket."""
    if "HTTP_UPGRADE" in environ:
        return None
    sent = environ.get("RAW_URI") or environ.get("REQUEST_URI")
    # In a decoded path, a question mark is not the start of the query.
    return sent or f"{environ.get('SCRIPT_NAME', '')}{environ.get('PATH_INFO', '')}".replace("?", "%3F")


def guard_wsgi(app: WSGIApplication, checker_of: Callable[[], Checker]) -> WSGIApplication:
    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        decision = run(decide(checker_of(), _path_of(environ), lambda name: environ.get(_key_of(name))))
        if not isinstance(decision, Refusal):
            environ.pop(_key_of(decision), None)
            return app(environ, start_response)
        headers = {**decision.headers, "content-length": str(len(decision.text))}
        start_response(f"{decision.status} {decision.text}", list(headers.items()))
        return [] if environ.get("REQUEST_METHOD") == "HEAD" else [decision.text.encode()]

    return guarded
