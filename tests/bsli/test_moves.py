"""Released import paths lead to today's modules, in every form of import."""

import subprocess
import sys

import pytest

from bsli.lifecycle.source_files import method_files


@pytest.mark.parametrize(
    "script",
    [
        "import warehouse.states, bsli.catalog.places as new; assert warehouse.states is new",
        "import console.report.week; from warehouse.report import runs; assert runs.Run is runs.DecidedRun",
        "from warehouse.reading.dates import parse_date; from warehouse.reading import read_file",
        "from warehouse.reading import dates, sheet; from warehouse.streams import ed; assert ed.Sheet is sheet.Sheet",
        "from warehouse import published as old; from warehouse.store import published; assert old is published",
    ],
)
def test_an_old_path_works_as_a_programs_first_import(script):
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_methods_hash_covers_its_folders_but_not_the_benchmark():
    names = {path.name for path in method_files()}
    assert {"config.py", "gates.py", "expected.py", "episodes.py"} <= names and "variants.py" not in names
