import contextlib
import json
import re
import threading
from collections.abc import Callable
from typing import Literal, NamedTuple

from ._copies import Copies, Source
from ._errors import VerifierError
from ._item import Item
from ._settings import Settings
from ._waiting import Steps

LookUp = Callable[[str], object]
"""Finds a header of one request, by its name in lower case."""

# `unknown` could be a token that is newer than the copy; what is `refused` could not be a token at all.
_Verdict = Literal["admitted", "counted", "refused", "unknown"]

# CloudFront's limit on a custom header's value.
_LONGEST_VALUE = 1783
_TOKEN_LIKE = re.compile(r"(?!.*, )[\x20-\x7e]+")
_MINUTE = 60


class Counts(NamedTuple):
    admitted: int
    counted: int
    """Let in without a good token, because the gate's mode is `count`."""
    refused: int
    failed: int
    """Answered with an error, because the item could not be had."""


def _verdict_of(item: Item, look_up: LookUp) -> _Verdict:
    value = look_up(item.header_name)
    text = value if isinstance(value, str) and len(value) <= _LONGEST_VALUE else ""
    if text and item.lists(text):
        return "admitted"
    if item.counts:
        return "counted"
    return "unknown" if _TOKEN_LIKE.fullmatch(text) else "refused"


class Checker:
    """Decides whether a request's headers get in, and keeps count. It belongs to one process."""

    def __init__(self, settings: Settings, source: Source) -> None:
        self.settings = settings
        self._source = source
        self._copies = Copies(settings, source, lambda message: self._log("read-failed", message))
        self._lock = threading.Lock()
        self._counts = dict.fromkeys(Counts._fields, 0)
        self._logged_at: dict[str, float] = {}

    @property
    def counts(self) -> Counts:
        return Counts(**self._counts)

    @property
    def header_name(self) -> str | None:
        return self._copies.header_name

    def ready(self) -> Steps[None]:
        yield from self._copies.load(self._source.now())

    def check(self, look_up: LookUp) -> Steps[bool]:
        fresh = self._copies.fresh()
        verdict = _verdict_of(fresh, look_up) if fresh else "unknown"
        if verdict == "unknown":
            arrived_at = self._source.now()
            try:
                if not fresh:
                    verdict = _verdict_of((yield from self._copies.load(arrived_at)), look_up)
                if verdict == "unknown":
                    verdict = _verdict_of((yield from self._copies.recheck(arrived_at, not fresh)), look_up)
            except VerifierError:
                self._count("failed")
                raise
        self._count("refused" if verdict == "unknown" else verdict)
        if verdict == "counted":
            self._log("counted", "A request without a good token was let in. In block mode it is refused.")
        return verdict in ("admitted", "counted")

    def _count(self, outcome: str) -> None:
        with self._lock:
            self._counts[outcome] += 1

    def _log(self, event: str, message: str) -> None:
        now = self._source.now()
        with self._lock:
            if event in self._logged_at and abs(now - self._logged_at[event]) < _MINUTE:
                return
            self._logged_at[event] = now
            line = {"originlock": event, "verifier": self.settings.name, "message": message, **self._counts}
        # A logger's trouble must not decide a request.
        with contextlib.suppress(Exception):
            self.settings.log(json.dumps(line, separators=(",", ":")))
