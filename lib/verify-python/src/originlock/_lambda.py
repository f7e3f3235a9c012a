import functools
from collections.abc import Callable, Mapping
from typing import TypeVar

from ._checker import Checker
from ._door import Refusal, decide
from ._errors import EventError
from ._headers import is_named, sole_value
from ._waiting import run

Event = TypeVar("Event")
Context = TypeVar("Context")
Result = TypeVar("Result")

_Fields = Mapping[str, object]

_NOT_HTTP = (
    "This event is not an HTTP request, so it has no token, and the handler was not run. If this function takes such "
    "events too, and no API Gateway mapping template lets a caller write its event, use "
    "verifier.wrap(handler, pass_other_events=True)."
)


def _fields_of(value: object) -> _Fields:
    return value if isinstance(value, Mapping) else {}


def _is_http(event: _Fields) -> bool:
    """Of a WebSocket API's events, only `$connect` is the viewer's request. `$disconnect` has API Gateway's headers."""
    context = _fields_of(event.get("requestContext"))
    if context.get("eventType") in ("MESSAGE", "DISCONNECT"):
        return False
    has_http_key = any(key in event for key in ("headers", "multiValueHeaders", "httpMethod", "rawPath"))
    return has_http_key or "http" in context or "elb" in context


def _headers_of(event: _Fields) -> object:
    """Where both are given, `headers` has only the last of a header's repeats."""
    lists = event.get("multiValueHeaders")
    return event.get("headers") if lists is None else lists


def _strip(event: _Fields, name: str) -> None:
    for headers in (event.get("headers"), event.get("multiValueHeaders")):
        if isinstance(headers, dict):
            for key in [key for key in headers if is_named(key, name)]:
                del headers[key]


def _result_of(refusal: Refusal, event: _Fields) -> dict[str, object]:
    """A REST API fails on a key that it does not know, and a load balancer wants headers in the form that it sent."""
    result: dict[str, object] = {"statusCode": refusal.status, "body": refusal.text, "isBase64Encoded": False}
    if "elb" not in _fields_of(event.get("requestContext")):
        return {**result, "headers": refusal.headers}
    result["statusDescription"] = f"{refusal.status} {refusal.text}"
    if event.get("multiValueHeaders") is None:
        return {**result, "headers": refusal.headers}
    return {**result, "multiValueHeaders": {name: [value] for name, value in refusal.headers.items()}}


def wrap_handler(
    handler: Callable[[Event, Context], Result], checker_of: Callable[[], Checker], pass_other_events: bool
) -> Callable[[Event, Context], Result | dict[str, object]]:
    # Not its attributes, since the handler may be an object, such as Mangum's.
    @functools.wraps(handler, updated=())
    def wrapped(event: Event, context: Context) -> Result | dict[str, object]:
        is_http = _is_http(_fields_of(event))
        if not is_http and pass_other_events is True:
            return handler(event, context)
        request = _fields_of(event) if is_http else {}
        path = request.get("rawPath") or request.get("path")
        decision = run(decide(checker_of(), path, lambda name: sole_value(_headers_of(request), name)))
        if not isinstance(decision, Refusal):
            _strip(request, decision)
            return handler(event, context)
        # Any result is a success to a queue, which would then delete its messages.
        if not is_http:
            raise EventError(_NOT_HTTP)
        return _result_of(decision, request)

    return wrapped
