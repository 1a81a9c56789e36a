import pytest

from warehouse.home import Home
from warehouse.store.database import writing


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def con(home):
    with writing(home) as connection:
        yield connection
