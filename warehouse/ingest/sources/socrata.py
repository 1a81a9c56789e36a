"""One client for the tables on data.cdc.gov (SODA 2.1)."""

import gzip
import hashlib
import json
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from bsli.catalog.hospitals import AGE_COUNTS, AGE_RATES
from bsli.catalog.pathogens import BED_COLUMNS, INFLUENZA, PATHOGENS, Pathogen
from warehouse.ingest.readers.unpacking import MAX_ROWS
from warehouse.ingest.sources.http import Client, FetchFailed, Rejected, Service, Throttled, Unreachable
from warehouse.ingest.sources.socrata_layout import list_columns, match_columns, match_rows, parse_records
from warehouse.ingest.streams.ed import WHOLE_STATE
from warehouse.ingest.streams.samples import FLU_A_TARGETS, H5_TARGETS
from warehouse.schema.intake_tables import PRELIMINARY_TABLE

_DOWNLOAD_ATTEMPTS = 3
_AREA = "hsa"
_LOCAL_COLUMNS = {
    "wastewater": ("counties_served", "source"),
    "ed": (_AREA, "hsa_counties", "hsa_nci_id"),
    "h5": ("counties_served", "population_served"),
}


@dataclass(frozen=True)
class Dataset:
    """`columns` start with the key: they are also the order, so the same table always gives the same bytes.

    With `stream`, the query follows the table as far as that stream's reader can. `where` then stands for the rows
    whose `filter_column` holds one of `filter_labels`.
    """

    id: str
    columns: tuple[str, ...]
    where: str | None = None
    stream: str | None = None
    filter_column: str | None = None
    filter_labels: tuple[str, ...] = ()
    # Other pathogens' and local columns, which a download does without if the table has lost them.
    further_columns: tuple[str, ...] = ()
    # Ages and beds: so many that a download also does without them if the service refuses a query that wide.
    detail_columns: tuple[str, ...] = field(default=(), repr=False)

    def serving(self, pathogens: Sequence[Pathogen]) -> "Dataset":
        """The same table, with these pathogens' columns or rows too, and with what is known of sites and areas."""
        # Whether a zero is a true one takes every pathogen's share to tell.
        wanted = PATHOGENS.values() if pathogens else [INFLUENZA]
        own = (names[0] for one in wanted for names in one.columns.get(self.stream or "", {}).values())
        further = tuple(name for name in (*own, *_LOCAL_COLUMNS.get(self.stream or "", ())) if name not in self.columns)
        if self.stream == "hosp":
            ages = [one.columns["hosp"][name][0] for one in wanted for name in (*AGE_COUNTS, *AGE_RATES)]
            details = (*ages, *(names[0] for names in BED_COLUMNS.values()))
            further = tuple(name for name in further if name not in details)
            return replace(self, further_columns=further, detail_columns=details)
        if self.stream == "wastewater" and pathogens:
            names = ", ".join(f"'{one.spellings[0]}'" for one in (INFLUENZA, *pathogens))
            labels = (*self.filter_labels, *(label for one in pathogens for label in one.spellings))
            return replace(
                self, where=f"{self.filter_column} in ({names})", filter_labels=labels, further_columns=further
            )
        return replace(self, further_columns=further)

    @property
    def path(self) -> str:
        return f"resource/{self.id}.json"

    @property
    def filter(self) -> dict[str, str | int]:
        return {"$where": self.where} if self.where else {}


DATASETS = {
    "wastewater": Dataset(
        "atcp-73re",
        (
            *("week_end", "state_territory", "site", "pathogen_target"),
            *("site_wval", "site_wval_category", "population_served", "date_updated"),
        ),
        "pathogen_target = 'Influenza A virus'",
        stream="wastewater",
        filter_column="pathogen_target",
        filter_labels=FLU_A_TARGETS,
    ),
    "ed": Dataset(
        "rdmq-nq56",
        ("week_end", "geography", "county", "percent_visits_influenza"),
        "county = 'All'",
        stream="ed",
        filter_column="county",
        filter_labels=WHOLE_STATE,
    ),
    "hosp": Dataset(
        "ua7e-t2fy",
        ("weekendingdate", "jurisdiction", "totalconfflunewadm", "totalconfflunewadmperchosprep"),
        stream="hosp",
    ),
    "h5": Dataset(
        "mtpu-urpp",
        ("sample_collect_date", "state_territory", "site", "pcr_target", "pcr_target_detect", "pcr_target_avg_conc"),
        "lower(pcr_target) = 'fluav a h5'",
        stream="h5",
        filter_column="pcr_target",
        filter_labels=H5_TARGETS,
    ),
}


MIDWEEK_DATASETS = DATASETS | {"hosp": replace(DATASETS["hosp"], id=PRELIMINARY_TABLE)}
"""On Wednesday NHSN posts a preliminary table. The final one gets its week on Friday, or at holidays later or never."""


@dataclass(frozen=True)
class _Version:
    """What tells one release of a table from the next. The metadata may give neither stamp."""

    rows: int
    rows_updated: object
    view_modified: object


def connect(service: Service) -> Client:
    return Client(service, "X-App-Token")


def count_rows(client: Client, dataset: Dataset) -> int:
    return client.get(dataset.path, {"$select": "count(*) AS n", **dataset.filter}, _count)


def download(
    client: Client,
    dataset: Dataset,
    target: Path,
    page_rows: int,
    columns: Mapping[str, str] | None = None,
    known: Container[str] = (),
) -> str | None:
    """Write one release of a table, never a mixture of two, as gzipped JSON lines. Returns what names that release.

    `columns` gives the table's own name for a field of the reader. A release in `known` is not written, unless it
    lacks CDC's stamps, without which a revision would not show.
    """
    dataset = _as_asked(client, dataset, columns or {})
    for _ in range(_DOWNLOAD_ATTEMPTS):
        version = _version(client, dataset)
        if not 0 < version.rows <= MAX_ROWS:
            raise FetchFailed(f"{dataset.id} has {version.rows:,} matching rows. CDC may be replacing or retiring it.")
        name = _name(dataset, version)
        if name in known and (version.rows_updated or version.view_modified):
            return name
        written, rows, digest = _write_widest(client, dataset, target, page_rows, version.rows)
        if _version(client, dataset) != version:
            cause = "changed during each download"
        elif rows != version.rows:
            cause = f"gave {rows:,} rows but counts {version.rows:,}"
        elif (
            # Without the stamp, only a second reading shows that no release came between two pages.
            version.rows_updated is None
            and rows >= page_rows
            and _write_pages(client, written, target, page_rows, rows) != (rows, digest)
        ):
            cause = "changed during each download"
        else:
            return name
    raise FetchFailed(f"{dataset.id} {cause}, in {_DOWNLOAD_ATTEMPTS} tries. CDC may be posting a release.")


def peek(client: Client, dataset: Dataset, columns: Mapping[str, str]) -> tuple[str, date | None]:
    """Without a download: what `download` would name the release, and its last day if the service will tell."""
    dataset, newest = _as_asked(client, dataset, columns), None
    with suppress(Rejected, LookupError, ValueError):
        query = {"$select": f"max({dataset.columns[0]}) AS newest", **dataset.filter}
        newest = date.fromisoformat(str(client.get(dataset.path, query, parse_records)[0]["newest"])[:10])
    return _name(dataset, _version(client, dataset)), newest


def write_newest(client: Client, dataset: Dataset, target: Path, at_most: int) -> int:
    """Write the newest rows of a table `as_served`, as `download` does but for ages and beds. Returns their number."""
    dataset = _without_details(dataset)
    day, *others = dataset.columns
    order = ",".join([f"{day} DESC", *others, ":id"])
    query = {"$select": ",".join(dataset.columns), "$order": order, "$limit": at_most, **dataset.filter}
    page = client.get(dataset.path, query, parse_records)
    target.write_bytes(gzip.compress("".join(map(partial(_line, dataset.columns), page)).encode(), mtime=0))
    return len(page)


def _name(dataset: Dataset, version: _Version) -> str:
    return hashlib.sha256(repr((dataset, version)).encode()).hexdigest()[:16]


def _as_asked(client: Client, dataset: Dataset, own: Mapping[str, str]) -> Dataset:
    dataset = as_served(client, dataset, own)
    # The areas' values are on the counties' rows.
    return replace(dataset, where=None) if _AREA in dataset.columns else dataset


def as_served(client: Client, dataset: Dataset, own: Mapping[str, str]) -> Dataset:
    """The dataset under the names and labels of today. What the service will not tell stays as declared."""
    if dataset.stream is None or (present := list_columns(client, dataset.id)) is None:
        further = tuple(name for name in dataset.further_columns if _has_column(client, dataset, name))
        details = dataset.detail_columns
        with _unless_too_wide():
            if details and _has_column(client, dataset, ",".join(details)):
                further += details
        return replace(dataset, columns=(*dataset.columns, *further))
    names, where = match_columns(dataset.stream, dataset.columns, present, own), None
    if dataset.filter_column in names:
        column = names[dataset.filter_column]
        where = dataset.where and dataset.where.replace(dataset.filter_column, column, 1)
        with suppress(Rejected):
            where = match_rows(client, dataset.id, column, dataset.filter_labels)
    optional = (*dataset.further_columns, *dataset.detail_columns)
    further = tuple(name for name in optional if name in present and name not in names.values())
    return replace(dataset, columns=(*dict.fromkeys(names.values()), *further), where=where)


def _has_column(client: Client, dataset: Dataset, name: str) -> bool:
    with suppress(Rejected):
        client.get(dataset.path, {"$select": name, "$limit": 1}, parse_records)
        return True
    return False


def _version(client: Client, dataset: Dataset) -> _Version:
    rows = count_rows(client, dataset)
    try:
        metadata = client.get(f"api/views/{dataset.id}.json", {}, _metadata)
    except Unreachable:
        raise
    except FetchFailed:
        metadata = {}
    return _Version(rows, metadata.get("rowsUpdatedAt"), metadata.get("viewLastModified"))


def _without_details(dataset: Dataset) -> Dataset:
    return replace(dataset, columns=tuple(name for name in dataset.columns if name not in dataset.detail_columns))


@contextmanager
def _unless_too_wide() -> Iterator[None]:
    """Pass over a failure that a narrower query may not meet, such as a proxy's refusal of a long address."""
    try:
        yield
    except (Unreachable, Throttled):
        raise
    except FetchFailed:
        pass


def _write_widest(
    client: Client, dataset: Dataset, target: Path, page_rows: int, expected: int
) -> tuple[Dataset, int, str]:
    """As `_write_pages`, after the dataset that was written."""
    if (plain := _without_details(dataset)) != dataset:
        with _unless_too_wide():
            return dataset, *_write_pages(client, dataset, target, page_rows, expected)
    return plain, *_write_pages(client, plain, target, page_rows, expected)


def _write_pages(client: Client, dataset: Dataset, target: Path, page_rows: int, expected: int) -> tuple[int, str]:
    order = ",".join([*_without_details(dataset).columns, ":id"])
    query = {"$select": ",".join(dataset.columns), "$order": order, "$limit": page_rows, **dataset.filter}
    rows, digest = 0, hashlib.sha256()
    # No name and no time in the gzip header, so that it is the same for the same rows.
    with target.open("wb") as file, gzip.GzipFile("", "wb", 6, file, mtime=0) as out:
        while rows < expected and (page := client.get(dataset.path, {**query, "$offset": rows}, parse_records)):
            lines = "".join(map(partial(_line, dataset.columns), page)).encode()
            out.write(lines)
            digest.update(lines)
            rows += len(page)
    return rows, digest.hexdigest()


def _line(columns: tuple[str, ...], record: dict[str, Any]) -> str:
    return json.dumps({name: record[name] for name in columns if name in record}, separators=(",", ":")) + "\n"


def _count(body: bytes) -> int:
    match parse_records(body):
        case [{"n": str() | int() as rows}]:
            return int(rows)
    raise ValueError("it is not a count")


def _metadata(body: bytes) -> dict[str, Any]:
    metadata = json.loads(body)
    return metadata if isinstance(metadata, dict) else {}
