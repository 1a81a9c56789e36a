"""The rows of sites and areas that a normaliser keeps beside the states'. Nothing in them ever refuses a file."""

import numpy as np
import pandas as pd

from warehouse.ingest.readers.declaration import Field
from warehouse.ingest.readers.sheet import Sheet

COUNTIES = Field("counties", ("counties_served", "county_names", "hsa_counties"), is_required=False)


def labels(sheet: Sheet, field: str, *, prefix: str = "") -> pd.Categorical:
    """A column of text, which a table of millions of rows repeats too often to hold as strings."""
    if not sheet.has(field):
        return pd.Categorical.from_codes(np.full(len(sheet), -1, np.int8), pd.Index([], dtype=str))
    texts = pd.Categorical([" ".join(text.split()).removeprefix(prefix) for text in sheet.distinct(field)])
    codes = sheet.columns[field].indices.fill_null(-1).to_numpy()
    return pd.Categorical.from_codes(np.append(texts.codes, -1)[codes], texts.categories)


def site_facts(sheet: Sheet) -> dict[str, pd.Categorical]:
    return {
        "name": sheet.names("site"),
        "counties": labels(sheet, "counties"),
        "source": labels(sheet, "submitter"),
    }


def keep_sites(sheet: Sheet, rows: pd.DataFrame) -> None:
    """`rows` have the columns of `site_facts`."""
    named = rows.assign(site=rows["name"]).dropna(subset="site")
    sheet.local.append(named.drop_duplicates(["state", "site", "week_end"]))
