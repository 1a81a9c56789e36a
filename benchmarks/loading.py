"""Time and peak memory of `bsli import` on large generated tables, at a tenth of --rows and in full.

python benchmarks/loading.py [--rows 5000000] [--tables sites samples ed]
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from bsli.catalog.places import STATES
from warehouse.source import mark_simulated

# `i` numbers the rows: 200 weeks for each site or county. Every row of sites and samples goes into the result.
_ROWS = """
    SELECT i, i // 200 AS place, DATE '2025-12-13' - (7 * (i % 200))::INTEGER AS week_end,
        $states[1 + i // 200 % 51] AS state, hash(i) % 1000000007 / 1000000007 AS luck
    FROM range($rows) AS numbers(i)
"""
TABLES = {
    "sites": (
        "wastewater",
        """state AS state_territory, 'Adams, Brown' AS counties_served, 'ID:' || place AS site,
        1000 + place AS population_served, 'State_Territory' AS source, round(1 + 1.5 * luck, 2) AS site_wval,
        'Very Low' AS site_wval_category, '2022-01-01' AS date_included_in_wval, week_end,
        'Influenza A virus' AS pathogen_target, '2025-12-19 11:03' AS date_updated""",
    ),
    "samples": (
        "wastewater",
        """md5(i::VARCHAR) AS record_id, place AS site, lower(state) AS state_territory, 'State_Territory' AS source,
        1000 + place AS population_served, week_end - (i % 5)::INTEGER AS sample_collect_date, 1 AS major_lab_method,
        'fluav' AS pcr_target, if(luck < 0.4, 0, round(exp(4 + 8 * luck), 5)) AS pcr_target_avg_conc,
        'copies/l wastewater' AS pcr_target_units, 1100.0 AS lod_sewage,
        if(luck < 0.4, 'no', 'yes') AS pcr_target_detect""",
    ),
    "ed": (
        "ed",
        """week_end, state AS geography, if(place < 51, 'All', 'County ' || place) AS county,
        round(9 * luck, 2) AS percent_visits_covid, round(0.1 + 8 * luck, 2) AS percent_visits_influenza,
        'No Change' AS ed_trends_influenza, place AS fips""",
    ),
}


def write_table(path: Path, columns: str, rows: int) -> None:
    with duckdb.connect() as con:
        parameters = {"states": [state.code for state in STATES], "rows": rows, "path": str(path)}
        con.execute(f"COPY (SELECT {columns} FROM ({_ROWS})) TO $path (FORMAT csv)", parameters)


def measure(stream: str, path: Path, home: Path) -> tuple[float, float]:
    """Seconds and peak GB of the whole command, start-up and publishing included."""
    command = [sys.executable, "-m", "orchestration.cli", "import", stream, str(path), "--home", str(home)]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The import of {path} failed.")
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--tables", nargs="+", choices=list(TABLES), default=list(TABLES))
    arguments = parser.parse_args()
    print(f"{'table':<8}{'rows':>12}{'file MB':>9}{'seconds':>9}{'peak GB':>9}")
    for name in arguments.tables:
        stream, columns = TABLES[name]
        for rows in (arguments.rows // 10, arguments.rows):
            with TemporaryDirectory(prefix="bsli-loading-") as scratch:
                mark_simulated(Path(scratch))
                path = Path(scratch, stream, "2025-12-19.csv")
                path.parent.mkdir()
                write_table(path, columns, rows)
                seconds, peak = measure(stream, path, Path(scratch, "home"))
                print(f"{name:<8}{rows:>12,}{path.stat().st_size / 1e6:>9.0f}{seconds:>9.1f}{peak:>9.2f}", flush=True)


if __name__ == "__main__":
    main()
