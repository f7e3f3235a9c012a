"""Checks originlock's token in ASGI, WSGI and Lambda applications. The manual is docs/verifiers.md."""

from ._checker import Counts
from ._errors import ConfigError, EventError, VerifierError
from ._verifier import Verifier

__all__ = ["ConfigError", "Counts", "EventError", "Verifier", "VerifierError"]
