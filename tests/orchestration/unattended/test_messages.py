"""The outbox and its channels, against servers on loopback."""

from datetime import date, timedelta

import pytest

from orchestration.cli.services import free_port
from orchestration.messages import outbox
from orchestration.messages.channels import send_test_message
from orchestration.messages.events import Event
from orchestration.messages.outbox import tell
from orchestration.settings import Settings, load_settings
from tests.orchestration.crashing import forked
from tests.receivers import PASSWORD, Mailbox
from tests.support import new_home
from warehouse import clock, troubles
from warehouse.errors import UserError
from warehouse.home import Home

SWITCHES = [Event("trigger_switched", f"The trigger {name} is on.", {"name": name}) for name in ("A", "B", "<C>")]
WEEK = Event("week_published", "The week is out.")


def late(about):
    return Event("stream_problem", f"{about}. Visits are late.", {"pathogen": about}, ("Visits are late.",), about)


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def test_a_program_gets_each_event_at_once_and_a_person_one_message_at_the_end(home, webhook, mailbox):
    settings = Settings(notify={"webhook_url": webhook.url, "heartbeat_url": webhook.url, **mailbox.values})
    for events in ([late("Influenza")], SWITCHES, [late("RSV")]):
        tell(home, settings, events, pytest.fail, more_may_come=True)
    assert [body.get("name") or body["pathogen"] for body in webhook.bodies] == ["Influenza", "A", "B", "<C>", "RSV"]
    assert (mailbox.letters, webhook.beats) == ([], 0)
    for events in ([WEEK], []):
        tell(home, settings, events, pytest.fail)
    [letter], [text] = mailbox.letters, mailbox.texts
    assert letter["Subject"].strip() == "BSLI: a new week is published; a trigger switched; data is late or unusable"
    expected = [WEEK.text, *(one.text for one in SWITCHES), "Influenza and RSV: Visits are late."]
    assert text.split("\n\n")[:-1] == expected
    assert (len(webhook.bodies), webhook.beats) == (6, 1)


def test_a_chat_gets_one_message_that_still_holds_every_event(home, webhook):
    settings = Settings(notify={"webhook_url": webhook.url, "format": "slack"})
    tell(home, settings, [late("RSV"), *SWITCHES], pytest.fail)
    [body] = webhook.bodies
    assert body["text"].splitlines()[2:] == ["The trigger &lt;C&gt; is on.", "RSV: Visits are late."]
    assert [one.get("name") for one in body["events"]] == [None, "A", "B", "<C>"]
    assert not Settings(notify={"webhook_url": "https://hooks.slack.com/services/x"}).notify.is_for_programs


def test_a_channel_that_is_down_catches_up_and_the_other_is_not_told_twice(home, webhook, mailbox):
    said, up = [], {"webhook_url": webhook.url, **mailbox.values}
    tell(home, Settings(notify=up | {"smtp_port": free_port()}), SWITCHES[:1], said.append)
    assert "cannot be reached" in said[0] and "tried again" in troubles.all_open(home)[0].text
    tell(home, Settings(notify=up), SWITCHES[1:2], pytest.fail)
    assert [body["name"] for body in webhook.bodies] == ["A", "B"]
    assert len(mailbox.saying("The trigger A is on.\n\nThe trigger B is on.")) == 1 and troubles.all_open(home) == []


def test_a_program_that_refuses_a_new_kind_of_event_still_gets_the_others(home, webhook, monkeypatch):
    settings, webhook.refuses = Settings(notify={"webhook_url": webhook.url}), {"week_published"}
    tell(home, settings, [WEEK, *SWITCHES], print)
    assert len(webhook.bodies) == 3 and outbox.waiting_since(home)
    later = clock.now() + timedelta(days=29)
    monkeypatch.setattr(clock, "now", lambda: later)
    tell(home, settings, [], pytest.fail)
    assert outbox.waiting_since(home) is None and troubles.all_open(home) == []


def test_on_a_full_disk_a_trouble_is_still_told_and_only_once(home, webhook, monkeypatch):
    def full(*_):
        raise UserError("no space")

    home.troubles.mkdir(parents=True)
    for module in (outbox, troubles):
        monkeypatch.setattr(module, "write_text", full)
    for cause in ("One cause.", "Another."):
        # As if by a new process each time.
        monkeypatch.setattr(troubles, "_UNSAVED", set())
        if troubles.note(home, "disk", cause):
            tell(home, Settings(notify={"webhook_url": webhook.url}), [Event("run_failed", cause)], pytest.fail)
    assert [body["text"] for body in webhook.bodies] == ["One cause."]


@pytest.mark.parametrize(
    ("security", "changes", "letters", "words"),
    [
        ("starttls", {}, 1, None),
        ("tls", {"smtp_security": "tls"}, 1, None),
        (None, {}, 0, "offers no TLS"),
        ("starttls", {"smtp_security": "tls"}, 0, "Check notify.smtp_port and notify.smtp_security"),
        ("starttls", {"smtp_password": f"not {PASSWORD}"}, 0, "refused the login"),
        ("starttls", {"smtp_user": None, "smtp_password": None}, 0, "wants notify.smtp_user"),
        ("starttls", {"smtp_host": "localhost"}, 0, "certificate is not trusted"),
        ("starttls", {"email_to": "nobody@example.org"}, 0, "refused nobody@example.org (550 No such user)"),
        ("starttls", {"email_to": "flu@example.org, nobody@example.org"}, 1, "refused nobody@example.org"),
    ],
)
def test_email_is_encrypted_or_not_sent_and_says_why(home, monkeypatch, security, changes, letters, words):
    with Mailbox(home.root, security) as server:
        monkeypatch.setenv("SSL_CERT_FILE", str(server.authority_file))
        problem = send_test_message(home, Settings(notify=server.values | changes))["email"]
    assert len(server.letters) == letters
    assert problem is None if words is None else words in problem and PASSWORD not in problem


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("email_to = 'flu@example.org'", "needs smtp_host"),
        ('smtp_host = "mail"\nemail_to = ["flu@example.org\\nBcc: x@example.org"]', "must be addresses"),
        ("smtp_password = 'hunter2'", "go together"),
        ("heartbeat_url = 'hunter2'", "must start with http"),
    ],
)
def test_incomplete_settings_are_refused_by_name(tmp_path, lines, words):
    with pytest.raises(UserError, match=words) as refusal:
        load_settings(new_home(tmp_path, f"[notify]\n{lines}"))
    assert "hunter2" not in str(refusal.value)


def test_a_week_is_told_once_and_a_failure_once_with_its_recovery(own_home, mailbox, visit):
    def run(settings="", code=0):
        new_home(own_home.root, f"{settings}\n[notify]\n{mailbox.lines}")
        forked("run", home=own_home, code=code)
        return forked("status", "--check", home=own_home, today=date(2025, 12, 20), code=code)

    for _ in range(2):
        assert "needs 26 weeks" in run("seed = 1\n[retraining]\nholdout_weeks = 100", code=1)
    [failure] = mailbox.letters
    assert failure["Subject"] == "SIMULATED DATA. BSLI: a run failed" and mailbox.saying("needs 26 weeks")
    assert "needs 26 weeks" in "".join(part.proto.body for part in visit(own_home, "data").get("html"))
    for _ in range(2):
        assert run("[retraining]\nevery_weeks = 9").count("Healthy") == 1
    [_, week] = mailbox.texts
    assert "week ending 13 Dec 2025 are published" in week and "weekly works again" in week
    late = forked("status", "--check", home=own_home, today=date(2025, 12, 27), code=1)
    assert "week ending 2025-12-20 are late. Influenza is 1 week behind" in late
