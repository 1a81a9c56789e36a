"""The reference pages say what the code does."""

import re
import tomllib

from console.terms import manual_page
from tests.released.record import setting_defaults
from tests.support import ROOT
from warehouse.schema.manual import page


def test_the_settings_page_gives_every_setting_its_true_default():
    rows = re.findall(r"^\| `([\w.]+)` \| (?:`(.*?)` )?\|", (ROOT / "docs" / "settings.md").read_text(), re.MULTILINE)
    assert {name: tomllib.loads(f"x = {value}")["x"] if value else None for name, value in rows} == dict(
        setting_defaults()
    )


def test_the_tables_page_and_the_glossary_are_up_to_date():
    assert (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8") == manual_page() + "\n"
    assert (ROOT / "docs" / "tables.md").read_text() == page() + "\n"


def test_every_link_between_pages_leads_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", path.read_text()):
            linked = path.parent / target if target else path
            assert linked.exists(), f"{path.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{path.name} links to {target}#{anchor}"
