"""MMWR weeks, Sunday to Saturday, named by their Saturday."""

from datetime import date, timedelta

from epiweeks import Week

SATURDAY = 5


def week_end_of(day: date) -> date:
    """The Saturday that ends the week holding `day`."""
    return day + timedelta(days=(SATURDAY - day.weekday()) % 7)


def decision_week(as_of: date) -> date:
    """The last Saturday at least six days before `as_of`: the newest week that CDC has published by then."""
    latest = as_of - timedelta(days=6)
    return latest - timedelta(days=(latest.weekday() - SATURDAY) % 7)


def mmwr_week_end(year: int, week: int) -> date:
    """The Saturday of an MMWR week. Raises ValueError for a week that the year does not have."""
    return Week(year, week).enddate()


def mmwr_week(day: date) -> tuple[int, int]:
    """The MMWR year and week that hold `day`."""
    week = Week.fromdate(day)
    return week.year, week.week
