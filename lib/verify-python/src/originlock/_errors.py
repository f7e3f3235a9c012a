class ConfigError(ValueError):
    """An option is missing or wrong."""


class EventError(Exception):
    """A wrapped handler was given an event that is not an HTTP request."""


class VerifierError(Exception):
    """The item could not be read, or is missing, damaged or of a later format. Answer with 503, never a refusal."""

    status = 503
