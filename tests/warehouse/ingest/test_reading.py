import csv
import gzip
import io
import json
import lzma
import zipfile
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.warehouse.tables import HEADERS, cells, table
from warehouse.errors import UserError
from warehouse.ingest.readers import json_records, unpacking
from warehouse.ingest.reading import read_file

NAMES = HEADERS["hosp"].split(",")
ROWS = [["2024-01-13", "TX", "2345", "0.5"], ["2024-01-06", "CO", "17", "0.925"], ["2024-01-06", "TX", "", ""]]
EXPECTED = [("CO", "2024-01-06", 17, 92.5), ("TX", "2024-01-06", None, None), ("TX", "2024-01-13", 2345, 50)]


def as_csv(names=NAMES, rows=ROWS, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([names, *rows])
    return out.getvalue()


def respelled(spellings, **dialect):
    return as_csv(rows=[[spellings.get(cell, cell) for cell in row] for row in ROWS], **dialect).encode()


def as_zip(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return out.getvalue()


def as_workbook():
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("Data")
    sheet.append(["Admissions"])
    sheet.append(NAMES)
    for day, state, count, share in ROWS:
        sheet.append([date.fromisoformat(day), state, int(count) if count else None, float(share) if share else None])
    sheet["D3"].number_format = "0%"
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


RECORDS = [{name: cell for name, cell in zip(NAMES, row, strict=True) if cell} for row in reversed(ROWS)]
LABELS = [
    "Week Ending Date",
    "GEOGRAPHIC AGGREGATION",
    "Total Influenza Admissions",
    "% Hospitals Reporting Influenza Admissions",
]
SAVED = {
    "plain": as_csv().encode(),
    "bom": as_csv().encode("utf-8-sig"),
    "utf16 with tabs": as_csv(delimiter="\t").encode("utf-16"),
    "utf16 without a mark": as_csv().encode("utf-16-be"),
    "code page, title and empty rows": ("Données \u2013 2024\n\n" + as_csv() + ",,,\n \n").encode("cp1252"),
    "old mac line ends": as_csv(lineterminator="\r").encode(),
    "labels in another order": as_csv(LABELS[::-1], [row[::-1] for row in ROWS]).encode(),
    "decimal commas": respelled({"2345": "2.345", "0.5": "0,5", "0.925": "0,925"}, delimiter=";"),
    "thousands commas": respelled({"2345": "2,345"}),
    "thousands spaces": respelled({"2345": "2\u00a0345"}),
    "percent signs": respelled({"0.5": "50%", "0.925": "92.5 %"}),
    "month first": respelled({"2024-01-13": "1/13/24", "2024-01-06": "1/6/2024 12:00:00 AM"}),
    "day first": respelled({"2024-01-13": "13.01.2024", "2024-01-06": "06.01.2024"}),
    "month names": respelled({"2024-01-13": "13-Jan-24", "2024-01-06": "Saturday, January 6, 2024"}),
    "timestamps and serials": respelled({"2024-01-13": "2024-01-13T00:00:00.000", "2024-01-06": "45297"}),
    "names and fips": respelled({"TX": " texas ", "CO": "8", "": "NA"}),
    "pasted twice": (as_csv() * 2).encode(),
    "gz": gzip.compress(as_csv().encode()),
    "xz": lzma.compress(as_csv().encode()),
    "zip": as_zip(export=as_csv()),
    "json without nulls": json.dumps(RECORDS).encode(),
    "json lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "parquet": pd.read_csv(io.StringIO(as_csv()), parse_dates=[0]).to_parquet(),
    "xlsx": as_workbook(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_gives_the_same_rows_however_it_was_saved(tmp_path, form):
    path = tmp_path / "download"
    path.write_bytes(SAVED[form])
    reading = read_file("hosp", path)
    assert cells(reading.rows, "state", "week_end", "admissions", "hospitals_reporting_pct") == EXPECTED
    assert reading.notes == []


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("2024-01-06,CO,18,0.9", "CO 2024-01-06 is also on line 2"),
        ("2024-01-13,CO,many,0.9", "'many' is not a number"),
        ("2024-01-13,CO,-1,0.9", "negative"),
        ("2024-01-13,CO,4.68,0.9", "not a whole number"),
        ("2024-01-14,CO,4,0.9", "not a Saturday"),
        ("2024-02-31,CO,4,0.9", "not a date"),
        (",CO,4,0.9", "is empty"),
        ("2024-01-13,CO", "cut short"),
        ("2024-01-13,CO,1,234,0.9", "5 cells"),
        ('2024-01-13,CO,4,"0.9', "quoting is broken"),
    ],
)
def test_a_bad_row_is_refused_with_file_line_and_cause(tmp_path, line, cause):
    path = table(tmp_path, "hosp", "2024-01-06,CO,17,0.9", "", "2024-01-06,USA,17,0.9", line)
    with pytest.raises(UserError, match=rf"table\.csv, line 5: .*{cause}.*--skip-bad-rows"):
        read_file("hosp", path)


def test_line_numbers_count_titles_and_cells_that_span_lines(tmp_path):
    header = "Title\n" + HEADERS["ed"] + ",note"
    path = table(tmp_path, "ed", '2024-01-06,Ohio,All,2,"two\nlines"', "2024-01-13,Ohio,All,101,", header=header)
    with pytest.raises(UserError, match=r"line 5: .*above 100"):
        read_file("ed", path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"<html><body>Service unavailable</body></html>", "web page"),
        (HEADERS["hosp"].encode(), "no rows"),
        (HEADERS["ed"].encode(), "columns of the ed stream"),
        (b"weekendingdate,jurisdiction\n2024-01-06,CO", "needs the column totalconfflunewadm"),
        (as_csv([*NAMES[:3], "Jurisdiction"]).encode(), "more than once"),
        (SAVED["gz"][:-12], "cannot be unpacked"),
        (SAVED["json without nulls"][:-12], "cut short"),
        (SAVED["parquet"][:-12], "damaged"),
        (SAVED["xlsx"].replace(b"sheet2.xml", b"sheet2.xml\xff", 1), "workbook is damaged"),
        (as_zip(one="a", two="b"), "one.csv, two.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, content, cause):
    path = tmp_path / "download"
    path.write_bytes(content)
    with pytest.raises(UserError, match=f"download: .*{cause}"):
        read_file("hosp", path)


@pytest.mark.parametrize(
    ("limit", "form"),
    [("MAX_FILE_BYTES", "plain"), ("MAX_UNPACKED_BYTES", "xz"), ("MAX_WORKBOOK_BYTES", "xlsx"), ("MAX_ROWS", "plain")],
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, form):
    monkeypatch.setattr(unpacking, limit, 2)
    (tmp_path / "large").write_bytes(SAVED[form])
    with pytest.raises(UserError, match="the limit"):
        read_file("hosp", tmp_path / "large")


def test_a_comma_that_could_mean_either_is_refused(tmp_path):
    with pytest.raises(UserError, match="decimal comma or a thousands comma"):
        read_file("ed", table(tmp_path, "ed", '2024-01-06,Ohio,All,"1,234"'))


def test_unknown_places_are_reported_and_territories_are_not(tmp_path):
    places = ("CO", "Colorda", "PR", "USA", "Region 8")
    reading = read_file("hosp", table(tmp_path, "hosp", *(f"2024-01-06,{place},1,1" for place in places)))
    assert list(reading.rows.state) == ["CO"]
    assert reading.notes == ["Left out the rows of unknown places: 'Colorda'."]


def test_the_clinical_table_is_taken_from_fluviews_zip(tmp_path):
    clinical = HEADERS["pos"] + "\nStates,Ohio,2024,1,200,30,10"
    (tmp_path / "fluview.zip").write_bytes(as_zip(ILINet="other", ICL_NREVSS_Clinical_Labs=clinical))
    assert cells(read_file("pos", tmp_path / "fluview.zip").rows, "state", "positivity_pct") == [("OH", 20)]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    counts=st.dictionaries(st.integers(0, 300), st.integers(0, 2_000_000), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    date_format=st.sampled_from(["%Y-%m-%d", "%d-%b-%y", "%Y/%m/%d", "%B %d, %Y", "%Y%m%d"]),
    number_format=st.sampled_from(["d", "_d", ",d", ".1f", ",.2f"]),
)
def test_any_counts_survive_any_spelling(tmp_path_factory, counts, delimiter, encoding, date_format, number_format):
    weeks = {date(2020, 1, 4) + timedelta(weeks=step): count for step, count in counts.items()}
    rows = [
        [week.strftime(date_format), "OH", format(count, number_format).replace("_", " "), ""]
        for week, count in weeks.items()
    ]
    path = tmp_path_factory.getbasetemp() / "spelled"
    path.write_bytes(as_csv(rows=rows, delimiter=delimiter).encode(encoding))
    expected = [(str(week), count) for week, count in sorted(weeks.items())]
    assert cells(read_file("hosp", path).rows, "week_end", "admissions") == expected


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(form=st.sampled_from(sorted(SAVED)), where=st.floats(0, 1), junk=st.binary(max_size=6), cut=st.integers(0, 9))
def test_a_damaged_file_gives_rows_or_a_message_and_never_a_crash(tmp_path_factory, form, where, junk, cut):
    place = int(where * len(SAVED[form]))
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(SAVED[form][:place] + junk + SAVED[form][place + cut :])
    try:
        assert set(read_file("hosp", path).rows.state) <= {"CO", "TX"}
    except UserError as error:
        assert str(path) in str(error)


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused_early(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_DOCUMENT_BYTES", 2**20)
    (tmp_path / "bomb").write_bytes(gzip.compress(b"\n" * 2**26))
    with pytest.raises(UserError, match="over 500 times its size"):
        read_file("hosp", tmp_path / "bomb")


@pytest.mark.parametrize("document", [RECORDS, {"count": 3, "rows": RECORDS}], ids=["list", "wrapped"])
def test_json_records_may_span_the_pieces_in_which_the_file_is_read(tmp_path, monkeypatch, document):
    monkeypatch.setattr(json_records, "_CHUNK", 50)
    (tmp_path / "download").write_text(json.dumps(document, indent=1))
    rows = read_file("hosp", tmp_path / "download").rows
    assert cells(rows, "state", "week_end", "admissions", "hospitals_reporting_pct") == EXPECTED
    (tmp_path / "download").write_text(json.dumps(document)[:-1])
    with pytest.raises(UserError, match="cut short"):
        read_file("hosp", tmp_path / "download")


def test_text_that_depends_on_a_guessed_code_page_is_reported(tmp_path):
    (tmp_path / "herds").write_bytes(f"{HEADERS['dairy']}\n2024-04-23,New Mexico,Doña Ana 1,Cattle".encode("cp1252"))
    reading = read_file("dairy", tmp_path / "herds")
    assert list(reading.rows.herd_id) == ["Doña Ana 1"] and "read as cp1252" in reading.notes[0]


def test_hospitals_reporting_may_be_in_percent_throughout(tmp_path):
    (tmp_path / "download").write_bytes(respelled({"0.5": "50", "0.925": "92.5"}))
    rows = read_file("hosp", tmp_path / "download").rows
    assert cells(rows, "state", "week_end", "admissions", "hospitals_reporting_pct") == EXPECTED
