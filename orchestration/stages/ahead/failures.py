"""A stage whose failure becomes a failed check, so that the calls go out without it."""

from collections.abc import Callable
from dataclasses import dataclass

from bsli.errors import MethodError
from orchestration.run import Result, Run
from warehouse.errors import UserError
from warehouse.store import checks
from warehouse.store.checks import Finding


@dataclass(frozen=True)
class NeverStopping:
    """`subject` is what the check `check` says has failed."""

    check: str
    subject: str
    needs_the_outlook: bool = True

    def make(self, run: Run, table: str, stage: Callable[[], Result], *, is_first: bool = True) -> Result:
        """Of two stages that share a check, only the first forgets an earlier run's failure."""
        if self.needs_the_outlook and not run.settings.outlook.enabled:
            return Result(table, 0, None, {"note": "outlook.enabled is false"})
        if is_first:
            with run.database() as con:
                con.execute("DELETE FROM checks WHERE name = ? AND as_of = ? AND NOT passed", [self.check, run.as_of])
        try:
            return stage()
        except Exception as error:
            cause = str(error) if isinstance(error, UserError | MethodError) else f"{type(error).__name__}: {error}"
        self.fail(run, f"{self.subject} failed; the calls go out without it. {cause}")
        return Result(table, 0, None, {"failure": cause})

    def fail(self, run: Run, message: str) -> None:
        with run.database() as con:
            checks.record(con, self.check, run.as_of, Finding(False, message), is_blocking=False)

    def finding(self, run: Run, otherwise: Callable[[], Finding]) -> Finding:
        if self.needs_the_outlook and not run.settings.outlook.enabled:
            return Finding(True, "The outlook is turned off in the settings.")
        with run.database() as con:
            sql = "SELECT message FROM checks WHERE name = ? AND as_of = ? AND NOT passed"
            failure = con.execute(sql, [self.check, run.as_of]).fetchone()
        return Finding(False, failure[0]) if failure else otherwise()
