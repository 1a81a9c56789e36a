"""USDA APHIS: livestock herds with confirmed H5N1."""

import pandas as pd

from warehouse.reading.declaration import STATE_ALIASES, Field, Shape, Stream
from warehouse.reading.sheet import Sheet


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, states = sheet.in_states("state")
    sheet.require("herd_id")
    frame = pd.DataFrame(
        {
            "state": states,
            "confirmed": sheet.dates("confirmed"),
            "herd_id": sheet.texts("herd_id"),
            "species": [name and name.capitalize() for name in sheet.texts("species")],
        }
    )
    return sheet.without_duplicates(frame, ["state", "herd_id"])


STREAM = Stream(
    "dairy",
    "H5N1 in livestock herds (USDA APHIS)",
    (
        Shape(
            (
                Field("confirmed", ("Confirmed", "Date", "Date Confirmed", "Confirmed Diagnosis")),
                Field("state", ("State", *STATE_ALIASES)),
                Field("herd_id", ("Special Id", "herd_id")),
                Field("species", ("Species",), is_required=False),
            ),
            normalise,
        ),
    ),
    dated_by="confirmed",
)
