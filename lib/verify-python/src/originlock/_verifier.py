from __future__ import annotations

import logging
import os
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from ._asgi import AsgiApp, AsgiGuard
from ._checker import Checker, Counts
from ._headers import sole_value
from ._lambda import Context, Event, Result, wrap_handler
from ._settings import check_options
from ._table import Table
from ._waiting import run, run_async
from ._wsgi import guard_wsgi

if TYPE_CHECKING:
    from _typeshed.wsgi import WSGIApplication


def _warn(line: str) -> None:
    logging.getLogger("originlock").warning(line)


class Verifier:
    """Checks requests against one gate's item. Threads may share it, and it may be made before workers are forked.

    `table` is the deployment's table, by name or ARN; None is an error, so an environment variable can go there.
    `name` is the gate's. Nothing is read before it is needed.
    """

    def __init__(
        self,
        *,
        table: str | None,
        name: str,
        region: str | None = None,
        exempt_paths: Collection[str] = (),
        grace_seconds: float = 900,
        log: Callable[[str], object] = _warn,
    ) -> None:
        self._settings = check_options(table, name, region, exempt_paths, grace_seconds, log)
        self._checkers: dict[int, Checker] = {}

    def _checker(self) -> Checker:
        """A forked worker starts afresh: it has none of its parent's threads, and must not share its sockets or locks.

        It goes by the process's id, since a server that forks in C runs none of Python's hooks.
        """
        process = os.getpid()
        return self._checkers.get(process) or self._checkers.setdefault(
            process, Checker(self._settings, Table(self._settings))
        )

    @property
    def counts(self) -> Counts:
        """Of this process."""
        return self._checker().counts

    def asgi(self, app: AsgiApp) -> AsgiApp:
        """Answers 403 or 503, to WebSockets too, or calls `app` without the header. It needs an asyncio loop."""
        return AsgiGuard(app, self._checker)

    def wsgi(self, app: WSGIApplication) -> WSGIApplication:
        """Answers 403 or 503, or calls `app` without the header."""
        return guard_wsgi(app, self._checker)

    def wrap(
        self, handler: Callable[[Event, Context], Result], *, pass_other_events: bool = False
    ) -> Callable[[Event, Context], Result | dict[str, object]]:
        """For a Lambda handler behind a function URL, API Gateway or a load balancer.

        It raises `EventError` where it refuses any other event. `pass_other_events` runs the handler for those
        unchecked, which is not safe behind an API Gateway mapping template, through which a stranger may write one.
        """
        return wrap_handler(handler, self._checker, pass_other_events)

    def accepts(self, headers: object) -> bool:
        """Takes a mapping or a list of pairs. It raises `VerifierError` when it cannot tell, and may block."""
        return run(self._checker().check(lambda name: sole_value(headers, name)))

    async def accepts_async(self, headers: object) -> bool:
        """`accepts`, for an event loop."""
        return await run_async(self._checker().check(lambda name: sole_value(headers, name)))

    def ready(self) -> None:
        """Blocks until the item has been read, and raises `VerifierError` if it cannot be."""
        run(self._checker().ready())

    async def ready_async(self) -> None:
        """`ready`, for an event loop."""
        await run_async(self._checker().ready())
