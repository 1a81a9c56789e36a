"""A last guard on what is printed. Our own messages hold no secret, but they quote servers, which may repeat one."""

import re
from base64 import b64encode
from collections.abc import Iterator
from urllib.parse import unquote
from urllib.request import getproxies

from pydantic import SecretStr

from orchestration.settings import Settings

# Anything shorter would be found inside ordinary words.
_FEWEST_LETTERS = 4
_LOGIN = re.compile(r"(?:\w+://)?([^/\s]+)@")


def redact(line: str, settings: Settings) -> str:
    addresses = [settings.sources.cdc_url, settings.sources.delphi_url, *getproxies().values()]
    secrets = {*_secret_values(settings.model_dump()), *(part for url in addresses for part in _login_forms(url))}
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _FEWEST_LETTERS:
            line = line.replace(secret, "[secret]")
    return line


def _secret_values(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield value.get_secret_value()
    elif isinstance(value, dict):
        for inner in value.values():
            yield from _secret_values(inner)


def _login_forms(url: str) -> list[str]:
    """As written, as meant, and as sent in a header."""
    if not (found := _LOGIN.match(url)):
        return []
    login = unquote(found[1])
    return [found[1], login, login.partition(":")[2], b64encode(login.encode(errors="replace")).decode()]
