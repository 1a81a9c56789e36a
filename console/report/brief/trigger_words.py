"""The opening's sentences on a department's triggers."""

from bsli.catalog.lists import listed
from console.report import fact_words
from console.report.brief.contents import Brief, short_name
from console.report.layout.blocks import shortened
from console.report.triggers import NEAR_FROM, TriggerWeek

_MOST_NAMED, _LONGEST_NAME = 3, 60


def trigger_name(one: TriggerWeek, brief: Brief) -> str:
    """In the nation's brief, and of two with one name, each says whose it is."""
    name = shortened(one.name, _LONGEST_NAME)
    places = {other.place for _, other in brief.triggers.found if other.name == one.name}
    return f"“{name}” for {short_name(one.place)}" if len(places) > 1 or brief.is_national else f"“{name}”"


def _sentence(names: list[str], of_one: str, of_several: str, most: int | None = None) -> str:
    if not names:
        return ""
    return f"The triggers {listed(names, most)} {of_several}." if names[1:] else f"The trigger {names[0]} {of_one}."


def switches(brief: Brief) -> str:
    """Each is named, however many there are."""
    said = []
    for way in ("on", "off"):
        own = [one for _, one in brief.triggers.found if one.switched == way]
        named = [f"{trigger_name(one, brief)}{f' ({one.now})' if one.now else ''}" for one in own]
        said.append(_sentence(named, f"has switched {way}", f"have switched {way}"))
    return " ".join(filter(None, said))


def _without_a_value(one: TriggerWeek, brief: Brief) -> str:
    """How it last stood, and one number: that it is on, unless the news is that it is near."""
    said = f"The trigger {trigger_name(one, brief)} has no value this week"
    if last := one.fact.last:
        said += (
            f"; it was {'on' if last.value else 'off but near' if one.was_near else 'off'} {fact_words.in_week(last)}"
        )
    if one.chance_on is None:
        return f"{said}."
    if one.is_likely_on:
        return f"{said}, and is likely on now ({one.percent(one.chance_on)})."
    if not one.was_on and (one.chance_of_switching or 0) >= NEAR_FROM:
        return f"{said}, and has a {one.chance} within four weeks."
    return f"{said}, and the chance that it is on now is {one.percent(one.chance_on)}."


def standings(brief: Brief) -> str:
    """Of those that have not switched. There is no all-clear unless every one is known."""
    found, problems = [one for _, one in brief.triggers.found], brief.triggers.problems
    rest = [one for one in found if not one.switched]
    on = [trigger_name(one, brief) for one in rest if one.is_on]
    near = [f"{trigger_name(one, brief)} ({one.chance} within four weeks)" for one in rest if one.is_near]
    unknown = [one for one in rest if not one.fact.is_known]
    said = [
        _sentence(on, "is still on", "are still on", _MOST_NAMED),
        *(_without_a_value(one, brief) for one in unknown[:_MOST_NAMED]),
        _sentence(
            [trigger_name(one, brief) for one in unknown[_MOST_NAMED:]], "also lacks one", "also lack one", _MOST_NAMED
        ),
        _sentence(near, "is near", "are near", _MOST_NAMED),
    ]
    if rest and not any(said) and not any(one.is_on or one.is_near for one in found):
        is_unsure = bool(problems) or any(one.chance_of_switching is None for one in found)
        said.append(f"No trigger is {'known to be ' if is_unsure else ''}on or near.")
    return " ".join(filter(None, [*said, "A trigger could not be judged." if problems else ""]))
