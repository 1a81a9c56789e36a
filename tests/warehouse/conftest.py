import shutil

import pytest

from warehouse.home import Home
from warehouse.store.database import writing


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture(scope="session")
def empty_warehouse(built_once):
    """Creating the tables takes longer than most of the tests that use them."""

    def build(folder):
        with writing(Home(folder)):
            pass

    return Home(built_once("empty_warehouse", build)).private_db


@pytest.fixture
def con(home, empty_warehouse):
    if not home.private_db.exists():
        home.private_db.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(empty_warehouse, home.private_db)
    with writing(home) as connection:
        yield connection
