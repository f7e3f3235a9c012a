"""The item that the rotator publishes. It is a public contract: see docs/verifiers.md."""

import hashlib
import hmac
import json
import math
from dataclasses import dataclass
from typing import Literal, NoReturn

from ._settings import is_text


@dataclass(frozen=True)
class Item:
    header_name: str
    """In lower case."""
    counts: bool
    max_age: float
    digests: tuple[bytes, ...]

    def lists(self, token: str) -> bool:
        digest = hashlib.sha256(token.encode(errors="surrogatepass")).digest()
        return any(hmac.compare_digest(accepted, digest) for accepted in self.digests)


def _not_json(constant: str) -> NoReturn:
    raise ValueError(constant)


def parse_item(text: str) -> Item | Literal["damaged", "of a later format"]:
    try:
        # JSON has one kind of number, and no NaN.
        fields: object = json.loads(text, parse_int=float, parse_constant=_not_json)
    except (ValueError, RecursionError):
        return "damaged"
    match fields:
        case {"format": float(version)} if version > 1:
            return "of a later format"
        case {
            "format": float(1),
            "headerName": str(header_name),
            "mode": "block" | "count" as mode,
            "maxAgeSeconds": float(max_age),
            "sha256": list(digests),
        } if (
            is_text(header_name, r"[\w-]{1,64}")
            and 0 <= max_age < math.inf
            and all(is_text(digest, r"[0-9a-f]{64}") for digest in digests)
        ):
            return Item(header_name.lower(), mode == "count", max_age, tuple(map(bytes.fromhex, digests)))
    return "damaged"
