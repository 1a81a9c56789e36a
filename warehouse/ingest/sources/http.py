"""Asking a service with patience, a time limit, and no token in any message."""

import math
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from types import TracebackType
from typing import Self, TypeVar

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from warehouse.errors import UserError
from warehouse.ingest.sources import network

T = TypeVar("T")

MAX_REPLY_BYTES = 512 * 2**20
# A dead network should be reported within seconds; a busy service is worth waiting for.
_CONNECT_ATTEMPTS = 2
_LONGEST_WAIT_SECONDS = 120


class FetchFailed(UserError):
    """A service gave no usable answer."""


class Unreachable(FetchFailed):
    """No connection could be made at all."""


class Untrusted(FetchFailed):
    """The certificate could not be verified. The service is in reach, so this is not `Unreachable`."""


class Rejected(FetchFailed):
    """The service does not know what was asked for: a table, a column or a kind of query."""


class Throttled(FetchFailed):
    """The service's rate limit allows no request for now."""


class TryAgain(FetchFailed):
    def __init__(self, cause: str, after_seconds: float = 0, *, is_throttled: bool = False) -> None:
        super().__init__(cause)
        self.after_seconds = after_seconds
        self.is_throttled = is_throttled


@dataclass(frozen=True)
class Service:
    url: str
    token: str | None = field(default=None, repr=False)
    timeout_seconds: float = 120
    attempts: int = 6
    # The first pause between attempts. Each further one is twice as long.
    retry_seconds: float = 2
    connect_seconds: float = 3
    # By `time.monotonic`. No request is begun after it, and none is given longer.
    deadline: float = math.inf

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0)

    @property
    def shown_url(self) -> str:
        """Without any name and password in it."""
        return str(httpx.URL(self.url).copy_with(userinfo=b"", query=None)).rstrip("/")


class Client:
    def __init__(self, service: Service, token_header: str, before_request: Callable[[], None] | None = None) -> None:
        self.service = service
        self._before_request = before_request
        self._headers = {token_header: service.token} if service.token else {}
        # Opened by the first request, so that a bad proxy or certificate file fails a fetch and not the run.
        self._http: httpx.Client | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._http:
            self._http.close()

    def get(self, path: str, parameters: Mapping[str, str | int], parse: Callable[[bytes], T]) -> T:
        """The parsed reply. `parse` raises ValueError for a body that is not what was asked for, which is retried."""
        retrying = Retrying(
            retry=retry_if_exception_type((TryAgain, Unreachable)), stop=self._is_over, wait=self._pause, reraise=True
        )
        try:
            return retrying(self._get_once, path, parameters, parse)
        except TryAgain as error:
            attempts = retrying.statistics["attempt_number"]
            asked = f" It asks for a retry in {error.after_seconds / 60:.0f} min." * (error.after_seconds >= 60)
            kind = Throttled if error.is_throttled else FetchFailed
            raise kind(f"{error}{asked} Gave up after {attempts} attempt(s).") from None

    def _is_over(self, state: RetryCallState) -> bool:
        error = state.outcome.exception() if state.outcome else None
        # The week's calls do not wait for a service that wants longer than this, at once or all told.
        if isinstance(error, TryAgain) and 0 < error.after_seconds > _LONGEST_WAIT_SECONDS - state.idle_for:
            return True
        is_unreachable = isinstance(error, Unreachable)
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
        except network.CertificatesUnreadable as error:
            raise Untrusted(str(error)) from None
        except network.ProxyUnusable as error:
            raise self._unreachable(str(error)) from None
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            if cause := network.why_untrusted(error):
                raise Untrusted(f"{self.service.shown_url} could not be verified. {cause}") from None
            raise self._unreachable(network.why_no_connection(error, self.service.url)) from None
        except httpx.TimeoutException:
            raise TryAgain(f"{where} did not answer within {self.service.timeout_seconds:g} s.") from None
        except httpx.HTTPError as error:
            raise TryAgain(f"The reply of {where} was cut short ({self._safe(error)}).") from None
        if reply.status_code != 200:
            raise self._failure(where, reply, body)
        if _is_web_page(body):
            raise TryAgain(f"{where} answered with a web page, not data ({self._safe(_gist(body))}).")
        try:
            return parse(body)
        except (ValueError, RecursionError) as error:
            raise TryAgain(f"The reply of {where} is cut short or not the table ({self._safe(error)}).") from None

    def _unreachable(self, cause: str) -> Unreachable:
        return Unreachable(f"{self.service.shown_url} cannot be reached. {cause}")

    def _failure(self, where: str, reply: httpx.Response, body: bytes) -> FetchFailed:
        status = reply.status_code
        if status == 407:
            return self._unreachable(network.why_proxy_wants_login(self.service.url))
        if reply.is_redirect:
            return FetchFailed(
                f"{where} redirects to {self._safe(network.redirect_target(reply, with_path=True))} ({status}), "
                "which is not followed. If the service has moved, change its address under [sources]. "
                "If that is a sign-in or a web filter, ask your network's administrator to allow the service."
            )
        request = reply.headers.get("X-Socrata-RequestId")
        detail = " ".join(filter(None, [request and f"request {request}:", _gist(body)]))
        cause = f"{where} answered {status} ({self._safe(detail or reply.reason_phrase)})."
        if status in (202, 429) or status >= 500:
            return TryAgain(cause, _seconds_until(reply.headers.get("Retry-After", "")), is_throttled=status == 429)
        if status == 403:
            return FetchFailed(f"{cause} {self._why_forbidden(body)}")
        kind = Rejected if status in (400, 404) else FetchFailed
        return kind(f"{cause} Check the {'token' if status == 401 else 'address'} under [sources].")

    def _why_forbidden(self, body: bytes) -> str:
        ask = "ask your network's administrator to allow the address"
        if _is_web_page(body):
            return f"The service answers in data and this is a web page, so a web filter is the likely cause: {ask}."
        if self.service.token:
            return f"Check the token under [sources]. If it is right, a web filter may be in the way: {ask}."
        return f"No token was sent. Set one under [sources], or, if a web filter is in the way, {ask}."

    def _receive(self, path: str, parameters: Mapping[str, str | int]) -> tuple[httpx.Response, bytes]:
        service = self.service
        seconds = min(service.timeout_seconds, service.seconds_left)
        if not seconds:
            raise FetchFailed(f"No time was left to ask {service.shown_url}.")
        connect_seconds = min(service.connect_seconds, seconds)
        if self._http is None:
            self._http = network.open_client(seconds, connect_seconds)
            self._http.base_url = httpx.URL(service.url)
        # httpx limits only the wait for each piece, so a reply that trickles would never end.
        deadline, body = time.monotonic() + seconds, bytearray()
        timeout = httpx.Timeout(seconds, connect=connect_seconds)
        with self._http.stream("GET", path, params=parameters, headers=self._headers, timeout=timeout) as reply:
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
        return network.printable(text.replace(self.service.token, "[token]") if self.service.token else text)


def _seconds_until(retry_after: str) -> float:
    """The header holds seconds or a date."""
    try:
        return (
            int(retry_after)
            if retry_after.isdecimal()
            else max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
        )
    except ValueError:
        return 0


def _is_web_page(body: bytes) -> bool:
    return body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def _gist(body: bytes) -> str:
    """A web page's title, which is where a filter names itself. Any other body as it is."""
    title = re.search(rb"<title[^>]*>([^<]+)", body[:20_000], re.IGNORECASE) if _is_web_page(body) else None
    return (title[1] if title else body).decode(errors="replace")
