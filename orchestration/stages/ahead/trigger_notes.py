"""Why a trigger stands otherwise than the week's values alone would suggest."""

from bsli.ahead.switching import Readings, Standing


def _why_still_off(readings: Readings, now: Standing) -> str:
    reached, needed = readings.weeks_reached(now.week_end, now.since), readings.trigger.on_after_weeks
    if reached < needed:
        return f"It has reached its level for {reached} of the {needed} weeks in a row that start it."
    return "It switched off before this week's value was revised. Next week's value can switch it on again."


def _why_still_on(readings: Readings, now: Standing) -> str | None:
    week = now.week_end
    if now.since == week:
        return "It switched on before this week's value was revised, and a revision does not undo that."
    if under := readings.weeks_under(week, now.since):
        level = f"{readings.pairs[0][0].off_below:g}" if len(readings.pairs) == 1 else "all its levels"
        return f"It has been under {level} for {under} of the {readings.trigger.off_after_weeks} weeks that end it."
    if all(course.reported[week] < one.off_below for one, course in readings.pairs):
        expected = next(
            course.expected[week] for one, course in readings.pairs if not course.is_under(one.off_below, week)
        )
        which = "this one" if len(readings.pairs) == 1 else "one of them"
        return f"First reports run low, and {which} is expected to settle at {expected:g}."
    return None


def why_it_stands_so(readings: Readings, now: Standing) -> str | None:
    """In a week that is known."""
    if readings.is_in_season(now.week_end) or now.is_on == readings.has_reached(now.week_end):
        return None
    return _why_still_on(readings, now) if now.is_on else _why_still_off(readings, now)
