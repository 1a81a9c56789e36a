"""The normalisers. Each stream of the catalog has a module of its name, with the tables in which it is published."""

from dataclasses import replace
from importlib import import_module

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.streams import DECLARED
from warehouse.errors import UserError
from warehouse.ingest.readers.declaration import Field, Stream

STREAMS: dict[str, Stream] = {name: import_module(f"{__name__}.{name}").STREAM for name in DECLARED}


def find_stream(name: str) -> Stream:
    """By a name under which a file may be given. Its columns are influenza's; see `for_pathogen`."""
    if name not in FILE_STREAMS:
        raise UserError(f"There is no stream {name!r}. Choose one of {', '.join(FILE_STREAMS)}.")
    return STREAMS[FILE_STREAMS[name][1]]


def for_pathogen(stream: Stream, pathogen: Pathogen) -> Stream:
    """The stream with the pathogen's column names in place of influenza's, and the others' as fields of their name."""
    if pathogen == INFLUENZA or not (own := pathogen.columns.get(stream.name)):
        return stream

    def renamed(field: Field) -> Field:
        if field.name not in own:
            return field
        plain = (alias for alias in field.aliases if alias not in INFLUENZA.columns[stream.name][field.name])
        return replace(field, aliases=(*own[field.name], *plain))

    value = next(iter(own))
    others = [
        Field(one.name, one.columns[stream.name][value], is_required=False)
        for one in PATHOGENS.values()
        if one != pathogen
    ]
    shapes = (
        shape if shape.has_fixed_labels else replace(shape, fields=(*map(renamed, shape.fields), *others))
        for shape in stream.shapes
    )
    return replace(stream, shapes=tuple(shapes))
