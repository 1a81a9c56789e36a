"""The recipe in docs/architecture.md, followed to the letter in a copy of the source."""

import csv
import os
import re
import shutil
import subprocess
import sys

from tests.released.signatures import PACKAGES
from tests.support import ROOT, new_home


def test_one_declaration_and_one_normaliser_give_a_traced_decision_that_queries_the_stream(
    simulated_releases, tmp_path
):
    recipe = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("## Adding a stream")[2]
    declaration, normaliser = re.findall(r"```python\n(.*?)```", recipe, re.DOTALL)[:2]
    source = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package)
    catalog = source / "bsli" / "catalog" / "streams.py"
    catalog.write_text(catalog.read_text().replace("\n)\n\nDECLARED", f"\n{declaration},)\n\nDECLARED"))
    (source / "warehouse" / "ingest" / "streams" / "absence.py").write_text(normaliser)

    # Absences follow emergency visits exactly and cost a tenth as much, and the visits are two weeks late.
    releases = shutil.copytree(simulated_releases, tmp_path / "releases")
    (releases / "absence").mkdir()
    visits = csv.DictReader((releases / "ed" / "2025-12-19.csv").open())
    with (releases / "absence" / "2025-12-19.csv").open("w", newline="") as file:
        rows = ((row["geography"], row["week_end"], 2 * float(row["percent_visits_influenza"])) for row in visits)
        csv.writer(file).writerows([("State", "Week ending", "Percent absent"), *rows])
    for late in ("2025-12-12", "2025-12-19"):
        (releases / "ed" / f"{late}.csv").unlink()

    home = new_home(tmp_path / "home")

    def bsli(*arguments):
        command = [sys.executable, "-m", "orchestration.cli", *arguments, "--home", home.root]
        done = subprocess.run(command, cwd=source, env=os.environ | {"PYTHONPATH": ""}, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def ask(sql):
        return list(csv.reader(bsli("sql", "--csv", sql).splitlines()))[1:]

    bsli("run", "--from", releases)
    assert ask("SELECT count(DISTINCT subset), count(*) > 0 FROM subset_beliefs, (FROM absence LIMIT 1)") == [
        ["32", "True"]
    ]
    [[state, cost], *_] = ask("SELECT state, cost FROM latest_decisions WHERE evidence = 'WW+ABS' AND phase NOT NULL")
    assert cost == "0.1"
    told = bsli("explain", state)
    assert "Querying school absences was worth its cost" in told and "School absences" in told
