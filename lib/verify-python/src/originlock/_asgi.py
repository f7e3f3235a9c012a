from collections.abc import Awaitable, Callable, MutableMapping, Sequence
from typing import cast

from ._checker import Checker
from ._door import Refusal, decide
from ._waiting import run_async

Message = MutableMapping[str, object]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
AsgiApp = Callable[[Message, Receive, Send], Awaitable[None]]


class AsgiGuard:
    def __init__(self, app: AsgiApp, checker_of: Callable[[], Checker]) -> None:
        self.app = app
        self._checker_of = checker_of

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        headers = list(cast("Sequence[tuple[bytes, bytes]]", scope.get("headers", ())))

        def look_up(name: str) -> str | None:
            wanted = name.encode()
            values = [value for key, value in headers if key.lower() == wanted]
            return values[0].decode("latin-1") if len(values) == 1 else None

        decision = await run_async(decide(self._checker_of(), _path_of(scope), look_up))
        if isinstance(decision, Refusal):
            return await _refuse(decision, scope, receive, send)
        removed = decision.encode()
        await self.app({**scope, "headers": [pair for pair in headers if pair[0].lower() != removed]}, receive, send)


def _path_of(scope: Message) -> object:
    """A WebSocket has none, since its handler may take any path, and a health check's must not open one."""
    if scope["type"] != "http":
        return None
    raw_path = scope.get("raw_path")
    return raw_path.decode("latin-1") if isinstance(raw_path, bytes) else scope.get("path")


async def _refuse(refusal: Refusal, scope: Message, receive: Receive, send: Send) -> None:
    prefix = ""
    if scope["type"] == "websocket":
        if (await receive())["type"] != "websocket.connect":
            return
        extensions = scope.get("extensions")
        # A server answers a close before the handshake with 403.
        if refusal.status == 403 or not (isinstance(extensions, dict) and "websocket.http.response" in extensions):
            return await send({"type": "websocket.close"})
        prefix = "websocket."
    head = {**refusal.headers, "content-length": str(len(refusal.text))}
    headers = [(name.encode(), value.encode()) for name, value in head.items()]
    await send({"type": f"{prefix}http.response.start", "status": refusal.status, "headers": headers})
    await send({"type": f"{prefix}http.response.body", "body": refusal.text.encode()})
