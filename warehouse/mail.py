"""Email over SMTP, always encrypted."""

import smtplib
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from warehouse.errors import UserError
from warehouse.ingest.sources import network
from warehouse.mail_server import MailServer

_TIMEOUT_SECONDS = 15


class NotSent(UserError):
    """Nobody got the message."""


def letter(subject: str, text: str) -> EmailMessage:
    message = EmailMessage()
    message["Subject"] = " ".join(subject.split())
    message.set_content(text, cte="quoted-printable")
    return message


def send(server: MailServer, recipients: Sequence[str], message: EmailMessage) -> str | None:
    """A warning if the server refused some of the recipients. Raises `NotSent` if it took none."""
    message["From"], message["To"] = server.sender, ", ".join(recipients)
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=server.sender.rpartition("@")[2])
    try:
        refused = _hand_over(server, recipients, message)
    except UserError as error:
        raise NotSent(str(error)) from None
    except (OSError, UnicodeError) as error:
        cause = _why_not_sent(server, error)
        raise NotSent(cause.replace(server.password, "[password]") if server.password else cause) from None
    return _refusal(refused) if refused else None


def _hand_over(server: MailServer, recipients: Sequence[str], message: EmailMessage) -> Mapping[str, tuple[int, bytes]]:
    certificates = network.trusted_certificates()
    # Without a name of ours, smtplib looks up this machine's, which can take long.
    address = server.host, server.port, server.sender.rpartition("@")[2]
    if server.starts_encrypted:
        connection: smtplib.SMTP = smtplib.SMTP_SSL(*address, timeout=_TIMEOUT_SECONDS, context=certificates)
    else:
        connection = smtplib.SMTP(*address, timeout=_TIMEOUT_SECONDS)
    with closing(connection):
        if not server.starts_encrypted:
            connection.starttls(context=certificates)
        if server.user:
            connection.login(server.user, server.password or "")
        refused = connection.send_message(message, server.sender, list(recipients))
        # The message is with the server, so a failure from here on must not have it sent again.
        with suppress(OSError):
            connection.quit()
    return refused


def _reply(code: int, text: bytes | str) -> str:
    return network.printable(f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}")


def _refusal(refused: Mapping[str, tuple[int, bytes]]) -> str:
    named = ", ".join(f"{address} ({_reply(*reply)})" for address, reply in refused.items())
    return f"The mail server refused {named}. Correct the address in the settings."


def _why_not_sent(server: MailServer, error: Exception) -> str:
    who = f"The mail server {server.host}:{server.port}"
    if cause := network.why_untrusted(error):
        return f"{who} could not be verified. {cause}"
    match error:
        case smtplib.SMTPAuthenticationError():
            return f"{who} refused the login ({error.smtp_code}). Check notify.smtp_user and notify.smtp_password."
        case UnicodeError():
            return f"{who} cannot be asked with this name or login, which must be plain ASCII."
        case smtplib.SMTPNotSupportedError() if "STARTTLS" in str(error):
            return f"{who} offers no TLS, and mail is never sent without. Check notify.smtp_port, as a rule 587."
        case smtplib.SMTPNotSupportedError():
            return f"{who} takes no login. Remove notify.smtp_user."
        case smtplib.SMTPRecipientsRefused():
            return _refusal(error.recipients)
        case smtplib.SMTPResponseException():
            remedy = "Check notify.email_from, and whether it wants notify.smtp_user."
            return f"{who} answered {_reply(error.smtp_code, error.smtp_error)}. {remedy}"
        case ssl.SSLError() | smtplib.SMTPServerDisconnected():
            remedy = "Check notify.smtp_port and notify.smtp_security."
            return f"{who} did not answer as expected ({network.printable(error)}). {remedy}"
    return f"{who} cannot be reached ({network.printable(error)}). Check notify.smtp_host and notify.smtp_port."
