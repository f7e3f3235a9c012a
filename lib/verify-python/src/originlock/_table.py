from __future__ import annotations

import os
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError, ConnectionClosedError, NoCredentialsError

from ._settings import Settings

if TYPE_CHECKING:
    from types_boto3_dynamodb import DynamoDBClient

_BACKOFF = 0.05


def _may_pass(error: Exception) -> bool:
    if not isinstance(error, ClientError):
        return True
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
    return status >= 500 or re.search("Throttl|Exceeded", error.response.get("Error", {}).get("Code", "")) is not None


def _is_stale_socket(error: Exception) -> bool:
    """A socket that was kept through a freeze is found closed only when it is used."""
    return isinstance(error, ConnectionClosedError)


def _in_thread(work: Callable[[], str | None]) -> Future[str | None]:
    """A daemon's, so that a read which hangs does not keep the process from ending."""
    future: Future[str | None] = Future()

    def settle() -> None:
        try:
            result = work()
        except Exception as error:  # noqa: BLE001 - whoever waits is given it
            future.set_exception(error)
        else:
            future.set_result(result)

    try:
        threading.Thread(target=settle, name="originlock", daemon=True).start()
    except RuntimeError as error:
        future.set_exception(error)
    return future


class Table:
    """The real table and clock, for one process. All of boto3's work is done in other threads."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._client: DynamoDBClient | None = None

    def now(self) -> float:
        return time.time()

    def read(self, time_limit: float, attempts: int) -> Future[str | None]:
        def within_limit() -> str | None:
            # boto3's own limits cover neither a name lookup nor the search for credentials.
            reading = _in_thread(lambda: self._get_within(time_limit, attempts))
            ended = threading.Event()
            reading.add_done_callback(lambda _: ended.set())
            if not ended.wait(time_limit):
                raise TimeoutError(f"no answer came in {time_limit * 1000:.0f} ms")
            return reading.result()

        return _in_thread(within_limit)

    def _get_within(self, time_limit: float, attempts: int) -> str | None:
        ends_at = time.monotonic() + time_limit
        attempt = 1
        while True:
            try:
                return self._get(time_limit)
            except Exception as error:
                is_worth_it = (attempt == 1 and _is_stale_socket(error)) or (attempt < attempts and _may_pass(error))
                if not is_worth_it or time.monotonic() >= ends_at:
                    raise
            time.sleep(_BACKOFF * attempt)
            attempt += 1

    def _get(self, time_limit: float) -> str | None:
        client = self._client = self._client or self._connect(time_limit)
        try:
            key = {"pk": {"S": self._settings.key}}
            answer = client.get_item(TableName=self._settings.table, Key=key, ConsistentRead=True)
        except NoCredentialsError:
            # A client looks for credentials only as it is made.
            self._client = None
            raise
        return answer["Item"].get("json", {}).get("S", "") if "Item" in answer else None

    def _connect(self, time_limit: float) -> DynamoDBClient:
        config = Config(connect_timeout=time_limit, read_timeout=time_limit, retries={"total_max_attempts": 1})
        # boto3 itself reads only AWS_DEFAULT_REGION. Its default session is not safe to share between threads.
        region = self._settings.region or os.environ.get("AWS_REGION") or None
        client: DynamoDBClient = boto3.Session(region_name=region).client("dynamodb", config=config)
        return client
