"""The rules are written once, as generators that yield what they wait for. A thread or an event loop then waits."""

import asyncio
import contextlib
import threading
from collections.abc import Generator
from concurrent.futures import Future
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Wait(NamedTuple):
    until: Future[None]
    seconds: float | None
    """The longest wait, if there is one."""


Steps = Generator[Wait, None, Result]


def block(wait: Wait) -> None:
    ended = threading.Event()
    wait.until.add_done_callback(lambda _: ended.set())
    ended.wait(wait.seconds)


async def suspend(wait: Wait) -> None:
    """Not by `asyncio.wrap_future`, through which one cancelled request would cancel the read for all."""
    loop = asyncio.get_running_loop()
    ended = asyncio.Event()

    def wake(_: Future[None]) -> None:
        # The loop may have closed before the read ended.
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(ended.set)

    wait.until.add_done_callback(wake)
    with contextlib.suppress(asyncio.TimeoutError):
        await asyncio.wait_for(ended.wait(), wait.seconds)


def run(steps: Steps[Result]) -> Result:
    while True:
        try:
            wait = next(steps)
        except StopIteration as end:
            result: Result = end.value
            return result
        block(wait)


async def run_async(steps: Steps[Result]) -> Result:
    while True:
        try:
            wait = next(steps)
        except StopIteration as end:
            result: Result = end.value
            return result
        await suspend(wait)
