"""Whether a table is of the pathogen being read: by a column that names it, or by the cut points of its categories."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from bsli.catalog.levels import LEVELS, cut_points, method_date
from bsli.catalog.outlook import TARGETS
from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS, Pathogen
from warehouse.ingest.readers.declaration import Field
from warehouse.ingest.readers.headers import fold
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable

FIELD = Field("pathogen", ("pathogen", "pathogen_target", "disease", "virus", "target"), is_required=False)
NAMES = r"(?i)^(influenza( ?[ab])?( virus)?|flu ?[ab]?v?|sars.?cov.?2|covid(.?19)?|rsv)$"
RANKS = {**{level: rank for rank, level in enumerate(LEVELS)}, "Minimal": 0}

# Published values are rounded, so a few at a cut point fall on its other side.
_TOLERATED_MISMATCH = 0.02
# Cut points that have only moved fit no other pathogen this many times better than they fit its own.
_CLEARLY_BETTER = 5
_CLEAR_MISMATCH = 0.1
# RSV's cut points of 2026 are close to COVID-19's of 2025, so only an all but perfect fit tells those two apart.
_FAR_BETTER, _LEAST_MISFITS = 50, 10


def names_in_clinical_table(pathogen: Pathogen) -> tuple[str, ...]:
    """Clinical counts are of all types, so a row of influenza A alone is not influenza's."""
    plain = (pathogen.title, pathogen.hub_name) if pathogen == INFLUENZA else pathogen.spellings
    return (*plain, *(target.hub_name.format(pathogen.hub_name) for target in TARGETS.values()))


def of_pathogen(sheet: Sheet, value: str) -> Sheet:
    """The pathogen's rows, in a table that names it in a column and not in the label of its values."""
    pathogen, label = sheet.pathogen, fold(sheet.labels[value])
    own_labels = (alias for columns in pathogen.columns.values() for alias in columns.get(value, ()))
    if pathogen.hub_name in label or label in map(fold, own_labels):
        return sheet
    if not sheet.has("pathogen"):
        if pathogen != INFLUENZA:
            raise Unreadable(f"nothing says that the column {sheet.labels[value]} is of {pathogen.title}.")
        return sheet
    is_wanted = sheet.is_any_of("pathogen", *names_in_clinical_table(pathogen))
    is_wanted |= sheet.is_like("pathogen", rf"(?i)\b{pathogen.hub_name} (hosp|prop)")
    if not is_wanted.any():
        found = ", ".join(text[:40] for text in sheet.distinct("pathogen")[:6]) or "nothing"
        raise Unreadable(
            f"no row has the {sheet.labels['pathogen']} {pathogen.heading!r}; it holds {found}. "
            f"Export {pathogen.title}."
        )
    return sheet.where(is_wanted)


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
        fits = {name: min(map(misfits, one.cut_points.values())) for name, one in PATHOGENS.items()}
        ours = fits.pop(sheet.pathogen.name)
        theirs, other = min((count, name) for name, count in fits.items())
        is_clear = ours > max(1, _CLEAR_MISMATCH * telling, _CLEARLY_BETTER * theirs)
        if is_clear or ours > max(_LEAST_MISFITS, _FAR_BETTER * theirs):
            stream = next(name for name, of in FILE_STREAMS.items() if of == (other, "wastewater"))
            raise Unreadable(
                f"its categories fit the cut points of {PATHOGENS[other].title}, and {ours:,} of {len(wval):,} do not "
                f"fit {sheet.pathogen.title}'s. Give it as {stream}, or download the table of {sheet.pathogen.title}."
            )
        if not sheet.has("level"):
            sheet.notes.append(
                f"The table has no pathogen and no categories, so nothing shows that it is {sheet.pathogen.title}."
            )
    if (differing := misfits(cut_points(released, sheet.pathogen))) > _TOLERATED_MISMATCH * telling:
        sheet.notes.append(
            f"{differing} value(s) have another category than the cut points of {method_date(released)} "
            "give. CDC may have changed the WVAL method: check the release date, and for a newer bsli."
        )
