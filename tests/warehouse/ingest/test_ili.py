import zipfile
from datetime import date

import pytest

from warehouse.ingest.reading import read_file

FLUVIEW = """Made-up visits for influenza-like illness
REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,ILITOTAL,TOTAL PATIENTS
States,Ohio,2015,2,X,4.5,45,1000
States,New York,2015,2,X,2.5,25,1000
States,New York City,2015,2,X,9,90,1000
States,Utah,2015,2,X,0,0,0
"""
DELPHI = """signal,report_time,geo_type,geo_value,fill_method,reference_time,value
ili,2025-12-19,state,oh,source,2015-01-17,4.5
ili,2025-12-19,state,ny_minus_nyc,source,2015-01-17,2.5
ili,2025-12-19,state,ny,nyc_plus_ny_minus_nyc,2015-01-17,5.75
ili,2025-12-19,state,ut,source,2015-01-17,
num_ili,2025-12-19,state,oh,source,2015-01-17,450
"""


@pytest.mark.parametrize("members", [{"ILINet.csv": FLUVIEW, "ICL_NREVSS_Clinical_Labs.csv": "a,b"}, {"d.csv": DELPHI}])
def test_fluviews_zip_and_delphis_table_give_the_same_rows(members, tmp_path):
    with zipfile.ZipFile(tmp_path / "ili.zip", "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    rows = read_file("ili", tmp_path / "ili.zip", date(2025, 12, 19)).rows
    assert set(rows["week_end"].dt.date) == {date(2015, 1, 17)}
    assert rows.set_index("state")["ili_pct"].fillna(-1).to_dict() == {"NY": 2.5, "OH": 4.5, "UT": -1}
