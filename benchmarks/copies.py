"""The disk space of a home's published copies, against its private warehouse.

    python benchmarks/copies.py NEW_HOME [--from RELEASES] [--weeks 21]

It replays the Fridays up to 2025-12-19 with a small model, since the size of a model does not change the tables.
Without --from the releases are simulated. A home that exists is only measured.
"""

import argparse
import subprocess
import sys
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

from warehouse.home import Home
from warehouse.simulator import simulate

LAST_FRIDAY = date(2025, 12, 19)
SMALL_MODEL = """
pathogens = ["influenza"]
[encoder]
model = "none"
[posterior]
members = 2
folds = 2
width = 32
steps = 150
friday_copies = 2
learning_rate = 0.01
"""


def replay(home: Home, releases: Path | None, weeks: int) -> None:
    home.root.mkdir(parents=True)
    home.settings_file.write_text(SMALL_MODEL, encoding="utf-8")
    if releases is None:
        releases = home.root / "releases"
        simulate(releases, releases=weeks)
    span = ["--start", str(LAST_FRIDAY - timedelta(weeks=weeks - 1)), "--end", str(LAST_FRIDAY)]
    command = [sys.executable, "-m", "orchestration.cli", "replay", "--from", str(releases), *span]
    subprocess.run([*command, "--home", str(home.root)], check=True)


def megabytes(paths: Iterable[Path]) -> float:
    return sum(path.stat().st_size for path in paths if path.is_file() and not path.is_symlink()) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--from", dest="releases", type=Path)
    parser.add_argument("--weeks", type=int, default=21)
    options = parser.parse_args()
    home = Home.locate(options.home)
    if not home.root.exists():
        replay(home, options.releases, options.weeks)
    copies, private = megabytes([home.analyst_db, *home.published.rglob("*")]), megabytes([home.private_db])
    print(f"Published copies: {copies:.1f} MB. Private warehouse: {private:.1f} MB. Ratio: {copies / private:.2f}.")


if __name__ == "__main__":
    main()
