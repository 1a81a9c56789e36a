from bsli.catalog.places import STATES
from tests.console.reading import HOSTILE_NOTE, document, text
from tests.warehouse.tables import put
from warehouse.home import Home
from warehouse.store.database import writing
from warehouse.store.publish import publish


def test_the_data_page_lists_the_newest_files_left_out_rows_as_text(visit, tmp_path):
    home, good = Home(tmp_path / "home"), [f"2024-01-06,{state.code},All,2" for state in STATES]
    with writing(home) as con:
        put(con, home, "ed", "2024-01-19", *good, "2024-01-13,Utah,All,mended")
        put(con, home, "ed", "2024-01-26", *good, "2024-01-20,Ohio,All,high")
        con.execute("UPDATE left_out_rows SET cause = ? WHERE state = 'OH'", [HOSTILE_NOTE])
        publish(home, con)
    page = visit(home, "data")
    assert "Emergency visits, released 26 Jan 2024: 1 row left out" in text(page)
    assert f"line 53 OH 20 Jan 2024 {HOSTILE_NOTE}" in text(page) and "mended" not in text(page)
    assert not any(tag.get("id") == "injected" for tag in document(page).tags)
