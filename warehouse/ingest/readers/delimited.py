"""The rows of a CSV file below its header, with the lines that they start on."""

import csv
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from bsli.catalog.places import find_state
from warehouse.ingest.readers.bad_rows import LeftOut
from warehouse.ingest.readers.cells import is_remark

OnBad = Callable[[LeftOut], None]


def read_rows(
    path: Path, delimiter: str, skip: int, names: Sequence[str], on_bad: OnBad
) -> Iterator[tuple[int, list[str]]]:
    """Rows that fit the header. Blank rows, comments, a footer and trailing delimiters are no fault.

    Any other ragged row may have shifted cells, and goes to `on_bad`.
    """
    width = max(place for place, name in enumerate(names) if name.strip()) + 1
    # The lines of the row being parsed, and those to parse again because a stray quote had swallowed them.
    taken, again = list[str](), deque[str]()
    remarks, line = list[LeftOut](), skip + 1
    with path.open(encoding="utf-8", newline="") as file:
        rest = islice(file, skip, None)

        def lines() -> Iterator[str]:
            while text := again.popleft() if again else next(rest, ""):
                taken.append(text)
                yield text

        reader = csv.reader(lines(), delimiter=delimiter, strict=True)
        while True:
            taken.clear()
            row, cause = [], None
            try:
                row = next(reader)
            except StopIteration:
                return
            except csv.Error as error:
                cause = f"the quoting is broken ({error}). Fetch the file again."
            is_ragged = len(row) < width or any(map(str.strip, row[len(names) :]))
            # A full row may start with # too: spreadsheets write #N/A, and a site may be called #1.
            is_comment = bool(row) and row[0].startswith("#") and (is_ragged or is_remark(row[0]))
            if any(map(str.strip, row)) and not is_comment:
                if is_ragged:
                    cause = (
                        f"the row has {len(row)} cells but the header has {width}. "
                        "The file may be cut short, or hold a note or an unquoted delimiter: mend the row or remove it."
                    )
                else:
                    # A remark is a footer only when no row follows it.
                    while remarks:
                        on_bad(remarks.pop(0))
                    yield line, row
            if cause:
                is_footer = (
                    bool(row)
                    and len(taken) == 1
                    and is_remark(row[0])
                    and not any(find_state(cell) for cell in row if not cell.strip().isdigit())
                )
                (remarks.append if is_footer else on_bad)(LeftOut(f"line {line}", cause))
                again.extendleft(reversed(taken[1:]))
                del taken[1:]
                reader = csv.reader(lines(), delimiter=delimiter, strict=True)
            line += len(taken)


def count_marks(path: Path) -> tuple[int, int]:
    """The number of quotes, and of lines up to the last that has text."""
    quotes = breaks = trailing = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            quotes += chunk.count(b'"')
            breaks += chunk.count(b"\n")
            text = chunk.rstrip(b"\r\n")
            trailing = chunk.count(b"\n", len(text)) + (0 if text else trailing)
    return quotes, breaks - trailing + 1


def has_row_names(rows: Sequence[Sequence[str]], width: int) -> bool:
    """Whether rows start with a number that the header has no name for, as R's write.table saves them."""
    wider = [row for row in rows if len(row) == width + 1 and row[0].isdigit()]
    firsts = [row[0] for row in wider]
    # A delimiter at the end of each row makes it wider too.
    is_filled = any(row[-1].strip() for row in wider)
    return 2 * len(wider) > len(rows) and len(set(firsts)) == len(firsts) and is_filled
