import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from ._errors import ConfigError

_TABLE = re.compile(r"(?:arn:[\w-]+:dynamodb:([\w-]+):\d{12}:table/)?[\w.-]{1,255}", re.ASCII)


def is_text(value: object, pattern: str) -> bool:
    return isinstance(value, str) and re.fullmatch(pattern, value, re.ASCII) is not None


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True)
class Settings:
    table: str
    name: str
    region: str | None
    exempt_paths: frozenset[str]
    grace_seconds: float
    log: Callable[[str], object]

    @property
    def key(self) -> str:
        return f"verifier#{self.name}"


def check_options(
    table: str | None,
    name: str,
    region: str | None,
    exempt_paths: Collection[str],
    grace_seconds: float,
    log: Callable[[str], object],
) -> Settings:
    """A mistake is raised as the application starts, and not met by its first request."""
    named = _TABLE.fullmatch(table) if isinstance(table, str) else None
    if not named:
        raise ConfigError(
            "table must be the name or ARN of originlock's table. "
            "If it comes from the environment, check that the variable is set."
        )
    if not is_text(name, r"[\w-]{1,64}"):
        raise ConfigError("name must be the gate's name: up to 64 letters, digits, hyphens and underscores.")
    if region is not None and not is_text(region, r"[a-z0-9-]+"):
        raise ConfigError("region must be a region, such as eu-west-1.")
    is_list = isinstance(exempt_paths, Collection) and not isinstance(exempt_paths, str)
    if not (is_list and all(is_text(path, r"/[^?*]*") for path in exempt_paths)):
        raise ConfigError('exempt_paths must be a list of whole paths with no query or wildcard, such as ["/health"].')
    if not (is_number(grace_seconds) and 0 <= grace_seconds < math.inf):
        raise ConfigError("grace_seconds must be a number of seconds, from 0.")
    if not callable(log):
        raise ConfigError("log must be a function.")
    return Settings(named[0], name, region or named[1], frozenset(exempt_paths), grace_seconds, log)
