"""Counts the suspect values in a folder of releases, and prints the table in docs/method.md.

python benchmarks/suspects.py RELEASES
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.streams import VALUE_COLUMNS
from bsli.data.suspects import find_suspects
from warehouse.errors import UserError
from warehouse.ingest.reading import read_file
from warehouse.release_folder import list_releases

Frames = dict[str, pd.DataFrame]
_WEEK = pd.Timedelta(weeks=1)


def releases_of(folder: Path, pathogen: Pathogen) -> Iterator[tuple[str, Frames]]:
    """Each release's stream, and all the streams as they were known once it had come."""
    known: Frames = {}
    for release in list_releases(folder):
        owner, stream = FILE_STREAMS[release.stream]
        is_shared = owner == INFLUENZA.name and stream in pathogen.columns
        if stream in VALUE_COLUMNS and (owner == pathogen.name or is_shared):
            with suppress(UserError):
                known = known | {stream: read_file(stream, release.path, skip_bad_rows=True, pathogen=pathogen).rows}
                yield stream, known


def onsets(visits: pd.DataFrame, pathogen: Pathogen) -> set[tuple[str, date]]:
    """The weeks in which a state's settled share left baseline or reached a surge, and stayed there for the next."""
    share = visits.pivot(index="week_end", columns="state", values="ed_pct").asfreq("7D")
    crossings = [
        (share >= level) & (share.shift(1) < level) & (share.shift(-1) >= level)
        for level in (pathogen.low_pct, pathogen.high_pct)
    ]
    return {(state, week.date()) for (week, state), crosses in (crossings[0] | crossings[1]).stack().items() if crosses}


def until(frames: Frames, week: pd.Timestamp) -> Frames:
    return {name: frame[frame["week_end"] <= week] for name, frame in frames.items()}


def caught(frames: Frames, pathogen: Pathogen, stream: str) -> str:
    """The share of planted faults that are found, in two states above baseline in every second week."""
    frame, column, found, rng = frames[stream], VALUE_COLUMNS[stream], Counter[float](), np.random.default_rng(0)
    is_active = (frame[column] >= pathogen.low_pct) & (frame["week_end"] >= frames["ed"]["week_end"].min() + 4 * _WEEK)
    planted = 0
    for week, rows in list(frame[is_active].groupby("week_end"))[::2]:
        chosen = rows.sample(min(2, len(rows)), random_state=rng)
        recent = {name: one[one["week_end"] > week - 6 * _WEEK] for name, one in until(frames, week).items()}
        planted += len(chosen)
        for factor in (10, 0.1, 0):
            faulty = recent[stream].copy()
            faulty.loc[chosen.index, column] *= factor
            held = {one.suspect_id for one in find_suspects(recent | {stream: faulty}, pathogen)}
            found[factor] += sum(f"{stream}-{state}-{week.date()}" in held for state in chosen["state"])
    return f"{', '.join(f'{found[factor] / planted:.0%}' for factor in (10, 0.1, 0))} of {planted}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("releases", type=Path)
    folder = parser.parse_args().releases
    for pathogen in PATHOGENS.values():
        count, new = 0, []
        for stream, known in releases_of(folder, pathogen):
            values = known[stream].dropna(subset=VALUE_COLUMNS[stream])
            week = values["week_end"].max()
            count += (values["week_end"] == week).sum()
            new += [
                one for one in find_suspects(known, pathogen) if (one.stream, one.week_end) == (stream, week.date())
            ]
        began = onsets(known["ed"], pathogen)
        # Few weeks have real first prints, so each onset is also judged as the newest week of settled history.
        at_onsets = [
            one
            for week in sorted({week for _, week in began})
            for one in find_suspects(until(known, pd.Timestamp(week)), pathogen)
            if one.week_end == week
        ]
        held = {one.suspect_id: one for one in (*new, *at_onsets) if (one.state, one.week_end) in began}
        cells = (
            pathogen.heading,
            f"{len(new)} of {count:,}",
            f"{len(held)} at {len(began)} onsets",
            *(caught(known, pathogen, stream) for stream in ("ed", "hosp")),
        )
        print(f"| {' | '.join(map(str, cells))} |")
        print(
            *(f"    new: {one.words}" for one in new), *(f"    onset: {one.words}" for one in held.values()), sep="\n"
        )


if __name__ == "__main__":
    main()
