"""How often our levels of emergency visits are CDC's: `python -m benchmarks.visit_levels HOME CUT_POINTS.tsv`.

HOME has published a week of the season 2025-26. The file has CDC's cut points for that season.
"""

import argparse
import csv
from collections import Counter
from datetime import date
from pathlib import Path

from bsli.catalog.visit_levels import VISIT_LEVELS, cut_points, visit_level
from console.report.facts.severity import state_histories
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.store import published

SEASON_START, LAST_DAY = date(2025, 10, 4), date(2026, 1, 9)
_COLUMNS = [f"perc_level_{level.replace(' ', '_')}" for level in VISIT_LEVELS[1:]]


def steps_apart(
    histories: dict[str, dict[date, float]], theirs: dict[str, tuple[float, ...]], first: date, *, least: int = 0
) -> Counter[int]:
    """State-weeks from `first` on, by how many levels ours is above CDC's. Either must be at the `least` level."""
    apart = Counter[int]()
    for state, history in histories.items():
        if state in theirs and (ours := cut_points(history, SEASON_START)):
            for share in (share for week, share in history.items() if week >= first):
                own, cdc = (VISIT_LEVELS.index(visit_level(share, cuts)) for cuts in (ours, theirs[state]))
                apart[own - cdc] += max(own, cdc) >= least
    return apart


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("cut_points", type=Path)
    options = parser.parse_args()
    with options.cut_points.open(encoding="utf-8", newline="") as file:
        table = [
            row for row in csv.DictReader(file, delimiter="\t") if all(row[name] not in ("", "NA") for name in _COLUMNS)
        ]
    spans = {
        "this season": (SEASON_START, 0),
        "2025": (date(2025, 1, 1), 0),
        "2025, moderate or more": (date(2025, 1, 1), 2),
    }
    with published.connect(Home.locate(options.home)) as con:
        for pathogen, own in cursors(con):
            rows = (row for row in table if row["disease"] == pathogen.heading)
            theirs = {row["state_abb"]: tuple(float(row[name]) for name in _COLUMNS) for row in rows}
            histories = state_histories(own, LAST_DAY)
            for name, (first, least) in spans.items():
                apart = steps_apart(histories, theirs, first, least=least)
                near, cases = apart[-1] + apart[0] + apart[1], apart.total()
                higher = sum(count for steps, count in apart.items() if steps > 0)
                print(
                    f"{pathogen.heading:<10} {name:<23} same {apart[0] / cases:.1%}, within one {near / cases:.1%}, "
                    f"ours higher {higher / cases:.1%}, of {cases:,} state-weeks"
                )


if __name__ == "__main__":
    main()
