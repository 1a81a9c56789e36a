"""HTML on the page. Stored and typed text goes through here, escaped, and never through Streamlit's Markdown."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import streamlit as st
from markupsafe import Markup

from bsli.catalog.outlook import NATION
from bsli.catalog.phases import PHASE_WORDS
from console.report.facts.fact import WEEK
from console.report.templating import TEMPLATES, environment
from console.terms import term

_OWN_TEMPLATES = Path(__file__).parent / "templates"
_ENVIRONMENT = environment(_OWN_TEMPLATES)
_ENVIRONMENT.globals |= {"term": term, "NATION": NATION, "PHASE_WORDS": PHASE_WORDS, "WEEK": WEEK}


def install() -> None:
    """The styles, and the scripts that follow links without loading the page anew and that return from sign-in."""
    sheets = (TEMPLATES / "parts.css", _OWN_TEMPLATES / "console.css")
    styles = "".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
    base_path = f"/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/")
    script = f"window.bsliBasePath = {json.dumps(base_path)};\n"
    script += "".join((_OWN_TEMPLATES / name).read_text(encoding="utf-8") for name in ("links.js", "sign_in.js"))
    st.html(f"<style>{styles}</style>")
    with st.container(key="script"):
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def piece(macro: str, *arguments: object, **options: object) -> Markup:
    """A template's macro, named as in `parts.badge`."""
    template, name = macro.split(".")
    return getattr(_ENVIRONMENT.get_template(f"{template}.html").module, name)(*arguments, **options)


def write(content: Markup | str) -> None:
    st.html(Markup('<div class="bsli">{}</div>').format(content))


def show(macro: str, *arguments: object, **options: object) -> None:
    write(piece(macro, *arguments, **options))


def title(text: str) -> None:
    """For stored text, which `st.title` would read as Markdown."""
    write(Markup("<h1>{}</h1>").format(text))


def notice(text: Markup | str) -> None:
    write(Markup('<div class="notice" role="status">{}</div>').format(text))


def caption(text: str, *values: object) -> None:
    """`text` is HTML from the source code; the `values` for its braces are escaped."""
    write(Markup(f'<p class="quiet small">{text}</p>').format(*values))


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    show("common.table", header, rows)


def link(address: str, text: str) -> Markup:
    return Markup('<a href="{}">{}</a>').format(address, text)
