"""Which pathogens a file names, by its columns or in one. It is read no further than that takes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from bsli.catalog.pathogens import PATHOGENS
from warehouse.errors import UserError
from warehouse.ingest.readers.formats import decode
from warehouse.ingest.readers.headers import SPARE, Header, find_header, fold, map_columns
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable, unpack
from warehouse.ingest.streams import find_stream
from warehouse.ingest.streams.pathogen_signs import all_names, with_names

_NAMING_FIELDS = ("target", "pathogen")


def pathogens_named(stream: str, path: Path, columns: Mapping[str, str]) -> list[str]:
    """None where the file says nothing, or cannot be read."""
    named: list[str] = []

    def find(candidates: Sequence[Sequence[str]]) -> Header:
        labels = {fold(label) for row in candidates for label in row}
        for name, one in PATHOGENS.items():
            if labels & set(map(fold, next(iter(one.columns.get(stream, {}).values()), ()))):
                named.append(name)
        header = find_header(map_columns(find_stream(stream), columns), [], candidates)
        places = {key: at for key, at in header.positions.items() if key in _NAMING_FIELDS or key.startswith(SPARE)}
        if named or not places:
            raise Unreadable("the header has said all that there is")
        return Header(header.candidate, header.shape, places, header.labels)

    with suppress(Unreadable, UserError, OSError), TemporaryDirectory(prefix="bsli-") as scratch:
        plain = unpack(path, Path(scratch), find_stream(stream).zip_member)
        sheet = Sheet.whole(decode(plain, Path(scratch), find, lambda row: None))
        field = next(filter(sheet.has, _NAMING_FIELDS), _NAMING_FIELDS[0])
        sheet = with_names(sheet, field)
        named = [name for name, one in PATHOGENS.items() if sheet.is_any_of(field, *all_names(one)).any()]
    return sorted(named)
