"""The one resource: a home, from which each step makes its `Run`."""

import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any, Self

import dagster as dg
import duckdb
from pydantic import PrivateAttr

from bsli.catalog.pathogens import INFLUENZA
from bsli.errors import MethodError
from orchestration.defs.partitions import release_friday
from orchestration.instance import prune_runs
from orchestration.pipeline import STAGES, key_of
from orchestration.run import Retrain, Run
from orchestration.run_lock import taking_turns
from orchestration.settings import settings_in_force
from warehouse import progress
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store.damage import explain_failure
from warehouse.store.database import kept_open

Context = dg.AssetExecutionContext | dg.AssetCheckExecutionContext
AS_OF_TAG = "bsli/as_of"
RETRAIN_TAG = "bsli/retrain"
PATHOGEN_TAG = "bsli/pathogen"
HELD_OVER_TAG = "bsli/held_over"
PARTITION_TAG = "dagster/partition"
_RETRAIN: dict[str, Retrain] = {"if_due": "if_due", "always": "always"}


def is_asked_for(context: Context, run: Run) -> bool:
    """Whether the step's pathogen is allowed by the settings and, if the Dagster run names one, is that one."""
    pathogen = run.home.pathogen
    return run.settings.allows(pathogen) and context.run.tags.get(PATHOGEN_TAG, pathogen.name) == pathogen.name


class HomeResource(dg.ConfigurableResource):
    """`echo` also prints progress, for the command line."""

    path: str
    echo: bool = False
    _memo: dict[Hashable, Any] | None = PrivateAttr(default=None)

    @property
    def home(self) -> Home:
        return Home(Path(self.path))

    def day_of(self, friday: date) -> date:
        """A past partition is decided as of its Friday; the running one as of today, to take in a late release."""
        from orchestration.stages.snapshots import last_day_with_news

        day = today() if release_friday(today()) == friday else friday
        return min(day, last_day_with_news(self.home) or day)

    def request(self, friday: date, run_key: str | None = None, tags: dict[str, str] | None = None) -> dg.RunRequest:
        """A run for this Friday, or for the last one that the home's folder reaches."""
        day = self.day_of(friday)
        fixed = {} if release_friday(day) == friday else {AS_OF_TAG: str(day)}
        return dg.RunRequest(run_key, partition_key=str(release_friday(day)), tags=(tags or {}) | fixed)

    @contextmanager
    def run(self, context: Context, label: str, pathogen: str = INFLUENZA.name) -> Iterator[Run]:
        """The step's `Run`. A failure that the user can remedy is reported as such, and is not retried."""

        home, tags, names = self.home.of(pathogen), context.run.tags, [stage.name for stage in STAGES]

        def show(message: str) -> None:
            if label in names:
                progress.note(home, label, names.index(label) + 1, len(names), message)

        def say(message: str) -> None:
            context.log.info(message)
            show(message)
            if self.echo:
                print(f"{key_of(home.pathogen, label).to_user_string():<17} {message}", file=sys.stderr, flush=True)

        try:
            if AS_OF_TAG in tags:
                as_of = date.fromisoformat(tags[AS_OF_TAG])
            else:
                friday = date.fromisoformat(tags.get(PARTITION_TAG, str(release_friday(today()))))
                if release_friday(as_of := self.day_of(friday)) != friday and PARTITION_TAG in tags:
                    raise UserError(
                        f"There is nothing to decide for the Friday {friday}: the source's newest release is of "
                        f"{as_of}. Add newer releases, or choose the partition {release_friday(as_of)}."
                    )
                # Fixed for the steps to come, in case midnight passes between two of them.
                context.instance.add_run_tags(context.run.run_id, {AS_OF_TAG: str(as_of)})
            retrain = _RETRAIN.get(tags.get(RETRAIN_TAG, ""), "if_needed")
            show("")
            memo = {} if self._memo is None else self._memo
            settings = memo.get(("settings", pathogen)) or memo.setdefault(
                ("settings", pathogen), settings_in_force(home)
            )
            yield Run(home, settings, as_of, retrain, say, self._memo, show, holds_messages=True)
        except (UserError, MethodError) as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        except duckdb.Error as error:
            if (explained := explain_failure(home, error)) is None:
                raise
            raise dg.Failure(str(explained), allow_retries=False) from None
        except OSError as error:
            cause = f"{error}\nCheck the path, its permissions and the free space in {self.path}, then run again."
            raise dg.Failure(cause, allow_retries=False) from None
        except MemoryError:
            raise dg.Failure("The run ran out of memory. Free some, then run again.", allow_retries=False) from None


class TurnTakingHome(HomeResource):
    """A process that executes steps has the home's turn throughout. Sensors and schedules only read, and take none.

    Under the multiprocess executor each step takes a turn of its own: the parent holds none for it to wait on.
    """

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        if context.run is None:
            yield self
            return
        from warehouse.ingest.readers.parsed_files import parsing_once

        with taking_turns(self.home, context.log.info if context.log else None), kept_open(self.home), parsing_once():
            self._memo = {}
            try:
                yield self
            finally:
                self._memo = None
                progress.clear(self.home)
            with suppress(UserError):
                if context.instance:
                    prune_runs(context.instance, settings_in_force(self.home).history.run_days)
