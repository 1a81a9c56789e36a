"""Small invented files in the streams' native shapes."""

from datetime import date

from warehouse.ingest.snapshots import store

HEADERS = {
    "wastewater": "State/Territory,Week_Ending_Date,Data_Collection_Period,State/Territory_WVAL,"
    "National_WVAL,Regional_WVAL,WVAL_Category,Coverage",
    "ed": "week_end,geography,county,percent_visits_influenza",
    "hosp": "weekendingdate,jurisdiction,totalconfflunewadm,totalconfflunewadmperchosprep",
    "pos": "REGION TYPE,REGION,YEAR,WEEK,TOTAL SPECIMENS,TOTAL A,TOTAL B",
    "h5": "Sewershed_ID,State/Territory,Detection_Category",
    "dairy": "Confirmed,State,Special Id,Species",
}


def table(folder, stream, *lines, name="table.csv", header=None):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header or HEADERS[stream], *lines]) + "\n", encoding="utf-8")
    return path


def put(con, home, stream, released, *lines, header=None, **options):
    path = table(home.root.parent, stream, *lines, header=header)
    return store(con, home, stream, path, date.fromisoformat(released), "test", **options)


def cells(frame, *columns):
    """Rows as plain tuples, with dates as text and None for every kind of missing."""
    chosen = frame[list(columns)].copy()
    for name in chosen.select_dtypes("datetime"):
        chosen[name] = chosen[name].dt.strftime("%Y-%m-%d")
    return [tuple(row) for row in chosen.astype(object).where(chosen.notna(), None).to_numpy()]
