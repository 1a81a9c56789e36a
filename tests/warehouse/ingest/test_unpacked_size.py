"""Small files that stand for large tables. The limit is lowered, so that a failure here exhausts no machine."""

import json

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from orchestration.stages.evaluating.outlook_benchmark import read_hub
from warehouse.errors import UserError
from warehouse.ingest.readers import parquet_columns, unpacking
from warehouse.ingest.readers.cells import are_same_cells, only_marks, only_repeats, tidy
from warehouse.ingest.readers.formats import decode
from warehouse.ingest.readers.headers import SPARE, Header
from warehouse.ingest.readers.unpacking import Unreadable

MIB = 2**20
LONG, ROWS = "x" * 20_000, 2_000
TOO_LARGE = "unpacks to more than 4 MiB, the limit"
DELTA = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
# A pool must outlive every buffer that it gave out.
POOLS = []


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 4 * MIB)
    monkeypatch.setattr(parquet_columns, "_BATCH_BYTES", MIB)


@pytest.fixture
def pool():
    """Counts what Arrow allocates."""
    usual = pa.default_memory_pool()
    pa.set_memory_pool(counting := pa.proxy_memory_pool(usual))
    POOLS.append(counting)
    yield counting
    pa.set_memory_pool(usual)


def repeated(value, rows=ROWS):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), pa.array([value]))


def saved(folder, columns, **options):
    path = folder / "table.parquet"
    parquet.write_table(pa.table(columns), path, **{"store_schema": False, "write_statistics": False} | options)
    return path


def read(path, prefix=SPARE):
    def every_column(rows):
        return Header(0, None, {f"{prefix}{place}": place for place in range(len(rows[0]))}, {})

    return list(decode(path, path.parent, every_column).cells.values())


LARGE = {
    "dictionary": lambda: ({"a": repeated(LONG)}, {}),
    "dictionary in the schema": lambda: ({"a": repeated(LONG)}, {"store_schema": True}),
    "shared prefixes": lambda: ({"a": [LONG] * ROWS}, DELTA),
    "second page format": lambda: ({"a": [LONG] * ROWS}, DELTA | {"data_page_version": "2.0"}),
    "compressed": lambda: ({"a": [LONG] * ROWS}, {"use_dictionary": False, "compression": "zstd"}),
    "fixed length": lambda: ({"a": pa.array([LONG.encode()] * ROWS, pa.binary(len(LONG)))}, {}),
    "row groups": lambda: ({"a": repeated(LONG)}, {"row_group_size": 100}),
    "columns of text": lambda: ({f"a{n}": repeated("x" * 1000) for n in range(20)}, {}),
    "empty columns": lambda: ({f"a{n}": pa.nulls(50_000, pa.int64()) for n in range(100)}, {}),
}


@pytest.mark.parametrize("form", LARGE)
def test_a_parquet_file_is_refused_for_its_size_before_it_is_unpacked(tmp_path, request, form):
    columns, options = LARGE[form]()
    path = saved(tmp_path, columns, **options)
    assert path.stat().st_size < MIB / 8
    pool = request.getfixturevalue("pool")
    with pytest.raises(Unreadable, match=TOO_LARGE):
        read(path, "field")
    assert pool.max_memory() < 8 * MIB


def test_pages_that_are_packed_too_well_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_DOCUMENT_BYTES", MIB)
    with pytest.raises(Unreadable, match="over 500 times its size"):
        read(saved(tmp_path, {"a": [LONG] * 100}, use_dictionary=False, compression="zstd"))


def test_a_nested_column_is_never_read(tmp_path, request):
    lists = pa.ListArray.from_arrays([0, ROWS], repeated(LONG))
    records = pa.StructArray.from_arrays([lists, pa.array(["inner"])], ["list", "b"])
    path = saved(tmp_path, {"a": records, "a.b": ["outer"]})
    pool = request.getfixturevalue("pool")
    assert [column.to_pylist() for column in read(path)] == [["outer"]]
    with pytest.raises(Unreadable, match="the column a holds lists or records"):
        read(path, "field")
    assert pool.max_memory() < MIB


@pytest.mark.parametrize(
    "options",
    [
        {"store_schema": True, "write_statistics": True, "write_page_checksum": True},
        {"row_group_size": 700, "data_page_version": "2.0"},
        {"dictionary_pagesize_limit": 100, "write_batch_size": 10},
        {"use_dictionary": False},
        DELTA,
        DELTA | {"column_encoding": "DELTA_LENGTH_BYTE_ARRAY"},
    ],
)
def test_one_long_cell_does_not_make_a_table_large(tmp_path, options):
    texts = [LONG, None, *(f"site {row % 300}" for row in range(ROWS))]
    assert read(saved(tmp_path, {"a": texts}, **options))[0].to_pylist() == texts


def test_a_category_that_no_row_has_is_forgotten(tmp_path):
    (column,) = read(saved(tmp_path, {"a": pa.DictionaryArray.from_arrays([1], ["many", "7"])}, store_schema=True))
    assert column.chunk(0).dictionary.to_pylist() == ["7"]


def test_a_damaged_page_header_is_called_damage(tmp_path):
    path = saved(tmp_path, {"a": ["text"]})
    path.write_bytes(b"PAR1" + b"\x1c" * 20 + path.read_bytes()[24:])
    with pytest.raises(Unreadable, match=r"damaged .no page starts at byte 4"):
        read(path)


def test_a_hubs_forecasts_have_the_same_limit(tmp_path):
    with pytest.raises(UserError, match=TOO_LARGE):
        read_hub(saved(tmp_path, {"model_id": repeated(LONG)}))


def merged(tmp_path, first_rows, span):
    book = openpyxl.Workbook()
    for row in first_rows:
        book.active.append(row)
    book.active.merged_cells.add(span)
    book.active["C500"] = "end"
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_a_workbooks_text_counts_for_every_cell_that_shows_it(tmp_path):
    with pytest.raises(Unreadable, match=TOO_LARGE):
        read(merged(tmp_path, [["a"], [LONG]], "A2:A500"))


def test_a_workbook_is_refused_before_huge_rows_are_searched_for_the_header(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_DOCUMENT_BYTES", MIB)
    with pytest.raises(Unreadable, match="more than 1 MiB"):
        read(merged(tmp_path, [[LONG] * 60], "A2:A3"))


def test_records_that_each_bring_a_column_are_refused(tmp_path):
    (tmp_path / "wide").write_text(json.dumps([{f"a{row}": 1} for row in range(ROWS)]))
    with pytest.raises(Unreadable, match=TOO_LARGE):
        read(tmp_path / "wide")


def test_repeated_text_is_not_written_out_after_reading(pool):
    cells = pa.chunked_array([repeated(LONG)])
    assert only_repeats(cells).null_count == only_marks(cells).null_count == 0
    one, other = tidy(cells, False), tidy(pa.chunked_array([repeated(LONG + "y")]), False)
    assert are_same_cells(one, one) and not are_same_cells(one, other)
    assert pool.max_memory() < MIB
