"""The files that leave the building: the weekly brief, and the week's decisions and reviews as CSV."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import duckdb

from bsli.catalog.pathogens import INFLUENZA
from console.report import decided_runs
from console.report.brief.contents import Brief
from console.report.brief.loading import as_given, load_briefs
from console.report.brief.opening import email_text
from console.report.layout.rendering import Report
from console.report.signoff import SignOff, beside, load_sign_off
from console.report.spreadsheet import write_csv
from console.report.state_view import StateWeek
from console.report.week import Week, load_week
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.store.brief_paragraphs import Paragraph
from warehouse.store.reviews import PHASES, show_new

_MEDIA_TYPES = {"html": "text/html", "csv": "text/csv", "txt": "text/plain", "pdf": "application/pdf"}
_DECISION_COLUMNS = (
    *("state", "name", "week_end", "as_of", "mode", "budget", "outcome", "phase", "is_alert"),
    *(f"p_{phase}" for phase in PHASES),
    *("p_alert", "evidence", "cost", "is_ambiguous", "reason", "queue_rank", "queue_reasons", "review_status"),
    *("reviewers", "decision_id", "model_id"),
)
# After the released columns, so that those keep their places.
_LATER_DECISION_COLUMNS = ("basis", "alert_level", "possible_phases")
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
    briefs: Sequence[Brief] = (),
    *,
    with_pdf: bool = False,
) -> dict[str, Export]:
    """The brief, the decisions, the reviews and the brief's opening. Each says so if the data is simulated.

    Without `briefs` from `load_briefs`, the brief covers the `others` too, which are other pathogens, and is that of
    `states` if there are any.
    """
    briefs = briefs or as_given([sign_off, *others], states)
    report = Report.of(briefs)
    contents = {
        "brief": report.html(),
        "decisions": _decisions(sign_off),
        "reviews": _reviews(sign_off),
        "email": "\n".join(map(email_text, briefs)).encode(),
    }
    contents |= {"pdf": report.pdf()} if with_pdf else {}
    return {kind: Export(*file_names(sign_off.week)[kind], content) for kind, content in contents.items()}


def file_names(week: Week) -> dict[str, tuple[str, str]]:
    """Each export's name and media type. The brief covers every pathogen, so it has one name from any of them."""
    is_usual = week.run.mode == "published" and week.budget == week.run.default_budget
    marks = ["SIMULATED"] * week.is_simulated + [week.run.mode] * (week.run.mode != "published")
    pathogen = [week.pathogen.name] * (week.pathogen != INFLUENZA)
    suffix = f"-budget-{week.budget:g}" * (week.budget != week.run.default_budget)

    def named(extension: str, *words: str) -> tuple[str, str]:
        name = "-".join([*marks, *words, f"{week.run.week_end}{suffix}.{extension}"])
        return name, _MEDIA_TYPES[extension]

    brief = *([] if is_usual else pathogen), "brief", *week.own_states
    return {
        "brief": named("html", *brief),
        "decisions": named("csv", *pathogen, "decisions"),
        "reviews": named("csv", *pathogen, "reviews"),
        "email": named("txt", *brief),
        "pdf": named("pdf", *brief),
    }


def briefs_of(con: duckdb.DuckDBPyConnection, home: Home, sign_off: SignOff) -> list[Brief]:
    """They cover every pathogen, and only the week's own states where it has any."""
    return load_briefs(con, home, [sign_off, *beside(con, home, sign_off)], sign_off.week.own_states)


def week_files(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    sign_off: SignOff,
    paragraph: Paragraph | None = None,
    *,
    with_pdf: bool = False,
) -> dict[str, Export]:
    """`paragraph` takes the place of any that a reviewer saved."""
    briefs = [replace(one, paragraph=paragraph or one.paragraph) for one in briefs_of(con, home, sign_off)]
    return exports(sign_off, briefs=briefs, with_pdf=with_pdf)


def brief_files(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    week_end: date,
    states: tuple[str, ...],
    paragraph: Paragraph | None = None,
) -> dict[str, Export]:
    """The brief and its opening, for a published week that the connection's own pathogen may lack."""
    for pathogen, own in cursors(con):
        if run := decided_runs.newest(own, "published", week_end):
            show_new(own, home.of(pathogen.name))
            week = replace(load_week(own, run, for_brief=False), own_states=states)
            files = week_files(own, home, load_sign_off(own, week), paragraph, with_pdf=True)
            return {kind: files[kind] for kind in ("brief", "email", "pdf")}
    raise UserError(f"The week ending {week_end} has no published calls.")


def _decisions(sign_off: SignOff) -> bytes:
    week = sign_off.week
    records = [
        vars(week.run)
        | vars(entry.call)
        | {f"p_{phase}": chance for phase, chance in entry.call.chances.items()}
        | {
            "budget": week.budget,
            "outcome": "answer" if entry.call.phase else "abstain",
            "possible_phases": " or ".join(entry.call.answer.phases),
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
