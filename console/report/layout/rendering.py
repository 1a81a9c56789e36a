"""Briefs as one HTML file, and as a tagged PDF of two pages each. Both set the same blocks."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import jinja2

from console.report import words
from console.report.brief.contents import Brief
from console.report.layout.blocks import Block
from console.report.layout.first_page import first_page
from console.report.layout.second_page import second_page
from console.report.templating import TEMPLATES, environment
from warehouse.errors import UserError

# XML cannot hold these, and a name that came from a file may.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
_PREVIEW_PPI = 130


@dataclass(frozen=True)
class Report:
    title: str
    footer: str
    pages: Sequence[Sequence[Block]]

    @staticmethod
    def of(briefs: Sequence[Brief]) -> "Report":
        week, is_draft = briefs[0].week, any(one.why_draft for one in briefs)
        marks = ["SIMULATED: "] * week.is_simulated + ["Draft: "] * is_draft
        footer = ["SIMULATED DATA. "] * week.is_simulated + ["DRAFT. "] * is_draft
        return Report(
            "".join(marks) + "; ".join(one.title for one in briefs),
            f"{''.join(footer)}Week ending {words.day(week.run.week_end)}",
            [page(one) for one in briefs for page in (first_page, second_page)],
        )

    def html(self) -> bytes:
        return _template().render(report=self).encode()

    def pdf(self) -> bytes:
        """By PDF/UA-1, unless it has a letter that no font has; it is tagged in any case."""
        import typst

        try:
            return bytes(self._typeset("pdf", pdf_standards="ua-1", ignore_system_fonts=True))
        except typst.TypstError:
            return bytes(self._or_say_why("pdf"))

    def preview(self) -> list[bytes]:
        """The PDF's pages as PNG."""
        return list(self._or_say_why("png", ppi=_PREVIEW_PPI))

    def _or_say_why(self, kind: Literal["pdf", "png"], **options: Any) -> Any:
        import typst

        try:
            return self._typeset(kind, **options)
        except typst.TypstError as error:
            raise UserError(f"The PDF could not be made ({error}). The HTML has the same report.") from error

    def _typeset(self, kind: Literal["pdf", "png"], **options: Any) -> Any:
        import typst

        fonts = find_spec("font_source_sans_pro")
        folders = [str(Path(fonts.origin).with_name("files"))] if fonts and fonts.origin else []
        # As data, a text is never read as Typst's markup.
        given = {"report": json.dumps(_printable(asdict(self)))}
        return typst.compile(str(TEMPLATES / "brief.typ"), format=kind, font_paths=folders, sys_inputs=given, **options)


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return _CONTROLS.sub(" ", value)
    if isinstance(value, dict):
        return {name: _printable(one) for name, one in value.items()}
    return list(map(_printable, value)) if isinstance(value, list | tuple) else value


@cache
def _template() -> jinja2.Template:
    return environment().get_template("brief.html")
