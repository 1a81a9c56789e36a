"""How a home grows over a simulated year, with three pathogens, 663 areas and a run for every Friday.

    python benchmarks/growth.py NEW_HOME [--weeks 52]

Models have their usual size but few steps, and no text encoder. A home that exists is only measured.
"""

import argparse
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

from warehouse.home import Home
from warehouse.schema import ahead_tables
from warehouse.schema.pathogen_schemas import present, schema_of
from warehouse.simulator import simulate
from warehouse.store import published
from warehouse.store.database import BLOCK_BYTES

LAST_FRIDAY = date(2025, 12, 19)
AREAS_PER_STATE = 13
QUICK_MODEL = """
[encoder]
model = "none"
[posterior]
steps = 40
friday_copies = 2
[routing]
steps = 50
[retraining]
max_ece = 1
max_loss_increase = 1
"""


def replay(home: Home, weeks: int) -> None:
    home.root.mkdir(parents=True)
    home.settings_file.write_text(QUICK_MODEL, encoding="utf-8")
    simulate(releases := home.root / "releases", releases=weeks, areas=AREAS_PER_STATE)
    span = ["--start", str(LAST_FRIDAY - timedelta(weeks=weeks - 1)), "--end", str(LAST_FRIDAY)]
    command = [sys.executable, "-m", "orchestration.cli", "replay", "--from", str(releases), *span]
    subprocess.run([*command, "--home", str(home.root)], check=True)


def ahead_bytes(home: Home) -> int:
    """The blocks that hold any part of these tables."""
    with published.connect(home) as con:
        tables = [f"{schema_of(one)}.{table.name}" for one in present(con) for table in ahead_tables.RELATIONS]
        blocks = " UNION ".join(f"SELECT block_id FROM pragma_storage_info('{name}')" for name in tables)
        return BLOCK_BYTES * con.execute(f"SELECT count(*) FROM ({blocks})").fetchall()[0][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--weeks", type=int, default=52)
    options = parser.parse_args()
    home = Home.locate(options.home)
    if not home.root.exists():
        replay(home, options.weeks)
    for part in ("raw", "pipeline", "published", "models*", "dagster"):
        files = [path for path in home.root.glob(f"{part}/**/*") if path.is_file() and not path.is_symlink()]
        print(f"| `{part}` | {sum(path.stat().st_size for path in files) / 1e6:.0f} MB |")
    print(f"| Of `pipeline`, paths, areas' outlooks, the peak and triggers | {ahead_bytes(home) / 1e6:.0f} MB |")


if __name__ == "__main__":
    main()
