import os
from pathlib import Path

import pytest

# No test may reach a model hub, whatever it leaves at its default. Child processes inherit this.
os.environ["HF_HUB_OFFLINE"] = "1"

REAL_DATA = Path(os.environ.get("REAL_CDC_DATA", Path(__file__).parents[2] / "shared" / "cdc"))


@pytest.fixture(scope="session")
def real_cdc():
    """The folder of real CDC files (`releases/`, `formats/`), read in place."""
    if not (REAL_DATA / "releases").is_dir():
        pytest.skip(f"the real CDC releases are not at {REAL_DATA}; set REAL_CDC_DATA to their folder")
    return REAL_DATA
