"""The webhook. Its JSON has a `text` field, which is what Slack and Teams show."""

import logging
from collections.abc import Callable

import httpx

from orchestration.settings import Settings
from warehouse.home import Home
from warehouse.source import is_simulated_home

_TIMEOUT_SECONDS = 10
# httpx logs each address that it calls, and a webhook's address is its secret.
logging.getLogger("httpx").setLevel(logging.WARNING)


def post(home: Home, settings: Settings, event: str, text: str, say: Callable[[str], None], **details: object) -> bool:
    """Whether the message was delivered. A webhook that is down never fails a run."""
    url = settings.notify.webhook_url
    if url is None:
        return False
    is_simulated = is_simulated_home(home)
    body = {"event": event, "text": "SIMULATED DATA. " * is_simulated + text, "is_simulated": is_simulated, **details}
    try:
        reply = httpx.post(url.get_secret_value(), json=body, timeout=_TIMEOUT_SECONDS)
        cause = None if reply.is_success else f"status {reply.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = type(error).__name__
    if cause:
        say(f"The webhook did not take the message ({cause}). Check notify.webhook_url.")
    return cause is None
