"""A reviewer sends the signed-off report from the Brief page, and nothing else does."""

import io

from pypdf import PdfReader

from tests.console.reading import document, text
from tests.support import bsli, new_home
from tests.warehouse.reviewing import review


def button(app):
    [found] = [one for one in app.button if one.label == "Send the report"]
    return found


def test_only_the_report_that_was_seen_and_signed_off_is_sent_and_only_once(visit, own_home, mailbox, tmp_path):
    new_home(own_home.root, f"[notify]\nreport_to = 'officer@example.org'\n{mailbox.lines}")
    app = visit(own_home, "brief_page", state="GA")
    assert button(app).disabled and [tag["tag"] for tag in document(app).tags].count("img") == 2

    review(own_home, "GA", "agree", "Ada")
    app.run().text_input(key="sender_name").set_value("Ada")
    review(own_home, "GA", "flag", "Bo", "Wait.")
    assert "Not sent. It is a draft" in text(button(app).click().run())
    review(own_home, "GA", "agree", "Bo")
    app.run()
    review(own_home, "GA", "agree", "Cy")
    assert "has changed since this page was drawn" in text(button(app).click().run()) and not mailbox.letters

    assert "This report was sent on" in text(button(app).click().run()) and button(app).disabled
    [letter], [body] = mailbox.letters, mailbox.texts
    assert letter["To"] == "officer@example.org" and letter["Subject"].strip().startswith("SIMULATED DATA. Georgia")
    [attached] = letter.iter_attachments()
    assert attached.get_filename() == "SIMULATED-brief-GA-2025-12-06.pdf" and "DRAFT" not in body
    bsli("export", "--state", "GA", "--out", tmp_path, home=own_home)
    sent, exported = (
        PdfReader(one) for one in (io.BytesIO(attached.get_content()), tmp_path / attached.get_filename())
    )
    assert [page.extract_text() for page in sent.pages] == [page.extract_text() for page in exported.pages]
    assert len(mailbox.letters) == 1
