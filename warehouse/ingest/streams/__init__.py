"""The six streams. The module of that name declares each, with the tables in which it is published."""

from warehouse.errors import UserError
from warehouse.ingest.readers.declaration import Stream
from warehouse.ingest.streams import dairy, ed, h5, hosp, pos, wastewater

STREAMS: dict[str, Stream] = {module.STREAM.name: module.STREAM for module in (wastewater, ed, hosp, pos, h5, dairy)}


def find_stream(name: str) -> Stream:
    if name not in STREAMS:
        raise UserError(f"There is no stream {name!r}. Choose one of {', '.join(STREAMS)}.")
    return STREAMS[name]
