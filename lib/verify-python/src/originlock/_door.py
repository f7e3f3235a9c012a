"""What every kind of server does with a request: answer it, or let it go on without the header."""

from typing import NamedTuple

from ._checker import Checker, LookUp
from ._errors import VerifierError
from ._waiting import Steps


class Refusal(NamedTuple):
    status: int
    text: str

    @property
    def headers(self) -> dict[str, str]:
        return {"content-type": "text/plain", "cache-control": "no-store"}


FORBIDDEN = Refusal(403, "Forbidden")
UNAVAILABLE = Refusal(503, "Service Unavailable")


def decide(checker: Checker, path: object, look_up: LookUp) -> Steps[Refusal | str]:
    """The refusal, or else the name of the header to remove.

    An exempt path fails until the item has been read once, so that an instance which can admit nobody never becomes
    healthy. Later it always passes, or an outage of the table would have the whole fleet replaced.
    """
    try:
        # Compared as it came, so that no other spelling of a path can borrow the exemption.
        if isinstance(path, str) and path.partition("?")[0] in checker.settings.exempt_paths:
            if checker.header_name is None:
                yield from checker.ready()
        elif not (yield from checker.check(look_up)):
            return FORBIDDEN
    except VerifierError:
        return UNAVAILABLE
    return checker.header_name or UNAVAILABLE
