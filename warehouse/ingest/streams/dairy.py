"""USDA APHIS: livestock herds with confirmed H5N1."""

import re

import numpy as np
import pandas as pd

from bsli.catalog.places import find_state
from warehouse.ingest.readers.declaration import STATE_ALIASES, Field, Stream, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable

_POULTRY = "APHIS's poultry table"
_WILDLIFE = "APHIS's table of wild birds or mammals"
_FLOCK_COLUMNS = ("Birds Affected", "Flock Type", "Flock Size", "Control Area Released")
_BIRDS = r"(?i)poultry|\b(bird|turkey|egg|layer|broiler|pullet|chicken|duck|goose|geese|gamebird|flock)s?\b"
_WILD = (
    r"(?i)\b(wild|mallard|teal|gull|eagle|hawk|owl|vulture|swan|crow|pelican"
    r"|wigeon|gadwall|pintail|shoveler|scaup|eider|merganser|brant|canvasback|bufflehead|loon|grebe|tern|cormorant"
    r"|heron|egret|crane|sanderling|dunlin|falcon|raven|magpie|pigeon|dove|starling|sparrow|grackle|blackbird"
    r"|fox|skunk|raccoon|seal|bear|lion|bobcat|cat|mouse|rat|opossum|dolphin|otter|coyote|mink|squirrel|marten)s?\b"
)
_LIVESTOCK = r"(?i)\b(cattle|dairy|cow|heifer|beef|bovine|swine|pig|alpaca|llama|goat|sheep)s?\b"


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, states = _livestock(_unmerged(sheet)).in_states("state")
    sheet.require("herd_id")
    frame = pd.DataFrame(
        {
            "state": states,
            "confirmed": sheet.by_release(sheet.dates("confirmed"), "confirmed"),
            "herd_id": np.array(sheet.names("herd_id"), object),
            "species": [name and name.capitalize() for name in sheet.texts("species")],
        }
    )
    return sheet.without_duplicates(frame, ["state", "herd_id"], ["species"])


def _livestock(sheet: Sheet) -> Sheet:
    """APHIS's other tables share the herd list's columns, so the animals tell them apart."""
    sheet = _with_species(sheet)
    is_flock = sheet.is_like("production", _BIRDS)
    is_wild = sheet.is_like("species", _WILD) | sheet.is_like("production", _WILD)
    is_bird = is_flock | sheet.is_like("species", _BIRDS)
    counts_birds = sheet.has("birds") and not (sheet.has("species") or sheet.has("production"))
    if counts_birds or 2 * (is_bird | is_wild).sum() > len(sheet):
        what = _WILDLIFE if is_wild.sum() > is_flock.sum() else _POULTRY
        raise Unreadable(f"this is {what}, not a list of herds. Download the confirmed cases in livestock.")
    sheet.report(is_flock, "production", "is a flock, not a herd.", f"Left out {is_flock.sum()} row(s) of poultry.")
    is_stray = (is_bird | is_wild) & ~is_flock & ~_is_livestock(sheet)
    column = "species" if sheet.has("species") else "production"
    sheet.report(is_stray, column, "is not livestock.", f"Left out {is_stray.sum()} row(s) of birds or wild animals.")
    return sheet.where(~is_flock & ~is_stray)


def _is_livestock(sheet: Sheet) -> np.ndarray:
    return sheet.is_like("species", _LIVESTOCK) | sheet.is_like("production", _LIVESTOCK)


def _with_species(sheet: Sheet) -> Sheet:
    """Without the usual label, the animals are in the column that names most of them. Counties have their names too."""
    if sheet.has("species"):
        return sheet
    counts = {
        name: np.any([sheet.is_like(name, animals) for animals in (_BIRDS, _WILD, _LIVESTOCK)], axis=0).sum()
        for name in sheet.spare_columns()
        if not re.search(r"(?i)county|city|town|owner|premises|farm", sheet.labels[name])
    }
    best = max(counts, key=counts.__getitem__, default=None)
    return sheet.with_field("species", best) if best and 2 * counts[best] >= len(sheet) else sheet


def _unmerged(sheet: Sheet) -> Sheet:
    """APHIS's download merges a day's cells, and a state's within the day. Saved as CSV, the lower ones are empty."""
    days, states = sheet.identities("confirmed"), sheet.identities("state")
    is_same_day = (days[1:] == days[:-1]) & (days[1:] >= 0)
    # A list that writes out a day twice running is not merged, and an empty cell in it is a fault.
    if is_same_day.any() or days[0] < 0 or (days >= 0).all():
        return sheet
    is_lower = (days < 0) & ~sheet.is_missing("herd_id")
    filled = sheet.filled_down("confirmed", is_lower).filled_down("state", is_lower & (states < 0))
    # A herd's id starts with its state's code, and so can show that the state above is not its own.
    named = [find_state(herd[:2]) if re.match(r"[A-Z]{2} ", herd or "") else None for herd in sheet.texts("herd_id")]
    above = [find_state(name or "") for name in filled.texts("state")]
    agrees = np.array([own in (None, state) for own, state in zip(named, above, strict=True)])
    if is_lower.any():
        sheet.notes.append(f"Read {is_lower.sum()} empty date(s) as merged cells, with the day of the row above.")
    return sheet.filled_down("confirmed", is_lower).filled_down("state", is_lower & (states < 0) & agrees)


STREAM = Stream(
    "dairy",
    "H5N1 in livestock herds (USDA APHIS)",
    (
        TableShape(
            (
                Field("confirmed", ("Confirmed", "Date", "Date Confirmed", "Confirmed Diagnosis")),
                Field("state", ("State", *STATE_ALIASES)),
                Field("herd_id", ("Special Id", "herd_id")),
                Field("species", ("Species",), is_required=False),
                Field("production", ("Production", "Production Type", "Flock Type"), is_required=False),
                Field("birds", _FLOCK_COLUMNS, is_required=False),
            ),
            normalise,
            sought=("species", ("Species",)),
        ),
    ),
    dated_by="confirmed",
    lookalikes=((_POULTRY, _FLOCK_COLUMNS), (_WILDLIFE, ("Bird Species", "HPAI Strain", "WOAH Classification"))),
)
