"""What a report is made of. Every text is plain, and neither renderer reads markup in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

_ITEM = re.compile(r"(?:[-*•]|(\d{1,2})[.)])\s+(.*)")


@dataclass(frozen=True)
class Span:
    """`style` is strong, quiet, below (quiet, on a line of its own), or the class of a badge, such as a phase."""

    text: str
    style: str = ""


Line = Sequence[Span]


def line(*parts: str | Span | None) -> list[Span]:
    """Without the parts that are empty."""
    spans = (Span(part) if isinstance(part, str) else part for part in parts if part)
    return [span for span in spans if span.text]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    kind: str = "heading"


@dataclass(frozen=True)
class Passage:
    """`style` is kicker, opening, notice or fine."""

    spans: Line
    style: str = ""
    kind: str = "passage"


@dataclass(frozen=True)
class Items:
    """A list, whose items have their writer's `numbers` if it is numbered."""

    items: Sequence[str]
    numbers: Sequence[int] = ()
    kind: str = "items"


@dataclass(frozen=True)
class Grid:
    """A table. Each row's first cell is its heading. `widths` are relative."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Line]]
    widths: Sequence[float]
    kind: str = "grid"


@dataclass(frozen=True)
class Picture:
    """`svg` is our own drawing. `narrow_svg` is the same for a phone."""

    svg: str
    description: str
    narrow_svg: str | None = None
    kind: str = "picture"


@dataclass(frozen=True)
class Quotation:
    blocks: "Sequence[Block]"
    kind: str = "quotation"


@dataclass(frozen=True)
class Columns:
    columns: "Sequence[Sequence[Block]]"
    widths: Sequence[float] = field(default=(1, 1))
    kind: str = "columns"


Block = Heading | Passage | Items | Grid | Picture | Quotation | Columns


def fine(*parts: str | Span | None) -> list[Block]:
    """Small print, or no block at all if there is nothing to say."""
    return [Passage(spans, "fine")] if (spans := line(*parts)) else []


def as_typed(text: str) -> list[Block]:
    """A person's lines, of which those that start with a dash, a star or a number are lists."""

    def kind(typed: str) -> str:
        found = _ITEM.fullmatch(typed)
        return "plain" if found is None else "numbered" if found[1] else "bullets"

    blocks: list[Block] = []
    for of_kind, lines in groupby(filter(None, text.splitlines()), kind):
        if of_kind == "plain":
            blocks += [Passage(line(typed)) for typed in lines]
        else:
            found = [match for typed in lines if (match := _ITEM.fullmatch(typed))]
            blocks.append(Items([one[2] for one in found], tuple(int(one[1]) for one in found if one[1])))
    return blocks


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else f"{text[: letters - 1].rstrip()}…"
