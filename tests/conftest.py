import atexit
import gc
import inspect
import json
import os
import pickle
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

# For the one download that tests/real_encoder.py makes. Workers find this set already.
os.environ.setdefault("TESTS_HUB_VARIABLES", json.dumps({n: v for n, v in os.environ.items() if n.startswith("HF_")}))
# No test may see the user's own home, settings or caches, such as an encoder that `make run` has downloaded.
USERS_OWN = r"(BSLI|DAGSTER|STREAMLIT|XDG|HF|HUGGINGFACE|TRANSFORMERS|SENTENCE_TRANSFORMERS)_.*|TORCH_HOME"
for name in [name for name in os.environ if re.fullmatch(USERS_OWN, name)]:
    del os.environ[name]
os.environ["HOME"] = os.environ["USERPROFILE"] = tempfile.mkdtemp(prefix="bsli-tests-home-")
atexit.register(shutil.rmtree, os.environ["HOME"], ignore_errors=True)
# Nothing else may reach a model hub, whatever it leaves at its default. Child processes inherit this.
os.environ["HF_HUB_OFFLINE"] = "1"
# Test workers run side by side, and small networks gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Or every child process would compile the project again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Nor may one reach CDC or Delphi. Nothing listens on this port; tests of the clients start a server and name it.
os.environ["BSLI_SOURCES__CDC_URL"] = os.environ["BSLI_SOURCES__DELPHI_URL"] = "http://127.0.0.1:1"
os.environ["no_proxy"] = "127.0.0.1,localhost"

import pytest
from filelock import FileLock

from tests.real_encoder import minilm_folder
from tests.receivers import Mailbox, Webhook
from tests.shared_work import FOLDER_VARIABLE, allow_shared_readings
from tests.support import FEW_STATES, ROOT, bsli, new_home
from warehouse.home import Home

REAL_DATA = Path(os.environ.get("REAL_CDC_DATA", Path(__file__).parents[2] / "shared" / "cdc"))


# Calls that train a model, or start a browser or a daemon.
SLOW_CALLS = re.compile(
    r"\b(fit_model|train_posterior|execute_in_process|materialize|sync_playwright|Bench\.of)\("
    r"|(?<![.\w])execute\("
    r'|\b(bsli|forked|Forked|command)[(,]\s*"(run|replay|retrain|benchmark|start|up)"'
)


@cache
def is_slow(function):
    return bool(SLOW_CALLS.search(inspect.getsource(function)))


# Workers take whole files in turn. These go first: they are the longest, and each of the first two builds a shared
# home that the other worker does not need yet. The run ends with the warehouse's short files, so that neither idles.
FIRST_FILES = [
    ROOT / "tests" / name
    for name in (
        "orchestration/test_real_run.py",
        "console/test_access.py",
        "orchestration/unattended/test_left_running.py",
        "orchestration/test_survival.py",
        "orchestration/cli/test_weekly.py",
    )
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it, or any fixture that it rests on, makes a slow call. Others can be marked by hand."""
    items.sort(key=lambda item: FIRST_FILES.index(item.path) if item.path in FIRST_FILES else len(FIRST_FILES))
    for item in items:
        fixtures = [fixture.func for found in item._fixtureinfo.name2fixturedefs.values() for fixture in found]
        if any(map(is_slow, [item.function, *fixtures])):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # Torch, Dagster and Streamlit leave a million objects that each full collection would otherwise walk.
    gc.freeze()


@pytest.fixture(scope="session")
def real_cdc(_shared_fits):
    """The folder of real CDC files (`releases/`, `formats/`), read in place."""
    if not (REAL_DATA / "releases").is_dir():
        pytest.skip(f"the real CDC releases are not at {REAL_DATA}; set REAL_CDC_DATA to their folder")
    allow_shared_readings(path for path in REAL_DATA.glob("releases/*/*") if path.is_file())
    return REAL_DATA


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """`built_once(name, build)` gives a folder that `build(folder)` has filled, once for all test workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder(name, build):
        with FileLock(base / f"{name}.lock"):
            if not (base / f"{name}.done").exists():
                shutil.rmtree(base / name, ignore_errors=True)
                build(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return folder


@pytest.fixture(scope="session", autouse=True)
def _shared_fits(built_once):
    os.environ[FOLDER_VARIABLE] = str(built_once("shared_fits", Path.mkdir))


@pytest.fixture(scope="session")
def computed_once(built_once):
    """`computed_once(name, compute)` gives what `compute()` returned, such as a model, once for all test workers."""

    def value(name, compute):
        def build(folder):
            folder.mkdir()
            (folder / "value.pickle").write_bytes(pickle.dumps(compute()))

        return pickle.loads((built_once(name, build) / "value.pickle").read_bytes())

    return value


@pytest.fixture(scope="session")
def simulated_releases(built_once):
    """Six weekly releases of twelve simulated states, from 2025-11-14 to 2025-12-19. Do not write to it."""
    from warehouse.simulator import simulate

    return built_once("simulated_releases", lambda folder: simulate(folder, seasons=2, states=FEW_STATES))


@pytest.fixture(scope="session")
def replayed_home(built_once, simulated_releases):
    """A small simulated home with the Fridays from 2025-11-21 to 2025-12-12 published. Do not write to it."""

    def build(folder):
        span = "--start", "2025-11-21", "--end", "2025-12-12"
        bsli("replay", "--from", simulated_releases, *span, home=new_home(folder, outlook=True))
        new_home(folder)

    return Home(built_once("replayed_home", build))


@pytest.fixture
def own_home(replayed_home, tmp_path):
    """A copy of `replayed_home` for a test to change. Its source has one more Friday, 2025-12-19."""
    return Home(Path(shutil.copytree(replayed_home.root, tmp_path / "home", symlinks=True)))


@pytest.fixture(scope="session")
def real_home(built_once, real_cdc):
    """The default settings, with MiniLM, run on the real releases as of 2025-12-19. Do not write to it."""

    def build(folder):
        bsli(
            "run",
            "--from",
            real_cdc / "releases",
            home=new_home(folder, encoder=minilm_folder(), small=False, outlook=True),
        )

    return Home(built_once("real_home", build))


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


@pytest.fixture
def mailbox(tmp_path, monkeypatch):
    """A mail server on loopback, whose certificate is trusted."""
    with Mailbox(tmp_path) as server:
        monkeypatch.setenv("SSL_CERT_FILE", str(server.authority_file))
        yield server


@pytest.fixture(scope="session", autouse=True)
def _components_are_sought_once():
    """Each AppTest would read the metadata of every installed package, which takes longer than most pages."""
    from streamlit.components.v2 import manifest_scanner

    manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


@pytest.fixture
def visit(monkeypatch):
    """`visit(home, page, **url)` is the console at that page. It must not have raised, and its charts must be valid."""
    import altair as alt
    from streamlit.testing.v1 import AppTest

    from console import charts

    draw = charts.draw

    def validated(chart, description):
        alt.LayerChart.validate(chart.to_dict(validate=False))
        draw(chart, description)

    def open_page(home, page="this_week", *, secrets=None, validate=False, **url):
        monkeypatch.setenv("BSLI_HOME", str(home.root))
        monkeypatch.setattr(charts, "draw", validated if validate else draw)
        app = AppTest.from_file(str(ROOT / "console" / "app.py"), default_timeout=120)
        app.secrets.update(secrets or {})
        # Until it has run once, AppTest takes a page's address to be the name of its file.
        if page == "brief_page":
            app.run()
        asked_for = page != "this_week" and app.switch_page(f"views/{page}.py")._page_hash
        app.query_params.update(url)
        app.run()
        assert not app.exception
        if asked_for:
            assert app.switch_page(f"views/{page}.py")._page_hash == asked_for, "another page was shown"
        return app

    return open_page


TRIGGERS = """
[[triggers]]
name = "Masks <b id=injected>now</b>"
place = "GA"
on_from = 1.0
[[triggers]]
name = "Schools"
place = "Georgia"
area = "Lower 1 County"
on_from = 90
[[triggers]]
name = "Beds"
place = "OH"
measure = "admissions_per_100k"
on_from = 5
[[triggers]]
name = "Sewers"
place = "TX"
measure = "wval"
on_from = 9
"""


@pytest.fixture(scope="session")
def ahead_home(built_once):
    """A simulated home with areas and triggers, and 2025-12-05 and 12 published. Do not write to it."""
    from warehouse.simulator import simulate

    releases = built_once("with_areas", lambda to: simulate(to, seasons=2, releases=3, states=FEW_STATES, areas=4))

    def build(folder):
        span = "--start", "2025-12-05", "--end", "2025-12-12"
        bsli("replay", "--from", releases, *span, home=new_home(folder, TRIGGERS, outlook=True))

    return Home(built_once("ahead_home", build))
