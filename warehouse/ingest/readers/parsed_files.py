"""Parsing a file once, although several pathogens read it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from warehouse.ingest.raw_files import hash_file
from warehouse.ingest.readers.bad_rows import LeftOut
from warehouse.ingest.readers.formats import Decoded, FindHeader, decode
from warehouse.ingest.readers.headers import Header, MissingColumns
from warehouse.ingest.readers.unpacking import Unreadable, unpack

# Of cells in memory and unpacked files on disk. A file beyond that is parsed again.
_MOST_BYTES = 2**30


@dataclass(frozen=True)
class _Parsed:
    candidates: Sequence[Sequence[str]]
    decoded: Decoded
    columns: dict[int, pa.ChunkedArray]
    broken: list[LeftOut]
    # A row's line is looked up in the unpacked file.
    scratch: TemporaryDirectory[str]
    size: int

    def view(self, header: Header) -> Decoded | None:
        if header.candidate != self.decoded.header.candidate or not {*header.positions.values()} <= {*self.columns}:
            return None
        return replace(self.decoded, header=header, cells={f: self.columns[at] for f, at in header.positions.items()})


_KEPT: ContextVar[dict[tuple[str, str | None], _Parsed] | None] = ContextVar("parsed files", default=None)


@contextmanager
def parsing_once() -> Iterator[None]:
    """Keep the cells of shared files until the end of this block."""
    kept: dict[tuple[str, str | None], _Parsed] = {}
    _KEPT.set(kept)
    try:
        yield
    finally:
        _KEPT.set(None)
        for one in kept.values():
            one.scratch.cleanup()


@contextmanager
def parsed(
    path: Path, zip_member: str | None, find: FindHeader, *, skips_bad_rows: bool, others: Sequence[FindHeader] = ()
) -> Iterator[tuple[Decoded, list[LeftOut]]]:
    """The cells that `find` wants, and the rows that cannot be split. `others` will want theirs of the same file."""
    kept = _KEPT.get() if skips_bad_rows else None
    key = hash_file(path) if kept is not None else "", zip_member
    found, view = kept.get(key) if kept else None, None
    with suppress(MissingColumns):
        view = found and found.view(find(found.candidates))
    if found and view:
        yield view, found.broken
        return
    broken, asked = list[LeftOut](), list[tuple[Sequence[Sequence[str]], Header, Header]]()

    def find_all(candidates: Sequence[Sequence[str]]) -> Header:
        own, more = find(candidates), set[int]()
        for other in others if kept is not None else ():
            with suppress(Unreadable):
                more |= (
                    {*theirs.positions.values()} if (theirs := other(candidates)).candidate == own.candidate else set()
                )
        extra = {f"of another, {at}": at for at in sorted(more - {*own.positions.values()})}
        asked.append((candidates, own, replace(own, positions=own.positions | extra)))
        return asked[-1][2]

    scratch = TemporaryDirectory(prefix="bsli-")
    try:
        plain = unpack(path, Path(scratch.name), zip_member)
        decoded = decode(plain, Path(scratch.name), find_all, *[broken.append] * skips_bad_rows)
        candidates, own, whole = asked[-1]
        size = sum(cells.nbytes for cells in decoded.cells.values()) + plain.stat().st_size
        is_plain = decoded.header == whole and {*decoded.cells} == {*whole.positions}
        if kept is not None and others and is_plain and size + sum(one.size for one in kept.values()) < _MOST_BYTES:
            columns = {at: decoded.cells[field] for field, at in whole.positions.items()}
            kept[key] = _Parsed(candidates, replace(decoded, cells={}), columns, broken, scratch, size)
        for extra in whole.positions.keys() - own.positions.keys():
            decoded.cells.pop(extra, None)
        positions = {field: at for field, at in decoded.header.positions.items() if field in decoded.cells}
        yield replace(decoded, header=replace(decoded.header, positions=positions)), broken
    finally:
        if not (kept and key in kept and kept[key].scratch is scratch):
            scratch.cleanup()
