"""What a trace says beside the evidence: how a value that will be revised was read, and which animals were found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from bsli.catalog.lists import listed
from bsli.catalog.places import STATES
from bsli.catalog.streams import DECLARED
from bsli.data.background import BACKGROUND_WEEKS

_NAMES = {state.code: state.name for state in STATES}
_PRINTS = ("First reported", "Reported a second time", "Reported a third time", "Reported a fourth time")
_MOST_NAMED = 3


@dataclass(frozen=True)
class Notes:
    """`revisions` are by state and block, and `animals` by state."""

    revisions: Mapping[tuple[str, str], str] = field(default_factory=dict)
    animals: Mapping[str, str] = field(default_factory=dict)


def revision_words(nowcast: pd.DataFrame, week_end: date) -> dict[tuple[str, str], str]:
    """Of each state's newest value in each stream, where the call reads it as the nowcast has it."""
    last = pd.Timestamp(week_end)
    read = nowcast[nowcast["week_end"].between(last - pd.Timedelta(weeks=BACKGROUND_WEEKS), last, "right")]
    words = {}
    for row in read.sort_values("week_end").drop_duplicates(["stream", "state"], keep="last").itertuples():
        stream, change = DECLARED[row.stream], round(100 * (row.factor - 1))
        whose = f"{_NAMES[row.state]}'s" if row.is_states_own else "such values"
        where = f"{abs(change)}% {'higher' if change > 0 else 'lower'}" if change else "about there"
        kind = " in a preliminary release" * row.is_preliminary
        assert stream.query
        words[row.state, stream.query.block] = (
            f"{_PRINTS[row.age]} as {stream.value_format % row.reported}{kind}"
            f"; {whose} usually settle {where}, give or take {max(row.spread, 0.01):.0%}. The call allows for that."
        )
    return words


def animal_words(herds: pd.DataFrame, sites: pd.DataFrame) -> dict[str, str]:
    """`herds` has state, herd_id and confirmed, newest first. `sites` has the state and site of each H5 detection."""
    found: dict[str, list[str]] = {}
    for state, own in herds.groupby("state"):
        names = [f"{herd.herd_id} (confirmed {herd.confirmed:%Y-%m-%d})" for herd in own.itertuples()]
        found[str(state)] = [f"Infected herd{'s' * (len(names) > 1)}: {listed(names, _MOST_NAMED)}."]
    for state, own in sites.groupby("state"):
        names = list(own["site"])
        found.setdefault(str(state), []).append(
            f"H5 was found at site{'s' * (len(names) > 1)} {listed(names, _MOST_NAMED)}."
        )
    return {state: " ".join(sentences) for state, sentences in found.items()}
