"""What every connection shares: the certificates that are trusted, and words for what a network does to a request."""

import os
import ssl
from collections.abc import Iterator
from urllib.request import getproxies, proxy_bypass

import certifi
import httpx
import truststore

from warehouse.errors import UserError

_CERTIFICATE_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR")


class CertificatesUnreadable(UserError):
    """The environment names certificates that cannot be loaded."""


class ProxyUnusable(UserError):
    """The environment names a proxy that cannot be used."""


def trusted_certificates() -> ssl.SSLContext:
    """Those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name, or else the system's.

    Only the system's store has the root of a proxy that inspects TLS.
    """
    file, folder = (os.environ.get(name) or None for name in _CERTIFICATE_VARIABLES)
    if file or folder:
        try:
            return ssl.create_default_context(cafile=file, capath=folder)
        except OSError as error:
            raise CertificatesUnreadable(
                f"SSL_CERT_FILE names {file}, from which no certificate can be read ({error.strerror}). "
                "Give a PEM file, or unset it to use the system's certificates."
            ) from None
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # A slim container has no store at all.
    context.load_verify_locations(certifi.where())
    return context


def open_client(timeout_seconds: float, connect_seconds: float) -> httpx.Client:
    """A client that follows no redirect, as a token would go along. Raises CertificatesUnreadable or ProxyUnusable."""
    certificates, timeout = trusted_certificates(), httpx.Timeout(timeout_seconds, connect=connect_seconds)
    try:
        return httpx.Client(verify=certificates, timeout=timeout, headers={"User-Agent": "bsli"})
    except ImportError:
        raise ProxyUnusable(
            "The environment names a SOCKS proxy, which needs the package socksio. "
            "Run `pip install socksio`, or unset ALL_PROXY and name an HTTP proxy in HTTPS_PROXY."
        ) from None
    except (ValueError, httpx.InvalidURL):
        # The library's words would quote the address, and it may hold a password.
        raise ProxyUnusable(
            "HTTPS_PROXY, HTTP_PROXY, ALL_PROXY or NO_PROXY cannot be understood. Write a proxy as http://HOST:PORT."
        ) from None


def why_untrusted(error: BaseException) -> str | None:
    """What is wrong with the server's certificate, or None if `error` is about something else."""
    failure = next((one for one in _chain(error) if isinstance(one, ssl.SSLCertVerificationError)), None)
    if failure is None:
        return None
    named = " and ".join(name for name in _CERTIFICATE_VARIABLES if os.environ.get(name))
    store = f"the certificates in {named}" if named else "the system's certificates, or name it in SSL_CERT_FILE"
    return (
        f"Its certificate is not trusted ({getattr(failure, 'verify_message', None) or failure}). "
        f"If your network inspects TLS, add its root certificate to {store}."
    )


def why_no_connection(error: httpx.TransportError, url: str) -> str:
    """Why a connection failed, and what to do. Nothing of `url` is repeated, as it may be a secret."""
    if cause := why_untrusted(error):
        return cause
    proxy = _proxy_for(url)
    if isinstance(error, httpx.ProxyError):
        if str(error).startswith("407"):
            return why_proxy_wants_login(url)
        return (
            f"{proxy or 'The proxy'} would not connect to it ({printable(error)}). "
            "Ask your network's administrator to allow the address."
        )
    if isinstance(error, httpx.ConnectTimeout):
        who = f"{proxy} made no connection" if proxy else "No connection was made"
        return f"{who} in time. On a slow network, raise sources.connect_seconds."
    if proxy:
        return f"{proxy} gave no connection ({printable(error)}). Check HTTPS_PROXY, HTTP_PROXY and ALL_PROXY."
    return f"The connection failed ({printable(error)})."


def why_proxy_wants_login(url: str) -> str:
    return (
        f"{_proxy_for(url) or 'A proxy'} asks for a login (407). "
        "Give it in HTTPS_PROXY, as http://NAME:PASSWORD@HOST:PORT."
    )


def redirect_target(reply: httpx.Response, *, with_path: bool) -> str:
    """Where a redirect leads, without the login, session and query that its address may hold."""
    try:
        target = reply.url.join(reply.headers["Location"])
    except (KeyError, ValueError, httpx.InvalidURL):
        return "an address that it does not give"
    return _origin(target) + (target.path.partition(";")[0] if with_path else "")


def printable(foreign: object) -> str:
    """A server's or a library's words, on one short line."""
    text = str(foreign) or type(foreign).__name__
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text[:1000]).split())[:240]


def _proxy_for(url: str) -> str | None:
    target, proxies = httpx.URL(url), getproxies()
    proxy = proxies.get(target.scheme) or proxies.get("all")
    if not proxy or proxy_bypass(target.netloc.decode()):
        return None
    return f"The proxy {_origin(httpx.URL(proxy if '://' in proxy else f'http://{proxy}'))}"


def _origin(url: httpx.URL) -> str:
    return f"{url.scheme}://{url.netloc.decode()}"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
