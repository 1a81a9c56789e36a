"""Numbers with either decimal mark and any thousands separator. A column is read in one style throughout."""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_POINT_STYLE = r"^[-+]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][-+]?\d+)?$"
_COMMA_STYLE = r"^[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][-+]?\d+)?$"
_OTHER_MARK = "has another decimal mark than the rest of its column. Use one throughout."
_EITHER_COMMA = "could have a decimal comma or a thousands comma. Use a decimal point."


class BadNumber(Exception):
    """`place` is the first text with this fault, and `places` all of them."""

    def __init__(self, place: int, cause: str, places: np.ndarray | None = None) -> None:
        super().__init__(cause)
        self.place = place
        self.places = np.array([place]) if places is None else places


def parse_numbers(
    texts: pa.Array,
    *,
    are_counts: bool,
    is_semicolon_separated: bool,
    mark_elsewhere: Callable[[], str | None] = lambda: None,
) -> np.ndarray:
    """Floats, with NaN for null. `mark_elsewhere` gives the decimal mark that the file's other columns show."""
    texts = _bare(texts)
    point, comma = matches(texts, _POINT_STYLE, True), matches(texts, _COMMA_STYLE, True)
    _refuse(~(point | comma), "is not a number. Correct it or leave the cell empty.")
    if point.all() and comma.all():
        mark = _settle_mark(texts, are_counts, is_semicolon_separated, mark_elsewhere)
    elif point.all() or comma.all():
        mark = "." if point.all() else ","
        if are_counts and (mark == ",") != is_semicolon_separated:
            # One stray 4,5 must not turn a column's 2,000 into 2.
            is_fraction = (point != comma) & matches(texts, rf"[{mark}]\d*[1-9]")
            if (point & comma & matches(texts, f"[{mark}]")).sum() >= is_fraction.sum():
                _refuse(is_fraction, _OTHER_MARK)
    else:
        mark = "." if point.sum() >= comma.sum() else ","
        _refuse(~(point if mark == "." else comma), _OTHER_MARK)
    texts = pc.replace_substring(texts, "." if mark == "," else ",", "")
    return pc.replace_substring(texts, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)


def find_decimal_mark(columns: Iterable[pa.Array]) -> str | None:
    """The decimal mark that columns of numbers show, if any does and they agree."""
    marks = set()
    for texts in map(_bare, columns):
        point, comma = matches(texts, _POINT_STYLE, True).all(), matches(texts, _COMMA_STYLE, True).all()
        if point != comma:
            marks.add("." if point else ",")
    return marks.pop() if len(marks) == 1 else None


def _settle_mark(
    texts: pa.Array, are_counts: bool, is_semicolon_separated: bool, mark_elsewhere: Callable[[], str | None]
) -> str:
    """The decimal mark where every separator has three digits after it, as in 1,462 or 4.588."""
    has_comma, has_point = matches(texts, ","), matches(texts, r"\.")
    if not has_comma.any() and not (has_point.any() and are_counts):
        return "."
    elsewhere = mark_elsewhere()
    likely = elsewhere or ("," if is_semicolon_separated else ".")
    if not are_counts:
        if not elsewhere and (has_point.any() or not is_semicolon_separated):
            _refuse(has_comma, _EITHER_COMMA)
        return likely
    if has_comma.any() and has_point.any():
        _refuse(has_comma if likely == "," else has_point, _OTHER_MARK)
    # Counts written with three decimals all end in 000. So may a few round thousands.
    is_padded = matches(texts, r"[.,]000$", True).all()
    if has_comma.any():
        if is_padded and likely == "," and not elsewhere:
            _refuse(has_comma, _EITHER_COMMA)
        return likely if is_padded else "."
    if is_padded:
        return likely
    if likely == "." and not is_semicolon_separated:
        _refuse(matches(texts, r"\.000$"), "could have a decimal point or a thousands point. Write the digits alone.")
        return "."
    return ","


def _bare(texts: pa.Array) -> pa.Array:
    texts = pc.replace_substring_regex(texts, r"\b[ '\x{a0}\x{202f}\x{2019}](\d{3})\b", r"\1")
    return pc.replace_substring_regex(texts, r"[\s\x{a0}\x{202f}]*%$", "")


def _refuse(is_bad: np.ndarray, cause: str) -> None:
    if is_bad.any():
        raise BadNumber(int(np.argmax(is_bad)), cause, np.flatnonzero(is_bad))


def matches(texts: pa.Array, pattern: str, if_null: bool = False) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).fill_null(if_null).to_numpy(zero_copy_only=False)
