import pytest

from warehouse.database import writing
from warehouse.home import Home


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def con(home):
    with writing(home) as connection:
        yield connection
