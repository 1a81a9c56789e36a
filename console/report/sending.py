"""Sending a signed-off report by email. Only a reviewer's click leads here."""

import hashlib
from dataclasses import replace

from console.report.brief.contents import Brief
from console.report.brief.opening import email_text, headline
from console.report.exports import file_names
from console.report.layout.rendering import Report
from warehouse import mail
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.notify_settings import notify_settings
from warehouse.store import sent_reports
from warehouse.store.reviews import text_problems


def digest(report: Report) -> str:
    """Of what it says, but for its last line, which has the day on which it is made."""
    first, second = report.pages
    return hashlib.sha256(repr((first, second[:-1])).encode()).hexdigest()


def send_report(home: Home, brief: Brief, sender: str, seen: str) -> str:
    """`brief` is as it stands now, and `seen` the digest of the one that the sender had before them."""
    settings, week_end = notify_settings(home), brief.week.run.week_end
    if not (recipients := settings.report_recipients):
        raise UserError("Email is not set up.")
    if problems := list(text_problems(sender := sender.strip(), "")):
        raise UserError(" ".join(problems))
    if brief.why_draft:
        raise UserError(f"It is a draft. {brief.why_draft}")
    report = Report.of([brief])
    if (now := digest(report)) != seen:
        raise UserError("The report has changed since this page was drawn. Read it again.")
    if (before := sent_reports.last(home, week_end, brief.place)) and before.digest == now:
        raise UserError("This very report has been sent already.")
    marks = ["SIMULATED DATA. "] * brief.week.is_simulated + ["Updated. "] * bool(before)
    message = mail.letter(
        f"{''.join(marks)}{brief.title}. {headline(brief)}", f"{email_text(brief)}\nSent by {sender}.\n"
    )
    name, _ = file_names(replace(brief.week, own_states=() if brief.is_national else (brief.place,)))["pdf"]
    message.add_attachment(report.pdf(), maintype="application", subtype="pdf", filename=name)
    warning = mail.send(settings.mail_server, recipients, message)
    try:
        sent_reports.add(home, week_end, brief.place, now, sender, recipients)
    except UserError as error:
        warning = f"{warning or ''} That could not be recorded. {error}"
    return f"Sent. {warning or ''}".strip()
