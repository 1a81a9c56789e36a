"""From a file as it was saved to a plain one: compression, archives and text encodings, within size limits.

Formats are told by their content, never by the file's name.
"""

import bz2
import codecs
import errno
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from charset_normalizer import from_bytes

from warehouse.errors import UserError

MAX_FILE_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_WORKBOOK_BYTES = 2 * 2**30
# JSON that is one object is parsed whole, at many times its size in memory. Lists of records are streamed.
MAX_DOCUMENT_BYTES = 256 * 2**20
MAX_ROWS = 20_000_000
# What a cell counts for besides its value: even an empty one takes this much memory.
CELL_BYTES = 4

DAMAGED_ARCHIVE = (EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)

_CHUNK = 2**20
_MAX_LAYERS = 3
# No table packs this well, so a large file that does is refused long before it fills the disk.
_MAX_RATIO = 500
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"BZh": bz2.open,
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Unreadable(Exception):
    """Why a file cannot be read, and where. `read_file` adds the file's name."""

    def __init__(self, cause: str, where: str | None = None) -> None:
        super().__init__(cause)
        self.where = where


def check_file(path: Path) -> None:
    """Refuse a file that is absent, closed to us or too large, before any work is spent on it."""
    try:
        head(path)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from error
    if path.stat().st_size > MAX_FILE_BYTES:
        raise UserError(f"{path}: {_too_large('is', MAX_FILE_BYTES)}")


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise Unreadable(_too_large("unpacks to", limit))


def check_ratio(size: int, packed_size: int, remedy: str) -> None:
    if size > max(MAX_DOCUMENT_BYTES, _MAX_RATIO * packed_size):
        raise Unreadable(f"the file unpacks to over {_MAX_RATIO} times its size, the limit. {remedy}")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise Unreadable(f"the table has more than {MAX_ROWS:,} rows, the limit. Export only the influenza rows.")


def head(path: Path, size: int = 8) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def unpack(path: Path, scratch: Path, member_hint: str | None) -> Path:
    """The file inside any compression or zip archive. A workbook, though a zip, stays as it is."""
    for layer in range(_MAX_LAYERS + 1):
        start, target = head(path), scratch / f"layer{layer}"
        opener = next((opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)), None)
        try:
            if opener:
                with path.open("rb") as packed, opener(packed) as stream:
                    _copy_within_limit(stream, target, packed.tell)
            elif start.startswith(b"PK"):
                with path.open("rb") as packed, zipfile.ZipFile(packed) as archive:
                    if "xl/workbook.xml" in archive.namelist():
                        size = sum(member.file_size for member in archive.infolist())
                        check_size(size, MAX_WORKBOOK_BYTES)
                        check_ratio(size, path.stat().st_size, "Save it as CSV.")
                        return path
                    with archive.open(_choose_member(archive, member_hint)) as stream:
                        _copy_within_limit(stream, target, packed.tell)
            else:
                return path
        except DAMAGED_ARCHIVE as error:
            if isinstance(error, OSError) and error.errno in _NO_ROOM:
                raise
            raise Unreadable(f"the file cannot be unpacked ({error}). If it was cut short, fetch it again.") from error
        path = target
    raise Unreadable(f"the file is packed more than {_MAX_LAYERS} times over. Unpack it first.")


def to_utf8(path: Path, scratch: Path) -> tuple[Path, str | None]:
    """The text in UTF-8 without a byte-order mark (the same file where it already is), and any code page guessed."""
    guess = None
    start = head(path, 4096)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 500 + 1:
        odd, even = start[1::2].count(0), start[0::2].count(0)
        if abs(odd - even) < len(start) / 4:
            raise Unreadable("this is not a table in a known format. Save it as CSV, xlsx, JSON or Parquet.")
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is None:
        encoding = guess = _legacy_encoding(path)
        if encoding is None:
            return path, None
    target = scratch / "utf8"
    try:
        with path.open(encoding=encoding, newline="") as text, target.open("w", encoding="utf-8", newline="") as out:
            while chunk := text.read(_CHUNK):
                out.write(chunk)
    except UnicodeError as error:
        raise Unreadable(f"the text is not valid {encoding} ({error}). Save it again as UTF-8.") from error
    return target, guess


def _legacy_encoding(path: Path) -> str | None:
    """None for UTF-8. Else Windows-1252 where it fits: detectors guess badly on tables that are nearly all ASCII."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while True:
            chunk = file.read(_CHUNK)
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError:
                break
            if not chunk:
                return None
    try:
        chunk.decode("cp1252")
    except UnicodeDecodeError:
        guess = from_bytes(chunk).best()
        return guess.encoding if guess else "latin-1"
    return "cp1252"


def _choose_member(archive: zipfile.ZipFile, hint: str | None) -> zipfile.ZipInfo:
    members = [item for item in archive.infolist() if item.filename[-1:] != "/" and Path(item.filename).name[:1] != "."]
    chosen = [item for item in members if hint and hint in item.filename.casefold()] or members
    if len(chosen) != 1:
        names = ", ".join(item.filename for item in members[:8]) or "no file"
        raise Unreadable(f"the zip archive holds {names}. Unpack it and give the one table to read.")
    check_size(chosen[0].file_size, MAX_UNPACKED_BYTES)
    return chosen[0]


def _copy_within_limit(stream: IO[bytes], target: Path, packed_bytes: Callable[[], int]) -> None:
    with target.open("wb") as out:
        while chunk := stream.read(_CHUNK):
            check_size(out.tell() + len(chunk), MAX_UNPACKED_BYTES)
            check_ratio(out.tell(), packed_bytes(), "Give it unpacked.")
            out.write(chunk)


def _too_large(verb: str, limit: int) -> str:
    return f"the file {verb} more than {limit / 2**20:,.0f} MiB, the limit. Export only the influenza rows, as CSV."
