"""Numbers with either decimal mark and any thousands separator. A column is read in one style throughout."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_POINT_STYLE = r"^[-+]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][-+]?\d+)?$"
_COMMA_STYLE = r"^[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][-+]?\d+)?$"


class BadNumber(Exception):
    def __init__(self, place: int, cause: str) -> None:
        super().__init__(cause)
        self.place = place


def parse_numbers(texts: pa.Array, *, are_counts: bool, is_semicolon_separated: bool) -> np.ndarray:
    """Floats, with NaN for null."""
    texts = pc.replace_substring_regex(texts, r"\b[ '\x{a0}\x{202f}\x{2019}](\d{3})\b", r"\1")
    texts = pc.replace_substring_regex(texts, r"[\s\x{a0}\x{202f}]*%$", "")
    point, comma = matches(texts, _POINT_STYLE, True), matches(texts, _COMMA_STYLE, True)
    if not (point | comma).all():
        raise BadNumber(int(np.argmin(point | comma)), "is not a number. Correct it or leave the cell empty.")
    if point.all() and comma.all():
        # Every separator has three digits after it, as in 1,462 or 4.588, so the cells alone cannot tell.
        has_comma, has_point = matches(texts, ","), matches(texts, r"\.")
        if has_comma.any() and (has_point.any() or not (are_counts or is_semicolon_separated)):
            raise BadNumber(
                int(np.argmax(has_comma)), "could have a decimal comma or a thousands comma. Use a decimal point."
            )
        if are_counts:
            is_padded = matches(texts, r"[.,]000$", True).all()
            uses_comma = has_comma.any() if is_padded else is_semicolon_separated and has_point.any()
        else:
            uses_comma = has_comma.any()
    elif point.all() or comma.all():
        uses_comma = comma.all()
    else:
        odd = np.argmin(point if point.sum() >= comma.sum() else comma)
        raise BadNumber(int(odd), "has another decimal mark than the rest of its column. Use one throughout.")
    texts = pc.replace_substring(texts, "." if uses_comma else ",", "")
    return pc.replace_substring(texts, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)


def matches(texts: pa.Array, pattern: str, if_null: bool = False) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).fill_null(if_null).to_numpy(zero_copy_only=False)
