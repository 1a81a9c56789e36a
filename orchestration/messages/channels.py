"""The webhook, email and the heartbeat. Each gives None for what it delivered, and else the cause and a remedy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from orchestration import notify
from orchestration.messages.events import WEEK_PUBLISHED, Event, by_urgency, paragraphs, subject
from orchestration.settings import Settings
from warehouse import mail
from warehouse.home import Home
from warehouse.source import is_simulated_home

_TEST = Event("test_message", "This is a test from `bsli doctor`. Messages from this home reach you.")


@dataclass(frozen=True)
class Outcome:
    """A `problem` beside `is_delivered` is a warning, as when one of several addresses is refused."""

    is_delivered: bool
    problem: str | None = None


@dataclass(frozen=True)
class Channel:
    """One that `is_for_programs` is sent each event by itself. `only` limits it to one kind of event."""

    name: str
    send: Callable[[Home, Settings, Sequence[Event]], Outcome]
    is_for_programs: bool = False
    only: str | None = None


def _post_event(home: Home, settings: Settings, events: Sequence[Event]) -> Outcome:
    [event], causes = events, list[str]()
    is_delivered = notify.post(home, settings, event.name, event.text, causes.append, **event.details)
    return Outcome(is_delivered, " ".join(causes) or None)


def _post_together(home: Home, settings: Settings, events: Sequence[Event]) -> Outcome:
    each = [{"event": one.name, "text": one.text, **one.details} for one in events]
    whole = Event(by_urgency(events)[0].name, "\n".join(paragraphs(events)), {"events": each})
    return _post_event(home, settings, [whole])


def _email(home: Home, settings: Settings, events: Sequence[Event]) -> Outcome:
    mark = "SIMULATED DATA. " if is_simulated_home(home) else ""
    text = "\n\n".join([*paragraphs(events), f"Sent by BSLI, from the home {home.root}."])
    message = mail.letter(mark + subject(events), mark + text)
    message["Auto-Submitted"] = "auto-generated"
    try:
        return Outcome(True, mail.send(settings.notify.mail_server, settings.notify.recipients, message))
    except mail.NotSent as error:
        return Outcome(False, f"The email was not sent. {error}")


def _beat(home: Home, settings: Settings, events: Sequence[Event]) -> Outcome:
    cause = notify.why_no_heartbeat(settings)
    return Outcome(cause is None, cause and f"The heartbeat was not taken. {cause}")


def channels(settings: Settings) -> list[Channel]:
    """Those that are set up."""
    own, webhook = settings.notify, Channel("webhook", _post_together)
    known = (
        (own.webhook_url, replace(webhook, send=_post_event, is_for_programs=True) if own.is_for_programs else webhook),
        (own.email_to, Channel("email", _email)),
        (own.heartbeat_url, Channel("heartbeat", _beat, only=WEEK_PUBLISHED)),
    )
    return [channel for setting, channel in known if setting]


def channel_names(settings: Settings) -> list[str]:
    return [one.name for one in channels(settings)]


def is_anyone_told(settings: Settings) -> bool:
    return any(one.only is None for one in channels(settings))


def send_test_message(home: Home, settings: Settings) -> dict[str, str | None]:
    """By channel, what went wrong. Nothing is stored."""
    return {one.name: one.send(home, settings, [_TEST]).problem for one in channels(settings)}
