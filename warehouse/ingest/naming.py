"""Which pathogens a file names, by its columns or in one. It is read no further than that takes."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from bsli.catalog.pathogens import PATHOGENS
from warehouse.errors import UserError
from warehouse.ingest.readers.formats import decode
from warehouse.ingest.readers.headers import Header, find_header, fold, map_columns
from warehouse.ingest.readers.unpacking import Unreadable, unpack
from warehouse.ingest.streams import find_stream
from warehouse.ingest.streams.pathogen_signs import names_in_clinical_table

_NAMING_FIELDS = ("target", "pathogen")


def pathogens_named(stream: str, path: Path, columns: Mapping[str, str]) -> list[str]:
    """None where the file says nothing, or cannot be read."""
    named: set[str] = set()

    def note(texts: Iterable[str], *, are_labels: bool) -> None:
        folded = set(map(fold, texts))
        for name, one in PATHOGENS.items():
            labels = next(iter(one.columns.get(stream, {}).values()), ())
            if folded & set(map(fold, labels if are_labels else (*one.spellings, *names_in_clinical_table(one)))):
                named.add(name)

    def find(candidates: Sequence[Sequence[str]]) -> Header:
        note((label for row in candidates for label in row), are_labels=True)
        header = find_header(map_columns(find_stream(stream), columns), [], candidates)
        places = {field: place for field, place in header.positions.items() if field in _NAMING_FIELDS}
        if named or not places:
            raise Unreadable("the header has said all that there is")
        return Header(header.candidate, header.shape, places, header.labels)

    with suppress(Unreadable, UserError, OSError), TemporaryDirectory(prefix="bsli-") as scratch:
        plain = unpack(path, Path(scratch), find_stream(stream).zip_member)
        for cells in decode(plain, Path(scratch), find, lambda row: None).cells.values():
            note(filter(None, cells.cast("string").unique().to_pylist()), are_labels=False)
    return sorted(named)
