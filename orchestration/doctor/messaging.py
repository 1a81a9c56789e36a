"""Whether anybody will hear from this home."""

from orchestration.doctor.findings import Finding
from orchestration.settings import Settings
from warehouse.home import Home

_NO_CHANNEL = Finding(
    "messages",
    "warning",
    "No channel is set up, so nobody will hear if BSLI stops.",
    "Set notify.webhook_url or notify.email_to, and notify.heartbeat_url.",
)


def check_channels(home: Home, settings: Settings, *, sends: bool) -> list[Finding]:
    from orchestration.messages.channels import channel_names, send_test_message

    if not sends:
        names = channel_names(settings)
        text = f"Set up: {', '.join(names)}. Nothing was sent; --send-test-message tries it."
        return [Finding("messages", "ok", text) if names else _NO_CHANNEL]
    return [
        Finding(name, "FAILED", cause) if cause else Finding(name, "ok", "The test was taken. See that it arrived.")
        for name, cause in send_test_message(home, settings).items()
    ] or [_NO_CHANNEL]
