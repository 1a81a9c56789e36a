"""What `bsli up` looks after by itself. It is outside Dagster, so that it can tell when Dagster does nothing."""

from datetime import datetime, timedelta

from orchestration.messages.events import Event
from orchestration.messages.outbox import CHANNEL_TROUBLE, Say, tell, waiting_since
from orchestration.run_lock import is_run_under_way, was_a_run_killed
from orchestration.unattended import conditions
from orchestration.unattended.health import LATE, published_weeks
from orchestration.unattended.run_ends import WEEKLY, trouble_of
from warehouse import clock, troubles
from warehouse.home import Home
from warehouse.weeks import decision_week

SERVICES = "services"
_LOOK_EVERY = timedelta(seconds=30)
_LONG_LOOK_EVERY = timedelta(minutes=10)
# After a start, or when the machine wakes, the daemon first makes up for a Friday that it missed.
_TIME_TO_CATCH_UP = timedelta(hours=1)
# Until then, a run's events are left to the sensor that sends them as one message.
_TIME_FOR_A_RUNS_MESSAGE = timedelta(hours=1)
_LATE_REMEDY = "`bsli status` says what is known of the cause, and `bsli run` tries at once."


class Watch:
    """Call `look` as often as you like. Without `has_the_daemon`, no run is expected of this process."""

    def __init__(self, home: Home, say: Say, *, has_the_daemon: bool = True) -> None:
        self.home, self.say, self.has_the_daemon = home, say, has_the_daemon
        self._looked_long = clock.now()
        self._late_since: datetime | None = None
        self._looked = datetime.min

    def look(self) -> None:
        """Whatever goes wrong here is logged, and stops no service."""
        if timedelta(0) <= clock.now() - self._looked < _LOOK_EVERY:
            return
        self._looked = clock.now()
        try:
            self._look(self._looked)
        except Exception as error:
            self.say(f"The home could not be looked after: {type(error).__name__}: {error}")

    def prepare(self) -> None:
        """Before the daemon starts. With a damaged warehouse it starts all the same, as the console still serves."""
        from orchestration.unattended.start_up import prepare_dagster, warehouse_damage

        prepare_dagster(self.home, self.say)
        if damage := warehouse_damage(self.home):
            self.say(damage)
            self._tell(conditions.begun(self.home, conditions.WAREHOUSE, "warehouse_damaged", damage), is_echoed=False)

    def tell_that_it_stopped(self, cause: str) -> None:
        text = f"`bsli up` has stopped, and no run is made until it is started again. {cause}"
        self._tell(conditions.begun(self.home, SERVICES, "service_stopped", text), is_echoed=False)

    def _look(self, now: datetime) -> None:
        if news := conditions.settings_news(self.home) + conditions.disk_news(self.home):
            self._tell(news)
        if self.has_the_daemon and was_a_run_killed(self.home):
            self._close_killed_run()
        if abs(now - self._looked_long) < _LONG_LOOK_EVERY or is_run_under_way(self.home):
            return
        self._looked_long, news = now, []
        if self.has_the_daemon:
            # Not at the start, or services that stop again and again would send two messages each time.
            news += conditions.ended(self.home, SERVICES, "`bsli up` is running again.")
            news += self._lateness(now)
        if news or self._has_messages_to_send(now):
            self._tell(news)

    def _has_messages_to_send(self, now: datetime) -> bool:
        if (since := waiting_since(self.home)) is None:
            return False
        has_failed = any(one.key.startswith(CHANNEL_TROUBLE) for one in troubles.all_open(self.home))
        return has_failed or now - since >= _TIME_FOR_A_RUNS_MESSAGE

    def _close_killed_run(self) -> None:
        from orchestration.instance import open_instance
        from orchestration.unattended.dagster_runs import close_dead_runs

        with open_instance(self.home) as instance:
            close_dead_runs(self.home, instance, self.say, before_the_daemon=False)

    def _lateness(self, now: datetime) -> list[Event]:
        """Once for each week that is missed, unless a failure in that very week has said why."""
        weeks = published_weeks(self.home)
        if weeks.lateness is None:
            self._late_since = None
            troubles.close(self.home, LATE)
            return []
        self._late_since = self._late_since or now
        if now - self._late_since < _TIME_TO_CATCH_UP:
            return []
        failure = troubles.find(self.home, trouble_of(WEEKLY))
        text = f"{weeks.lateness} {failure.text if failure else _LATE_REMEDY}"
        news = conditions.begun(self.home, LATE, "week_late", text, kind=str(weeks.due))
        return [] if failure and decision_week(failure.since.date()) >= weeks.due else news

    def _tell(self, news: list[Event], *, is_echoed: bool = True) -> None:
        for event in news if is_echoed else ():
            self.say(event.text)
        if settings := conditions.settings_to_tell_by(self.home):
            tell(self.home, settings, news, self.say)
