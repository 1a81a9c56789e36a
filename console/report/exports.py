"""The files that leave the building: the weekly brief, and the week's decisions and reviews as CSV."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import duckdb
import jinja2

from bsli.catalog.pathogens import INFLUENZA
from console.report.signoff import SignOff, beside
from console.report.spreadsheet import write_csv
from console.report.state_view import StateWeek, load_state
from console.report.templating import environment
from console.report.triggers import Triggers
from console.report.week import Week
from warehouse import clock
from warehouse.home import Home
from warehouse.store.reviews import PHASES

_DECISION_COLUMNS = (
    *("state", "name", "week_end", "as_of", "mode", "budget", "outcome", "phase", "is_alert"),
    *(f"p_{phase}" for phase in PHASES),
    *("p_alert", "evidence", "cost", "is_ambiguous", "reason", "queue_rank", "queue_reasons", "review_status"),
    *("reviewers", "decision_id", "model_id"),
)
# After the released columns, so that those keep their places.
_LATER_DECISION_COLUMNS = ("basis", "alert_level")
_LATER_REVIEW_COLUMNS = ("is_carried_over", "override_alert", "is_bulk", "is_standing")
_REVIEW_COLUMNS = (
    *("state", "week_end", "verdict", "override_phase", "note", "reviewer", "is_signed_in", "reviewed_at"),
    *("mode", "as_of", "budget", "reviewed_phase", "decision_id", "review_id"),
)


@dataclass(frozen=True)
class Export:
    file_name: str
    media_type: str
    content: bytes


def exports(
    sign_off: SignOff,
    others: Sequence[SignOff] = (),
    states: Sequence[list[StateWeek]] = (),
    triggers: Triggers | None = None,
) -> dict[str, Export]:
    """The brief, the decisions and the reviews. Each says so, in its name and inside, if the data is simulated.

    The brief goes on to cover the `others`, which are other pathogens. With `states`, it is theirs alone.
    """
    template = _template("state_brief.html" if states else "brief.html")
    brief = template.render(
        sign_offs=[sign_off, *others], states=states, triggers=triggers or Triggers(), made_at=clock.now()
    )
    contents = {"brief": brief.encode(), "decisions": _decisions(sign_off), "reviews": _reviews(sign_off)}
    return {kind: Export(*named, contents[kind]) for kind, named in file_names(sign_off.week).items()}


def file_names(week: Week) -> dict[str, tuple[str, str]]:
    """Each export's name and media type."""
    marks = ["SIMULATED"] * week.is_simulated + [week.run.mode] * (week.run.mode != "published")
    marks += [week.pathogen.name] * (week.pathogen != INFLUENZA)
    suffix = f"-budget-{week.budget:g}" * (week.budget != week.run.default_budget)

    def named(extension: str, *words: str) -> tuple[str, str]:
        return "-".join([*marks, *words, f"{week.run.week_end}{suffix}.{extension}"]), f"text/{extension}"

    return {
        "brief": named("html", "brief", *week.own_states),
        "decisions": named("csv", "decisions"),
        "reviews": named("csv", "reviews"),
    }


@cache
def _template(name: str) -> jinja2.Template:
    return environment().get_template(name)


def week_files(con: duckdb.DuckDBPyConnection, home: Home, sign_off: SignOff) -> dict[str, Export]:
    """The exports, with a brief that covers every pathogen, and only the week's own states where it has any."""
    others = beside(con, home, sign_off)
    states = [load_state(con, [sign_off, *others], state, with_outlooks=True) for state in sign_off.week.own_states]
    run = sign_off.week.run
    return exports(sign_off, others, states, Triggers.load(con, run.week_end) if run.mode == "published" else None)


def _decisions(sign_off: SignOff) -> bytes:
    week = sign_off.week
    records = [
        vars(week.run)
        | vars(entry.call)
        | {f"p_{phase}": chance for phase, chance in entry.call.chances.items()}
        | {
            "budget": week.budget,
            "outcome": "answer" if entry.call.phase else "abstain",
            "queue_rank": rank if entry in week.queue else None,
            "queue_reasons": " ".join(f"{concern.kind}: {concern.text}" for concern in entry.concerns),
            "review_status": sign_off.status(entry.call),
            "reviewers": ", ".join(review.reviewer for review in sign_off.standing(entry.call)),
        }
        for rank, entry in enumerate(week.entries.values(), start=1)
    ]
    return _csv(
        _DECISION_COLUMNS,
        sorted(records, key=lambda record: record["state"]),
        week.is_simulated,
        _LATER_DECISION_COLUMNS,
    )


def _reviews(sign_off: SignOff) -> bytes:
    records = [
        vars(review)
        | {"is_superseded": sign_off.is_superseded(review), "is_carried_over": sign_off.is_carried_over(review)}
        | {"is_standing": sign_off.is_standing(review)}
        for review in sign_off.reviews
    ]
    return _csv((*_REVIEW_COLUMNS, "is_superseded"), records, sign_off.week.is_simulated, _LATER_REVIEW_COLUMNS)


def _csv(columns: Sequence[str], records: list[dict], is_simulated: bool, later: Sequence[str]) -> bytes:
    text, header = io.StringIO(), [*columns, "is_simulated", *later]
    write_csv(
        text, header, ([(record | {"is_simulated": is_simulated})[name] for name in header] for record in records)
    )
    # Without the byte order mark Excel misreads accented names.
    return text.getvalue().encode("utf-8-sig")
