"""The opening's sentences on a department's triggers."""

from bsli.catalog.lists import listed
from console.report import fact_words
from console.report.brief.contents import short_name
from console.report.triggers import NEAR_FROM, Triggers, TriggerWeek

_MOST_NAMED, _LONGEST_NAME = 3, 60


def trigger_name(one: TriggerWeek, triggers: Triggers) -> str:
    """Of two with one name, each says whose it is."""
    name = one.name if len(one.name) <= _LONGEST_NAME else f"{one.name[: _LONGEST_NAME - 1].rstrip()}…"
    places = {other.place for _, other in triggers.found if other.name == one.name}
    return f"“{name}” for {short_name(one.place)}" if len(places) > 1 else f"“{name}”"


def switches(triggers: Triggers) -> str:
    """Each is named, however many there are."""
    said = []
    for way in ("on", "off"):
        own = [one for _, one in triggers.found if one.switched == way]
        named = [f"{trigger_name(one, triggers)}{f' ({one.now})' if one.now else ''}" for one in own]
        if named:
            subject = f"triggers {listed(named)} have" if named[1:] else f"trigger {named[0]} has"
            said.append(f"The {subject} switched {way}.")
    return " ".join(said)


def _without_a_value(one: TriggerWeek) -> str:
    """How it last stood, and one number: that it would be on, unless the news is that it is near."""
    remarks = []
    if last := one.fact.last:
        remarks.append(f"{'on' if last.value else 'off but near' if one.was_near else 'off'} {fact_words.in_week(last)}")
    if one.chance_on is not None:
        if not (one.was_on or one.is_likely_on) and (one.chance_of_switching or 0) >= NEAR_FROM:
            remarks.append(f"{one.chance} within four weeks")
        else:
            likely = "likely on now: " if one.is_likely_on else "chance that it is on now: "
            remarks.append(f"{likely}{one.percent(one.chance_on)}")
    return f" ({'; '.join(remarks)})" if remarks else ""


def standings(triggers: Triggers) -> str:
    """Of those that have not switched. There is no all-clear unless every one is known."""
    found = [one for _, one in triggers.found]
    rest = [one for one in found if not one.switched]
    groups = {
        "Still on": [trigger_name(one, triggers) for one in rest if one.is_on],
        "Without a value this week": [
            trigger_name(one, triggers) + _without_a_value(one) for one in rest if not one.fact.is_known
        ],
        "Near": [f"{trigger_name(one, triggers)} ({one.chance} within four weeks)" for one in rest if one.is_near],
    }
    said = [f"{lead}: {listed(names, _MOST_NAMED)}." for lead, names in groups.items() if names]
    if found and not said and not any(one.is_on or one.is_near for one in found):
        is_unsure = bool(triggers.problems) or any(one.chance_of_switching is None for one in found)
        said.append(f"None is {'known to be ' if is_unsure else ''}on or near.")
    said += ["At least one could not be judged."] if triggers.problems else []
    return " ".join(["Our other triggers." if rest != found else "Our triggers.", *said]) if said else ""
