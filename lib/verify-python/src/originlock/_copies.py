"""When to read the item. lib/verify/copies.ts has the same rules, and test/verify/cases.json holds both to them."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple, Protocol

from ._errors import VerifierError
from ._item import Item, parse_item
from ._settings import Settings
from ._waiting import Steps, Wait

# In seconds.
_TIME_LIMIT = 3
_BETWEEN_READS = 1
# How long a request waits for the table while a copy is in its grace. It leaves room to answer within a second.
_PATIENCE = 0.75
_ATTEMPTS_WITH_NO_COPY = 3

_REMEDIES = {
    "missing": 'Check the name, list it among the gates, and run "originlock reconcile"',
    "damaged": 'Run "originlock reconcile", which writes it again',
    "of a later format": "Upgrade originlock in this application",
}
_UNREAD_REMEDY = (
    "Check the table's name and region, that this role may call dynamodb:GetItem on the item, "
    "and that this subnet has a route to DynamoDB, such as a VPC endpoint"
)


class Source(Protocol):
    def read(self, time_limit: float, attempts: int) -> Future[str | None]:
        """Starts to read the item's `json`, which is None if there is no item. It never blocks."""

    def now(self) -> float:
        """The wall clock, since a monotonic one may stand still while its machine is suspended."""


class _Copy(NamedTuple):
    item: Item
    read_at: float
    """When its read was sent: it may be that old."""


class _Failure(NamedTuple):
    message: str
    at: float
    cause: BaseException | None


class Copies:
    """The last copy of the item. Only requests start reads, since a frozen Lambda runs no timer."""

    def __init__(self, settings: Settings, source: Source, report: Callable[[str], None]) -> None:
        self._settings = settings
        self._source = source
        self._report = report
        # Never held through a wait. A read that has already ended is taken in by the thread that started it.
        self._lock = threading.RLock()
        self._copy: _Copy | None = None
        self._failure: _Failure | None = None
        self._reading: Future[None] | None = None
        self._rechecked_at: float | None = None
        self._stalled_at: float | None = None
        self.header_name: str | None = None
        """Of the last whole item, whatever came after. None until there has been one."""

    def fresh(self) -> Item | None:
        return self._younger_than(0, self._source.now())

    def load(self, arrived_at: float) -> Steps[Item]:
        """A fresh copy; or the last, within its grace, if the table cannot be read."""
        # A read that was under way before a freeze says nothing of now, so a second may be needed.
        for _ in range(2):
            with self._lock:
                # In an outage, only the request that tries again waits for the answer.
                is_outage = self._reading and self._has_failed_within(_BETWEEN_READS + _TIME_LIMIT)
                if self._younger_than(0, arrived_at) or self._has_failed_within(_BETWEEN_READS):
                    break
                if is_outage and self._in_grace(arrived_at):
                    break
                reading = self._read()
            if not (yield from self._await(reading, arrived_at)):
                break
        with self._lock:
            item = self._in_grace(arrived_at)
            if not item:
                raise self._last_error()
            return item

    def recheck(self, arrived_at: float, was_loaded: bool) -> Steps[Item]:
        """The copy by which an unknown token may be refused. With `was_loaded`, this request has had its read."""
        with self._lock:
            asked_at = self._source.now()
            has_just_failed = self._has_failed_within(_BETWEEN_READS)
            is_due = not self._is_within(self._rechecked_at, _BETWEEN_READS) and not has_just_failed
            if is_due:
                self._rechecked_at = asked_at
            reading = self._read() if is_due and not was_loaded else self._reading
        yield from self._require(reading, arrived_at)
        with self._lock:
            was_from_before_a_freeze = self._copy and self._copy.read_at < asked_at - _BETWEEN_READS
            reading = self._read() if was_from_before_a_freeze and not self._has_failed_within(_BETWEEN_READS) else None
        yield from self._require(reading, arrived_at)
        with self._lock:
            if self._failure or not self._copy:
                raise self._last_error()
            return self._copy.item

    def _in_grace(self, arrived_at: float) -> Item | None:
        return self._younger_than(self._settings.grace_seconds, arrived_at)

    def _younger_than(self, grace: float, arrived_at: float) -> Item | None:
        """A copy from the future means that the clock was put back, so its age is unknown."""
        copy = self._copy
        if copy and copy.read_at <= self._source.now() and arrived_at <= copy.read_at + copy.item.max_age + grace:
            return copy.item
        return None

    def _is_within(self, since: float | None, duration: float) -> bool:
        return since is not None and since <= self._source.now() < since + duration

    def _has_failed_within(self, duration: float) -> bool:
        return self._failure is not None and self._is_within(self._failure.at, duration)

    def _last_error(self) -> VerifierError:
        """A new one for each request, since raising an error changes it."""
        if not self._failure:
            return VerifierError(self._message("was read too long ago. Check this machine's clock"))
        error = VerifierError(self._failure.message)
        error.__cause__ = self._failure.cause
        return error

    def _require(self, reading: Future[None] | None, arrived_at: float) -> Steps[None]:
        if reading and not (yield from self._await(reading, arrived_at)):
            raise VerifierError(self._message("is slow to be read, so an unknown token was not judged"))

    def _await(self, reading: Future[None], arrived_at: float) -> Steps[bool]:
        """False if the request goes on without the read, as it may with a copy in its grace."""
        if not self._in_grace(arrived_at):
            yield Wait(reading, None)
        elif not self._is_within(self._stalled_at, _TIME_LIMIT):
            yield Wait(reading, min(_PATIENCE, max(0, arrived_at + _PATIENCE - self._source.now())))
        with self._lock:
            is_under_way = self._reading is reading
            if is_under_way and self._stalled_at is None:
                self._stalled_at = self._source.now()
            return not is_under_way

    def _read(self) -> Future[None]:
        """Starts a read, or joins the one under way."""
        if self._reading:
            return self._reading
        reading = self._reading = Future[None]()
        read_at = self._source.now()
        # With no copy, one blip would be a 503 that CloudFront caches. A failing table gets one attempt a second.
        attempts = 1 if self._failure or self._in_grace(read_at) else _ATTEMPTS_WITH_NO_COPY

        def end(answer: Future[str | None]) -> None:
            with self._lock:
                failure = self._failure = self._take(answer, read_at)
                self._reading = self._stalled_at = None
            if failure:
                self._report(failure.message)
            reading.set_result(None)

        self._source.read(_TIME_LIMIT, attempts).add_done_callback(end)
        return reading

    def _take(self, answer: Future[str | None], read_at: float) -> _Failure | None:
        if cause := answer.exception():
            # What the table said of the item is as old as the read. A failure to reach it is as new as its end.
            message = self._message(f"could not be read: {str(cause).rstrip('.')}. {_UNREAD_REMEDY}")
            return _Failure(message, min(self._source.now(), read_at + _TIME_LIMIT), cause)
        text = answer.result()
        item = "missing" if text is None else parse_item(text)
        if isinstance(item, str):
            # The table has answered, so whatever it said ends the last copy.
            self._copy = None
            return _Failure(self._message(f"is {item}. {_REMEDIES[item]}"), read_at, None)
        self.header_name = item.header_name
        self._copy = _Copy(item, read_at)
        return None

    def _message(self, what: str) -> str:
        return f"The item {self._settings.key} of table {self._settings.table} {what}."
