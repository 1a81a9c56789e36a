"""How much a year of weekly national site tables adds to the warehouse: `python benchmarks/local_rows.py`.

The rows are generated. Each release adds a week, and restates all history of a twentieth of the sites; two releases
restate every value, as CDC's resets of its baselines do.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from bsli.catalog.places import STATES
from warehouse.home import Home
from warehouse.store import local_rows
from warehouse.store.database import writing
from warehouse.transactions import transaction

SITES, WEEKS, RELEASES = 2500, 230, 52


def main() -> None:
    rng, weeks = np.random.default_rng(0), pd.date_range("2022-01-01", periods=WEEKS + RELEASES, freq="7D")
    sites = pd.DataFrame(
        {
            "state": rng.choice([state.code for state in STATES], SITES),
            "site": [str(number) for number in range(SITES)],
            "population": rng.integers(3_000, 2_000_000, SITES).astype(float),
            "counties": [f"County {number}" for number in range(SITES)],
            "source": "Generated",
        }
    ).astype(dict.fromkeys(("state", "site", "counties", "source"), "category"))
    wval, offered, started = rng.lognormal(size=(SITES, len(weeks))), 0, time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch))
        for release in range(RELEASES):
            restated = rng.random(SITES) < (1 if release in (20, 40) else 0.05)
            wval[restated] = rng.lognormal(size=wval[restated].shape)
            known = WEEKS + release
            rows = sites.loc[sites.index.repeat(known)].assign(
                week_end=np.tile(weeks[:known], SITES), wval=wval[:, :known].ravel()
            )
            offered += len(rows)
            with writing(home) as con, transaction(con):
                local_rows.save(con, "wastewater", f"release-{release}", rows)
        with writing(home) as con:
            [(stored,)] = con.execute("SELECT count(*) FROM wastewater_sites_versions").fetchall()
        print(f"{RELEASES} releases, {offered:,} rows offered, {stored:,} stored")
        print(
            f"{home.private_db.stat().st_size / 1e6:.0f} MB, {(time.monotonic() - started) / RELEASES:.1f} s a release"
        )


if __name__ == "__main__":
    main()
