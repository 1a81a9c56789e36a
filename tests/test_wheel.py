"""The built wheel, installed apart from the checkout and used from another folder."""

import os
import signal
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from orchestration.cli.services import free_port
from tests.dagster_client import answers, asset_keys
from tests.support import ROOT, new_home, query, wait_for

PACKAGES = ("bsli", "warehouse", "orchestration", "console")


@pytest.fixture(scope="module")
def wheel(built_once):
    def build(folder):
        building = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
        subprocess.run(building, check=True, capture_output=True)

    return next(built_once("wheel", build).glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    files = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {"orchestration/dagster.yaml", "warehouse/schema/sql/outage.sql", "console/app.py"} <= files
    assert files == {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}


@pytest.mark.slow
def test_run_and_up_work_from_the_installed_wheel(wheel, simulated_releases, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python, bsli = (tmp_path / "env" / "bin" / name for name in ("python", "bsli"))
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", "--no-index", wheel], check=True
    )
    # The dependencies are borrowed. A path in a .pth file brings no other .pth file with it, so not the checkout's.
    site = next((tmp_path / "env").glob("lib/*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    home = new_home(tmp_path / "home")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    outside = {"cwd": tmp_path, "env": environment | {"BSLI_HOME": str(home.root)}}
    found = subprocess.check_output([python, "-c", "import console; print(console.__file__)"], text=True, **outside)
    assert found.startswith(str(site))

    subprocess.run([bsli, "run", "--from", simulated_releases], check=True, **outside)
    assert query(home, "SELECT count(*) FROM latest_decisions") == [(51,)]
    page = (
        "from streamlit.testing.v1 import AppTest; import sys; "
        f"app = AppTest.from_file({str(site / 'console' / 'app.py')!r}, default_timeout=120).run(); "
        "sys.exit(str(app.exception[0].value) if app.exception else not app.title)"
    )
    subprocess.run([python, "-c", page], check=True, **outside)
    console, dagster = free_port(), free_port()
    up = subprocess.Popen([bsli, "up", "--port", str(console), "--dagster-port", str(dagster)], **outside)
    try:
        for url in (f"{console}/_stcore/health", f"{dagster}/server_info"):
            wait_for(lambda url=url: up.poll() is not None or answers(f"http://127.0.0.1:{url}"), url)
        assert up.poll() is None
        assert {"path": ["decisions"]} in asset_keys(dagster)
    finally:
        up.send_signal(signal.SIGINT)
        up.wait(120)
