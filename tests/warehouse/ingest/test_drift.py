"""Feeds change under us. What is not needed changes nothing, and a few bad rows cost only themselves."""

import csv
import json
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.warehouse.tables import HEADERS, cells, table
from warehouse.errors import UserError
from warehouse.ingest.reading import LeftOut, read_file
from warehouse.ingest.streams import STREAMS

RELEASED = date(2025, 12, 19)
WEEKS = [date(2025, 9, 27) + timedelta(weeks=step) for step in range(12)]
GRID = [(n, state, week) for n, (state, week) in enumerate((s, w) for s in ("Iowa", "Maine") for w in WEEKS)]
quick = settings(max_examples=6, derandomize=True, deadline=None, database=None)


@dataclass(frozen=True)
class Feed:
    """A table, and by their place the columns that we do not need and those in which junk spoils the row."""

    stream: str
    header: str
    line: str
    unneeded: tuple[int, ...]
    vital: tuple[int, ...]

    def rows(self):
        lines = (
            self.line.format(
                n=n + 1,
                state=state,
                week=week,
                number=40 + n % 12 - 1,
                wval=3 + n / 10,
                limited="Limited Coverage" * (state == "Maine"),
                result=("No Detection", "H5 Detection")[n % 2],
                sign="-+"[n % 2],
            )
            for n, state, week in GRID
        )
        return [self.header.split(","), *(row.split(",") for line in lines for row in line.split("\n"))]


SAMPLES = "state,site,sample_collect_date,pcr_target,pcr_target_avg_conc,sample_type"
HUB = "as_of,target,target_end_date,location,observation,weekly_rate"
FEEDS = {
    "states": Feed(
        "wastewater", HEADERS["wastewater"], "{state},{week},All Results,{wval},2,3,Low,{limited}", (2, 4, 5, 6), (1, 3)
    ),
    "stale header": Feed(
        "wastewater",
        HEADERS["wastewater"],
        "{week},All Results,{state},{wval},Low,{limited},2,3",
        (2, 4, 5, 6, 7),
        (0, 3),
    ),
    "sites": Feed(
        "wastewater",
        "state_territory,site,population_served,week_end,pathogen_target,site_wval,source",
        "{state},1,90000,{week},Influenza A virus,{wval},CDC",
        (6,),
        (3, 5),
    ),
    "samples": Feed("wastewater", SAMPLES, "{state},1,{week},fluav,{n}00,grab", (5,), (2, 4)),
    "ed": Feed("ed", HEADERS["ed"] + ",trend", "{week},{state},All,{wval},Rising", (4,), (0, 3)),
    "ed of flusight": Feed("ed", "date,location_name,value,location", "{week},{state},0.0{n},1", (3,), (0, 2)),
    "ed of a hub": Feed("ed", HUB, "2025-12-13,wk inc flu prop ed visits,{week},{state},0.0{n},", (5,), (2, 4)),
    "hosp": Feed("hosp", HEADERS["hosp"] + ",totalconfc19newadm", "{week},{state},{n},0.9,7", (4,), (0, 2)),
    "hosp of flusight": Feed(
        "hosp", "date,location,location_name,value,weekly_rate", "{week},1,{state},{n},2", (1,), (0, 3)
    ),
    "hosp of a hub": Feed("hosp", HUB, "2025-12-13,wk inc flu hosp,{week},{state},{n},2", (5,), (2, 4)),
    "pos": Feed("pos", HEADERS["pos"], "States,{state},2025,{number},90,{n},1", (0,), (2, 3, 4, 5)),
    "delphi": Feed(
        "pos",
        "signal,geo_value,reference_time,value,fill_method",
        "total_specimens,{state},{week},90,a\npositive_a,{state},{week},{n},a\npositive_b,{state},{week},1,a",
        (4,),
        (2, 3),
    ),
    "ili": Feed(
        "ili", "REGION TYPE,REGION,YEAR,WEEK,%UNWEIGHTED ILI", "States,{state},2025,{number},{wval}", (0,), (2, 3, 4)
    ),
    "h5 map": Feed("h5", HEADERS["h5"] + ",week_end,Counties", "ID:{n},{state},{result},{week},Ash", (4,), (3,)),
    "h5 samples": Feed("h5", SAMPLES, "{state},1,{week},fluav a h5,{n}00,grab", (5,), (2, 4)),
    "h5 dated": Feed("h5", "Sewershed,State,County,DateDT,StatusDT", "ID:{n},{state},Ash,{week},{sign}", (2,), (3,)),
    "dairy": Feed("dairy", HEADERS["dairy"] + ",Production", "{week},{state},H {n},Cattle,Dairy", (4,), (0,)),
}


def read(folder, feed, rows, as_json=False, **options):
    path = folder / "feed"
    with path.open("w", newline="") as file:
        if as_json:
            records = (dict(zip(rows[0], row, strict=True)) if len(row) > 1 else None for row in rows[1:])
            file.writelines((json.dumps(record) if record else '{"cut') + "\n" for record in records)
        else:
            csv.writer(file).writerows(rows)
    return read_file(feed.stream, path, RELEASED, **options)


def test_there_is_a_feed_for_every_stream():
    assert {feed.stream for feed in FEEDS.values()} == set(STREAMS)


@pytest.mark.parametrize("name", FEEDS)
@quick
@given(data=st.data())
def test_columns_that_are_not_needed_may_be_added_moved_repeated_or_relabelled(tmp_path_factory, name, data):
    feed, folder = FEEDS[name], tmp_path_factory.getbasetemp()
    columns = [list(column) for column in zip(*feed.rows(), strict=True)]
    for place in data.draw(st.sets(st.sampled_from(feed.unneeded))):
        columns[place][0] = f"Renamed {place}"
    columns.append(columns[data.draw(st.sampled_from(feed.unneeded))])
    added = data.draw(st.sampled_from(["", "7", "new, with a comma", "two\nlines", "2025-12-18"]))
    columns.append(["Added", *[added] * (len(columns[0]) - 1)])
    rows = [list(row) for row in zip(*data.draw(st.permutations(columns)), strict=True)]
    footer = data.draw(st.sampled_from([[], [["Source: CDC"]], [[], ["* Data are preliminary", " and may change"]]]))
    drifted = read(folder, feed, rows + footer)
    pd.testing.assert_frame_equal(drifted.rows, read(folder, feed, feed.rows()).rows)


@pytest.mark.parametrize("name", FEEDS)
@quick
@given(data=st.data(), as_json=st.booleans())
def test_a_few_bad_rows_are_listed_and_the_rest_reads_as_without_them(tmp_path_factory, name, data, as_json):
    feed, folder = FEEDS[name], tmp_path_factory.getbasetemp()
    rows = feed.rows()
    bad = sorted(data.draw(st.sets(st.integers(1, len(rows) - 1), min_size=1, max_size=3)))
    expected = read(folder, feed, [row for place, row in enumerate(rows) if place not in bad]).rows
    for place in bad:
        junk = data.draw(st.sampled_from(["?!", "12abc", "2031-01-04", None]))
        if junk:
            rows[place][data.draw(st.sampled_from(feed.vital))] = junk
        else:
            rows[place] = ["cut"]
    reading = read(folder, feed, rows, as_json, skip_bad_rows=True)
    pd.testing.assert_frame_equal(reading.rows, expected)
    assert [row.where for row in reading.left_out] == [f"record {n}" if as_json else f"line {n + 1}" for n in bad]
    with pytest.raises(UserError, match="--skip-bad-rows"):
        read(folder, feed, rows, as_json)


@pytest.mark.parametrize("name", FEEDS)
def test_a_column_that_is_wrong_in_a_third_of_its_rows_refuses_the_file(tmp_path, name):
    feed = FEEDS[name]
    rows = feed.rows()
    for row in rows[1::3]:
        row[feed.vital[-1]] = "?!"
    with pytest.raises(UserError, match="whole file is in doubt"):
        read(tmp_path, feed, rows, skip_bad_rows=True)


def skipping(tmp_path, stream, *lines, **options):
    return read_file(stream, table(tmp_path, stream, *lines, **options), RELEASED, skip_bad_rows=True)


def test_all_rows_that_conflict_are_left_out_with_their_state_and_week(tmp_path):
    reading = skipping(tmp_path, "hosp", "2025-11-01,IA,5,", "2025-11-01,ME,7,", "2025-11-01,IA,6,")
    assert cells(reading.rows, "state", "admissions") == [("ME", 7)]
    cause = "IA 2025-11-01 is also on line {}, with other values. Remove the duplicate that is wrong."
    assert reading.left_out == [
        LeftOut("line 2", cause.format(4), "IA", date(2025, 11, 1)),
        LeftOut("line 4", cause.format(2), "IA", date(2025, 11, 1)),
    ]


def test_stray_quotes_cost_their_own_rows_and_not_those_between(tmp_path):
    lines = [f"{week},IA,5,0.9" for week in WEEKS]
    for place in (2, 7):
        lines[place] = lines[place].replace("0.9", '"0.9')
    reading = skipping(tmp_path, "hosp", *lines)
    assert [row.where for row in reading.left_out] == ["line 4", "line 9"] and len(reading.rows) == 10


def test_a_wrong_unit_does_not_pass_as_a_few_bad_rows(tmp_path):
    shares = [30, 45, 60, 70, 80, 85, 90, 95, 99, 140, 98, 70]
    with pytest.raises(UserError, match="above 100"):
        skipping(tmp_path, "ed", *(f"{week},Iowa,All,{share}" for week, share in zip(WEEKS, shares, strict=True)))
    with pytest.raises(UserError, match="fraction"):
        skipping(tmp_path, "ed", "2025-01-04,Iowa,All,0.07", "2025-07-05,Iowa,All,0.001")


def test_county_rows_do_not_water_down_the_share_of_bad_state_rows(tmp_path):
    states = [f"{week},Iowa,All,{'?' if step % 2 else 2}" for step, week in enumerate(WEEKS)]
    with pytest.raises(UserError, match="6 of 12 rows"):
        skipping(tmp_path, "ed", *states, *(f"{WEEKS[0]},Iowa,County {n},2" for n in range(500)))


def test_a_bad_cell_has_no_say_in_how_its_column_is_read(tmp_path):
    reading = skipping(tmp_path, "hosp", '2025-11-01,TX,"2,000",', '2025-11-08,TX,"4,5",', '2025-11-15,TX,"3,000",')
    assert list(reading.rows.admissions) == [2000, 3000]


@pytest.mark.parametrize("cell", ["soon", "-3", "93"])
def test_an_unreadable_optional_cell_is_only_blanked(tmp_path, cell):
    reading = read_file("hosp", table(tmp_path, "hosp", "2025-11-01,IA,5,0.5", f"2025-11-08,IA,6,{cell}"))
    assert cells(reading.rows, "admissions", "hospitals_reporting_pct") == [(5, 50), (6, None)]
    assert "line 3" in reading.notes[0]


def test_new_levels_coverages_and_periods_refuse_nothing_and_never_pass_for_adequate(tmp_path):
    lines = [
        "Iowa,2025-11-01,Everything,7,1,1,Medium,Sparse",
        "Maine,2025-11-01,Everything,1,1,1,Very Low,",
        "Maine,2025-11-01,2 Years,1,1,1,Very Low,",
    ]
    reading = read_file("wastewater", table(tmp_path, "wastewater", *lines))
    assert cells(reading.rows, "level", "is_limited_coverage") == [("Moderate", True), ("Very Low", False)]
    assert all(word in " ".join(reading.notes) for word in ("Everything", "Medium", "Sparse"))


def test_a_cell_added_to_the_rows_alone_does_not_pass_for_the_states_wval(tmp_path):
    lines = [f"2025-11-01,All Results,South,{state},3.5,Low,,2,3" for state in ("Texas", "Georgia")]
    assert list(skipping(tmp_path, "wastewater", *lines).rows.wval) == [3.5, 3.5]


@pytest.mark.parametrize(("result", "tested"), [("Pending", 1), ("Presumptive Positive", 0)])
def test_an_unknown_h5_result_is_never_a_non_detect(tmp_path, result, tested):
    reading = read_file("h5", table(tmp_path, "h5", "ID:1,Iowa,No Detection", f"ID:2,Iowa,{result}"), RELEASED)
    assert cells(reading.rows, "sites_tested", "sites_detected") == [(tested, 0)]
    assert result in reading.notes[0]


def test_an_unknown_verdict_on_an_h5_sample_is_no_non_detect(tmp_path):
    header = "state,site,sample_collect_date,pcr_target,pcr_target_detect,pcr_target_avg_conc"
    reading = skipping(tmp_path, "h5", "ia,1,2025-11-04,H5,held,0", "ia,2,2025-11-04,H5,yes,lots", header=header)
    assert cells(reading.rows, "sites_tested", "sites_detected") == [(1, 1)]


def test_a_list_in_a_json_record_is_not_taken_for_the_table(tmp_path):
    records = [{"weekendingdate": "2025-11-01", "state": code, "admissions": 4, "tags": []} for code in ("IA", "ME")]
    (tmp_path / "feed").write_text(json.dumps(records))
    assert list(read_file("hosp", tmp_path / "feed").rows.state) == ["IA", "ME"]
