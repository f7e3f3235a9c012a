from collections.abc import Iterable


def _text(value: object) -> object:
    """Bytes are read as Node and WSGI read them."""
    return value.decode("latin-1") if isinstance(value, bytes) else value


def is_named(key: object, name: str) -> bool:
    text = _text(key)
    return isinstance(text, str) and text.isascii() and text.lower() == name


def sole_value(headers: object, name: str) -> object:
    """The header's value if it came exactly once, in a mapping or a list of pairs."""
    items = getattr(headers, "items", None)
    pairs = items() if callable(items) else headers
    if not isinstance(pairs, Iterable):
        return None
    found = [pair[1] for pair in pairs if isinstance(pair, tuple | list) and len(pair) == 2 and is_named(pair[0], name)]
    if len(found) == 1 and isinstance(found[0], tuple | list):
        found = list(found[0])
    return _text(found[0]) if len(found) == 1 else None
