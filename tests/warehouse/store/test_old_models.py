from datetime import date

from warehouse.home import Home
from warehouse.store import forecasts
from warehouse.store.database import writing
from warehouse.store.old_models import MAY_BE_PRUNED, prune_models


def test_the_newest_stay_with_a_backfills_and_those_of_an_earlier_version(tmp_path):
    home = Home(tmp_path)
    with writing(home) as con:
        made = {m: forecasts.register(con, home, date(2025, m, 1), b"x", [], 1).model_id for m in (2, 3, 4, 5, 6, 1)}
        (home.models / made[2] / MAY_BE_PRUNED).unlink()
        prune_models(con, home, keep=2)
        assert len(con.execute("FROM forecasters").fetchall()) == 6
    assert {month for month, name in made.items() if forecasts.model_file(home, name).exists()} == {1, 2, 5, 6}
