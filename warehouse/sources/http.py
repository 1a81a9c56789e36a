"""Asking a service with patience, a time limit, and no token in any message."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import TracebackType
from typing import Self, TypeVar

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from warehouse.errors import UserError

T = TypeVar("T")

MAX_REPLY_BYTES = 512 * 2**20
# A dead network should be reported within seconds; a busy service is worth waiting for.
_CONNECT_SECONDS = 3
_CONNECT_ATTEMPTS = 2
_LONGEST_WAIT_SECONDS = 120


class FetchFailed(UserError):
    """A service gave no usable answer."""


class Unreachable(FetchFailed):
    """No connection could be made at all."""


class TryAgain(FetchFailed):
    def __init__(self, cause: str, after_seconds: float = 0) -> None:
        super().__init__(cause)
        self.after_seconds = after_seconds


@dataclass(frozen=True)
class Service:
    url: str
    token: str | None = field(default=None, repr=False)
    timeout_seconds: float = 120
    attempts: int = 6
    # The first pause between attempts. Each further one is twice as long.
    retry_seconds: float = 2

    @property
    def shown_url(self) -> str:
        """Without any name and password in it."""
        return str(httpx.URL(self.url).copy_with(userinfo=b"", query=None)).rstrip("/")


class Client:
    def __init__(self, service: Service, token_header: str, before_request: Callable[[], None] | None = None) -> None:
        self.service = service
        self._before_request = before_request
        # Redirects are not followed, as the token would go along to another host.
        self._http = httpx.Client(
            base_url=service.url,
            headers={"User-Agent": "bsli", **({token_header: service.token} if service.token else {})},
            timeout=httpx.Timeout(service.timeout_seconds, connect=min(_CONNECT_SECONDS, service.timeout_seconds)),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._http.close()

    def get(self, path: str, parameters: Mapping[str, str | int], parse: Callable[[bytes], T]) -> T:
        """The parsed reply. `parse` raises ValueError for a body that is not what was asked for, which is retried."""
        retrying = Retrying(
            retry=retry_if_exception_type((TryAgain, Unreachable)), stop=self._is_over, wait=self._pause, reraise=True
        )
        try:
            return retrying(self._get_once, path, parameters, parse)
        except TryAgain as error:
            raise FetchFailed(f"{error} Gave up after {self.service.attempts} attempt(s).") from None

    def _is_over(self, state: RetryCallState) -> bool:
        is_unreachable = state.outcome is not None and isinstance(state.outcome.exception(), Unreachable)
        return state.attempt_number >= min(self.service.attempts, _CONNECT_ATTEMPTS if is_unreachable else 10**6)

    def _pause(self, state: RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        if not isinstance(error, TryAgain):
            return min(self.service.retry_seconds, 0.5)
        doubled = self.service.retry_seconds * 2 ** (state.attempt_number - 1)
        return min(max(doubled, error.after_seconds), _LONGEST_WAIT_SECONDS)

    def _get_once(self, path: str, parameters: Mapping[str, str | int], parse: Callable[[bytes], T]) -> T:
        if self._before_request:
            self._before_request()
        where = f"{self.service.shown_url}/{path}"
        try:
            reply, body = self._receive(path, parameters)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            raise Unreachable(f"{self.service.shown_url} cannot be reached ({self._safe(error)}).") from None
        except httpx.TimeoutException:
            raise TryAgain(f"{where} did not answer within {self.service.timeout_seconds:g} s.") from None
        except httpx.HTTPError as error:
            raise TryAgain(f"The reply of {where} was cut short ({self._safe(error)}).") from None
        status = reply.status_code
        if status != 200:
            request = reply.headers.get("X-Socrata-RequestId")
            detail = " ".join(filter(None, [request and f"request {request}:", body.decode(errors="replace")]))
            cause = f"{where} answered {status} ({self._safe(detail or reply.reason_phrase)})."
            if status in (202, 429) or status >= 500:
                after = reply.headers.get("Retry-After", "")
                raise TryAgain(cause, int(after) if after.isdecimal() else 0)
            raise FetchFailed(f"{cause} Check the {'token' if status in (401, 403) else 'address'} under [sources].")
        if body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise TryAgain(f"{where} answered with a web page, not data.")
        try:
            return parse(body)
        except (ValueError, RecursionError) as error:
            raise TryAgain(f"The reply of {where} is cut short or not the table ({self._safe(error)}).") from None

    def _receive(self, path: str, parameters: Mapping[str, str | int]) -> tuple[httpx.Response, bytes]:
        # httpx limits only the wait for each piece, so a reply that trickles would never end.
        deadline, body = time.monotonic() + self.service.timeout_seconds, bytearray()
        with self._http.stream("GET", path, params=parameters) as reply:
            for piece in reply.iter_bytes():
                body += piece
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("the reply took too long")
                if len(body) > MAX_REPLY_BYTES:
                    raise FetchFailed(
                        f"A reply of {self.service.shown_url} passed {MAX_REPLY_BYTES:,} bytes, the limit."
                    )
        return reply, bytes(body)

    def _safe(self, foreign: object) -> str:
        """A server's or a library's words, short, and without the token that they may quote."""
        text = str(foreign) or type(foreign).__name__
        if self.service.token:
            text = text.replace(self.service.token, "[token]")
        return " ".join("".join(letter if letter.isprintable() else " " for letter in text[:1000]).split())[:240]
