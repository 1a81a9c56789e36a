"""What tests of several packages share: small settings, and the `bsli` command as a user runs it."""

import os
import subprocess
import sys
import time
from pathlib import Path

from bsli.config import MethodConfig
from tests.orchestration.crashing import Forked
from warehouse.home import Home
from warehouse.store import published

ROOT = Path(__file__).parents[1]
FEW_STATES = ["CA", "CO", "GA", "ID", "MI", "ND", "NY", "OH", "TX", "WA", "WI", "WY"]

SMALL = MethodConfig().changed(
    posterior={"members": 2, "folds": 2, "width": 32, "steps": 150, "friday_copies": 2, "learning_rate": 0.01},
    routing={"steps": 100},
)
SMALL_SETTINGS = """
[posterior]
members = 2
folds = 2
width = 32
steps = 150
friday_copies = 2
learning_rate = 0.01
[routing]
steps = 100
"""


def new_home(path, settings="", encoder="none", small=True, outlook=False, pathogens=("influenza",)):
    """A home whose model trains in seconds. `settings` is more TOML, for other sections."""
    path.mkdir(parents=True, exist_ok=True)
    settings = f"pathogens = {list(pathogens)}\n{settings}" if pathogens else settings
    text = f"{settings}\n[encoder]\nmodel = '{encoder}'\n{SMALL_SETTINGS if small else ''}"
    text += "" if outlook else "[outlook]\nenabled = false\n"
    (path / "bsli.toml").write_text(text, encoding="utf-8")
    return Home(path)


def command(*arguments, home):
    return [sys.executable, "-m", "orchestration.cli", *map(str, arguments), "--home", str(home.root)]


def bsli(*arguments, home, fails=False, env=None):
    """Run the command in a process of its own, and return all that it printed.

    The process is forked from one that has the libraries loaded. With `env` it starts cold, since Python and the
    libraries read some variables only then.
    """
    if env is None:
        code, output = Forked(*arguments, home=home, errors_last=True).result()
    else:
        done = subprocess.run(
            command(*arguments, home=home), capture_output=True, text=True, env=os.environ | env, timeout=600
        )
        code, output = done.returncode, done.stdout + done.stderr
    assert (code != 0) == fails, output
    assert "Traceback" not in output, output
    return output


def query(home, sql, *parameters):
    with published.connect(home) as con:
        return con.execute(sql, parameters).fetchall()


def wait_for(condition, what, seconds=240):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if value := condition():
            return value
        time.sleep(0.3)
    raise AssertionError(f"gave up waiting for {what}")
