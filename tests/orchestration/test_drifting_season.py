"""Five real Fridays, with the feeds drifting under the replay in another way each week."""

import csv
import gzip
import io
import lzma

import pytest

from tests.support import bsli, new_home, query

FRIDAYS = ("2025-11-21", "2025-11-28", "2025-12-05", "2025-12-12", "2025-12-19")


def rename_category(rows):
    return [[cell.replace("No Data", "Limited/No Data").replace("Very Low", "Lowest") for cell in row] for row in rows]


def add_and_move_columns(rows):
    return [["note" if number == 0 else "provisional", *reversed(row)] for number, row in enumerate(rows)]


def add_place_and_bad_rows(rows):
    ohio = next(row for row in rows if row[1] == "OH" and row[0].startswith("2023-01-07"))
    return [*rows, ["2025-11-29", "Atlantis", *ohio[2:]], ["soon", *ohio[1:]], [*ohio[:2], "7", *ohio[3:]], ohio[:1]]


def spoil_an_old_week(rows):
    return [[*row[:2], "25000", *row[3:]] if row[0].startswith("2023-06-03") else row for row in rows]


def spoil_cells(rows):
    old = [row for row in rows if row[0] == "2023-03-04" and row[1] == "All Results"]
    old[0][3], old[1][3], old[2][2] = "pending", "-4", ""
    return rows


def cut_the_last_row_and_add_a_footer(rows):
    return [*rows[:-1], rows[-1][:3], ["Source: FluView"]]


DRIFT = {
    "wastewater/2025-11-21": rename_category,
    "ed/2025-11-26": add_and_move_columns,
    "hosp/2025-12-05": add_place_and_bad_rows,
    "hosp/2025-12-12": spoil_an_old_week,
    "wastewater/2025-12-19": spoil_cells,
    "pos/2025-12-19": cut_the_last_row_and_add_a_footer,
}


@pytest.mark.long
def test_every_friday_gets_calls_from_that_weeks_releases(real_cdc, tmp_path):
    folder, home = tmp_path / "releases", new_home(tmp_path / "home")
    for release in (real_cdc / "releases").glob("*/2025-1[12]-*"):
        name = f"{release.parent.name}/{release.name[:10]}"
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name not in DRIFT:
            (folder / name).symlink_to(release)
            continue
        text = (lzma if release.suffix == ".xz" else gzip).decompress(release.read_bytes()).decode("utf-8-sig")
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(DRIFT[name](list(csv.reader(io.StringIO(text)))))

    bsli("replay", "--from", folder, "--start", FRIDAYS[0], "--end", FRIDAYS[-1], home=home)

    assert query(home, "SELECT snapshot_id, reason FROM snapshots WHERE status <> 'accepted'") == []
    assert query(home, "SELECT as_of, message FROM checks WHERE name = 'data_is_fresh' AND NOT passed") == []
    calls = query(home, "SELECT as_of::VARCHAR, count(phase) FROM decisions WHERE budget = 1.2 GROUP BY 1 ORDER BY 1")
    assert [day for day, count in calls if count >= 35] == list(FRIDAYS), calls
    assert query(home, "SELECT phase FROM latest_decisions WHERE state = 'CO'") == [("surge",)]
    listed = "SELECT stream || '/' || released, count(*) FROM left_out_rows JOIN snapshots USING (snapshot_id, stream)"
    left_out = dict(query(home, f"{listed} GROUP BY 1"))
    assert set(left_out) == {"hosp/2025-12-05", "hosp/2025-12-12", "wastewater/2025-12-19", "pos/2025-12-19"}
    assert (left_out["hosp/2025-12-05"], left_out["hosp/2025-12-12"]) == (4, 51)
    assert query(home, "SELECT count(*) FROM hosp_as_of('2025-12-12') WHERE week_end = '2023-06-03'") == [(0,)]
