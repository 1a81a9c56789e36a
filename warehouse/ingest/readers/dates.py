"""Dates as people and programs spell them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from warehouse.weeks import SATURDAY

_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)?$", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EXCEL_EPOCH = date(1899, 12, 30)


def parse_date(text: str, day_first: bool = False) -> date | None:
    """The date as written, whatever time or zone follows it. None when it is no date of this century."""
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    parts = re.findall(r"\d+|[^\W\d_]+", text.casefold(), re.ASCII)
    try:
        if re.fullmatch(r"[345]\d{4}(\.\d+)?", text):
            found = _EXCEL_EPOCH + timedelta(days=int(parts[0]))
        elif re.fullmatch(r"\d{8}", text):
            found = datetime.strptime(text, "%Y%m%d").date()
        else:
            first, second, third = parts
            if len(first) == 4 and first.isdigit():
                year, month, day = first, second, third
            elif second.isalpha() or (day_first and first.isdigit()):
                day, month, year = first, second, third
            else:
                month, day, year = first, second, third
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            found = date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    except (ValueError, OverflowError):
        return None
    return found if 2000 <= found.year < 2100 else None


def readings_of(texts: Sequence[str], are_saturdays: bool) -> list[list[date | None]]:
    """The best reading of a column's dates: month first or day first. Two, when both fit and they differ."""

    def misfits(days: list[date | None]) -> int:
        return sum(day is None or (are_saturdays and day.weekday() != SATURDAY) for day in days)

    month_first = [parse_date(text) for text in texts]
    if not any(re.match(r"\D*\d\d?\D", text) for text in texts):
        return [month_first]
    day_first = [parse_date(text, day_first=True) for text in texts]
    if month_first != day_first and misfits(month_first) == misfits(day_first) == 0:
        return [month_first, day_first]
    return [min(month_first, day_first, key=misfits)]
