"""Whether a table is of influenza: by a column that names the pathogen, or by the cut points of its categories."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from bsli.catalog.levels import CUT_POINTS, LEVELS, OTHER_CUT_POINTS, cut_points, method_date
from warehouse.ingest.readers.declaration import Field
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable

FIELD = Field("pathogen", ("pathogen", "pathogen_target", "disease", "virus", "target"), is_required=False)
NAMES = r"(?i)^(influenza( ?[ab])?( virus)?|flu ?[ab]?v?|sars.?cov.?2|covid(.?19)?|rsv)$"
RANKS = {**{level: rank for rank, level in enumerate(LEVELS)}, "Minimal": 0}

# Published values are rounded, so a few at a cut point fall on its other side.
_TOLERATED_MISMATCH = 0.02
# Cut points that have only moved fit no other pathogen this many times better than they fit influenza.
_CLEARLY_BETTER = 5
_CLEAR_MISMATCH = 0.1


def of_influenza(sheet: Sheet, value: str) -> Sheet:
    """The rows of influenza, in a table that names the pathogen in a column and not in the label of its values."""
    if not sheet.has("pathogen") or "flu" in sheet.labels[value].casefold():
        return sheet
    is_influenza = sheet.is_like("pathogen", r"(?i)^(influenza|flu)$|\bflu (hosp|prop)")
    if not is_influenza.any():
        found = ", ".join(text[:40] for text in sheet.distinct("pathogen")[:6]) or "nothing"
        raise Unreadable(f"no row has the {sheet.labels['pathogen']} 'Influenza'; it holds {found}. Export influenza.")
    return sheet.where(is_influenza)


def computed_on(sheet: Sheet, newest_week: date) -> date:
    """The day that tells the WVAL method. A file may be imported long after it was computed, and under a later one."""
    stamp = sheet.stamp("updated")
    if stamp and stamp >= newest_week:
        return stamp
    return sheet.released or newest_week + timedelta(days=6)


def check_categories(sheet: Sheet, wval: np.ndarray, released: date) -> None:
    """Refuse an unnamed table whose categories are another pathogen's, and warn where they are not the expected."""
    published = np.full(len(sheet), -1, np.int8)
    for level, rank in RANKS.items():
        published[sheet.is_any_of("level", level)] = rank
    is_known = (published >= 0) & ~np.isnan(wval)
    wval, published = wval[is_known], published[is_known]
    # Most values are at the floor under any method, so shares are taken of the others.
    telling = max((published > 0).sum(), 1)

    def misfits(cuts: Sequence[float]) -> int:
        return int((np.searchsorted(cuts, wval) != published).sum())

    if not sheet.has("target"):
        ours = min(map(misfits, CUT_POINTS.values()))
        theirs, name = min((misfits(cuts), name) for name, eras in OTHER_CUT_POINTS.items() for cuts in eras)
        if ours > max(1, _CLEAR_MISMATCH * telling, _CLEARLY_BETTER * theirs):
            raise Unreadable(
                f"its categories fit the cut points of {name}, and {ours:,} of {len(wval):,} do not fit influenza's. "
                "Download the table of influenza A."
            )
        if not sheet.has("level"):
            sheet.notes.append("The table has no pathogen and no categories, so nothing shows that it is influenza A.")
    if (differing := misfits(cut_points(released))) > _TOLERATED_MISMATCH * telling:
        sheet.notes.append(
            f"{differing} value(s) have another category than the cut points of {method_date(released)} "
            "give. CDC may have changed the WVAL method: check the release date, and for a newer bsli."
        )
