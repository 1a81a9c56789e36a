"""The normalisers. Each stream of the catalog has a module of its name, with the tables in which it is published."""

from importlib import import_module

from bsli.catalog.streams import DECLARED
from warehouse.errors import UserError
from warehouse.ingest.readers.declaration import Stream

STREAMS: dict[str, Stream] = {name: import_module(f"{__name__}.{name}").STREAM for name in DECLARED}


def find_stream(name: str) -> Stream:
    if name not in STREAMS:
        raise UserError(f"There is no stream {name!r}. Choose one of {', '.join(STREAMS)}.")
    return STREAMS[name]
