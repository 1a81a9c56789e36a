"""Christmas 2025 as it happened: on Friday only NHSN's preliminary table had the week, and visits came on Monday."""

import re
import shutil

import pytest

from tests.real_encoder import minilm_folder
from tests.support import bsli, new_home, query

MASKS = "[[triggers]]\nname = 'Masks'\nplace = 'CO'\non_from = 3\n"


@pytest.fixture(scope="module")
def emails(real_cdc, real_home, tmp_path_factory):
    """By day and place."""
    if not (real_cdc / "holidays").is_dir():
        pytest.skip(f"the holiday releases are not at {real_cdc / 'holidays'}")
    folder = tmp_path_factory.mktemp("holidays")
    for release in (*real_cdc.glob("releases/*/*"), *real_cdc.glob("holidays/*/*")):
        (folder / "releases" / release.parent.name).mkdir(parents=True, exist_ok=True)
        (folder / "releases" / release.parent.name / release.name).symlink_to(release)
    root = shutil.copytree(real_home.root, folder / "home", symlinks=True)
    home, found = new_home(root, MASKS, minilm_folder(), small=False, outlook=True), {}
    for day in ("2025-12-26", "2025-12-29"):
        bsli("run", "--from", folder / "releases", "--as-of", day, home=home)
        for place, option in {"US": (), "CO": ("--state", "CO")}.items():
            bsli("export", *option, "--out", folder / day / place, home=home)
            found[day, place] = next((folder / day / place).glob("*.txt")).read_text(encoding="utf-8")
    assert query(home, "SELECT DISTINCT week_end::VARCHAR FROM latest_decisions") == [("2025-12-20",)]
    return found


def test_christmas_friday_brings_no_good_news_and_monday_shows_why(emails):
    friday, monday = emails["2025-12-26", "US"], emails["2025-12-29", "US"]
    assert "Data is late. Missing this week: emergency visits" in friday
    assert not re.search("down (from|by)|in none|no surge", friday)
    [(least, unknown)] = re.findall(r"in surge in at least (\d+) of 51 .*?(\d+) more may be in surge", friday)
    [later] = re.findall(r"in surge in (?:at least )?(\d+) of 51", monday)
    assert int(least) <= 35 <= int(later) <= int(least) + int(unknown)

    colorado = emails["2025-12-26", "CO"]
    assert "Admissions were 511, up 81% from 283" in colorado
    assert "no value this week; it was on in the week ending 13 Dec 2025, and is likely on now (>95%)" in colorado
    on_monday = emails["2025-12-29", "CO"]
    assert "at a record high: 6.96%" in on_monday and "season was 5.89%" in on_monday
    assert "“Masks” is still on" in on_monday
