"""What is said of a trigger that has no value this week."""

from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pytest

from bsli.catalog.pathogens import INFLUENZA
from console.report.brief.trigger_words import standings
from console.report.triggers import Triggers, TriggerWeek

MASKS = TriggerWeek(
    *(date(2025, 12, 20), "Masks", "GA", None, "ed_pct", 3.0, 3.0, 1),
    note="It was not reported.",
    last_known_week=date(2025, 12, 13),
    last_is_on=False,
    last_value=2.5,
    last_chance=0.6,
    chance_on=0.8,
    chance_of_switching=0.95,
)


def test_the_estimate_follows_how_it_last_stood_and_replaces_that_weeks_chance():
    assert MASKS.sentence == (
        "unknown. It was not reported. It was off when last known, in the week ending 13 Dec 2025, at 2.5% of "
        "emergency visits. The estimated chance that it would be on is 80%. 95% chance of switching on, this week or "
        "in the next four."
    )
    assert replace(MASKS, last_is_on=True).chance == "95% chance of switching off"


def test_an_estimate_is_not_carried_into_a_week_that_was_not_judged():
    later = MASKS.unknown_in(date(2025, 12, 27), "It was not judged.")
    assert later.sentence.endswith("at 2.5% of emergency visits, with a 60% chance of switching on.")


@pytest.mark.parametrize(
    ("was_on", "chance_on", "switching", "said"),
    [
        (False, 0.8, 0.95, "off {}, and is likely on now (80%)"),
        (False, 0.3, 0.7, "off {}, and has a 70% chance of switching on within four weeks"),
        (True, 1.0, 0.1, "on {}, and is likely on now (>95%)"),
        (False, 0.0, 0.1, "off {}, and the chance that it is on now is <5%"),
        (True, 0.4, 0.9, "on {}, and the chance that it is on now is 40%"),
        (False, None, None, "off but near {}"),
    ],
)
def test_the_opening_gives_one_chance_and_never_calls_it_on_or_off(was_on, chance_on, switching, said):
    one = replace(MASKS, last_is_on=was_on, chance_on=chance_on, chance_of_switching=switching)
    brief = SimpleNamespace(triggers=Triggers([(INFLUENZA, one)]), is_national=False)
    said = said.format("in the week ending 13 Dec 2025")
    assert standings(brief) == f"The trigger “Masks” has no value this week; it was {said}."
