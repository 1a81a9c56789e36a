"""`bsli` in a real process that is forked from one with everything imported, and may be made to die on the way."""

import errno
import gc
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from pkgutil import resolve_name

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "orchestration.cli",
        "orchestration.launch",
        "orchestration.stages.decisions",
        "orchestration.stages.calibration",
        "orchestration.stages.hindsight",
        "orchestration.stages.snapshots",
        "orchestration.stages.published",
        "orchestration.stages.intake.stream_health",
        "orchestration.stages.forecasts",
        "bsli.forecast.outlook",
        "console.report.exports",
        "dagster._core.storage.event_log.sqlite",
        "dagster._core.storage.runs.sqlite",
        "dagster._core.storage.sqlite_storage",
        "tests.orchestration.shared_fits",
        "warehouse.ingest.snapshots",
        "warehouse.ingest.streams",
        # Torch imports this when the first optimiser is made.
        "torch._dynamo",
        "transformers.models.auto.modeling_auto",
        "transformers.models.auto.tokenization_auto",
        "transformers.models.bert.modeling_bert",
        __name__,
    ]
)


@dataclass(frozen=True)
class Conditions:
    """`after` is `module:function`. Once it has returned `calls` times, the process is killed or its disk is full."""

    after: str | None = None
    calls: int = 1
    fills_disk: bool = False
    file_size_limit: int | None = None
    today: date | None = None
    environment: dict | None = None


class Forked:
    def __init__(self, *arguments, home, errors_last=False, **conditions):
        self._folder = tempfile.TemporaryDirectory(prefix="bsli-output-")
        self._logs = [Path(self._folder.name, name) for name in ("output", "errors" if errors_last else "output")]
        for log in self._logs:
            log.touch()
        words = [*map(str, arguments), "--home", str(home.root)]
        conditions["environment"] = os.environ | conditions.get("environment", {})
        self.process = _FORKS.Process(target=_main, args=(words, self._logs, Conditions(**conditions)), daemon=True)
        self.process.start()

    @property
    def output(self):
        return "".join(log.read_text(encoding="utf-8") for log in dict.fromkeys(self._logs))

    def result(self):
        """The exit code and all that was printed, once it has ended."""
        self.process.join(600)
        assert self.process.exitcode is not None, self.output
        return self.process.exitcode, self.output

    def ends(self, code=0):
        ended, output = self.result()
        assert ended == code and "Traceback" not in output, (ended, output)
        return output


def forked(*arguments, home, code=0, **conditions):
    """Run the command to its end, and return all that it printed."""
    return Forked(*arguments, home=home, **conditions).ends(code)


def _main(words, logs, conditions):
    from orchestration.cli import main
    from tests import shared_work
    from tests.orchestration import shared_fits
    from warehouse import clock

    # A collection would walk, and so copy, every page that the libraries were loaded into.
    gc.freeze()
    for descriptor, log in enumerate(logs, start=1):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), descriptor)
    os.environ.clear()
    os.environ.update(conditions.environment)
    # With a limit on its files, the process could not keep a fit.
    if shared_work.FOLDER_VARIABLE in os.environ and not conditions.file_size_limit:
        shared_fits.share_fits()
        shared_work.share_readings()
        shared_work.share_empty_warehouse()
    if conditions.today:

        class OnThatDay(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.combine(conditions.today, time(), tz) + (datetime.now() - started)

        started, clock.datetime = datetime.now(), OnThatDay
    if conditions.file_size_limit:
        # The kernel then fails every write past the limit, for DuckDB and SQLite too.
        resource.setrlimit(resource.RLIMIT_FSIZE, (conditions.file_size_limit,) * 2)
    if conditions.after:
        _interrupt(conditions)
    sys.argv = ["bsli", *words]
    main()


def _interrupt(conditions):
    module, _, name = conditions.after.partition(":")
    owner, calls = resolve_name(module), []
    function = getattr(owner, name)

    def interrupted(*arguments, **options):
        result = function(*arguments, **options)
        calls.append(None)
        if len(calls) >= conditions.calls:
            if conditions.fills_disk:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(owner, name, interrupted)
