"""The webhook, which takes JSON with a `text` field or an Adaptive Card for Teams, and the heartbeat."""

import html
import logging
from collections.abc import Callable

import httpx

from orchestration.settings import Settings
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.sources import network
from warehouse.source import is_simulated_home

_TIMEOUT_SECONDS = 10
# Teams drops a message of over 28 KB.
_CARD_LETTERS = 4000
_CARD_PARAGRAPHS = 30
# httpx logs each address that it calls, and a webhook's address is its secret.
logging.getLogger("httpx").setLevel(logging.WARNING)


def post(home: Home, settings: Settings, event: str, text: str, say: Callable[[str], None], **details: object) -> bool:
    """Whether the message was delivered. A webhook that is down never fails a run.

    A card shows `event` as its title and `text` below it, so `text` must stand without the `details`.
    """
    url = settings.notify.webhook_url
    if url is None:
        return False
    is_simulated = is_simulated_home(home)
    text = "SIMULATED DATA. " * is_simulated + text
    if settings.notify.format == "teams":
        body = _teams_message(f"BSLI: {event.replace('_', ' ')}", text)
    else:
        # Slack would take <...> for a link or a mention, and wants exactly &, < and > escaped.
        body = {"event": event, "text": html.escape(text, quote=False), "is_simulated": is_simulated, **details}
    if cause := _why_undelivered("webhook_url", url.get_secret_value(), body, settings.sources.connect_seconds):
        say(f"The webhook did not take the message. {cause}")
    return cause is None


def why_no_heartbeat(settings: Settings) -> str | None:
    """Call the heartbeat's address with a GET, which is what such monitors expect."""
    url = settings.notify.heartbeat_url
    return (
        _why_undelivered("heartbeat_url", url.get_secret_value(), None, settings.sources.connect_seconds)
        if url
        else None
    )


def _teams_message(title: str, text: str) -> dict[str, object]:
    if len(text) > _CARD_LETTERS:
        text = text[:_CARD_LETTERS] + " [cut short]"
    paragraphs = [line for line in text.split("\n", _CARD_PARAGRAPHS) if line.strip()]
    # A TextBlock would read Markdown, and so turn a file's name or a server's reply into a link. A TextRun does not.
    runs = [{"text": title, "weight": "Bolder"}, *({"text": line} for line in paragraphs)]
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
    return {"type": "message", "attachments": [attachment]}


def _why_undelivered(setting: str, url: str, body: dict[str, object] | None, connect_seconds: float) -> str | None:
    remedy = f"Check notify.{setting}."
    try:
        with network.open_client(_TIMEOUT_SECONDS, connect_seconds) as client:
            reply = client.get(url) if body is None else client.post(url, json=body)
    except UserError as error:
        return str(error)
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
        return f"{network.why_no_connection(error, url)} {remedy}"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"The request failed ({type(error).__name__}). {remedy}"
    if reply.is_success:
        return None
    if reply.status_code == 407:
        return network.why_proxy_wants_login(url)
    if reply.is_redirect:
        # The new path may repeat the secret.
        return f"It redirects to {network.redirect_target(reply, with_path=False)}, which is not followed. {remedy}"
    if reply.status_code == 403:
        return f"It answered 403: the address was withdrawn, or a web filter blocks it. {remedy}"
    return f"It answered {reply.status_code}. {remedy}"
