"""What the URL says: pathogen, state, week and budget, and for other than the newest published calls, mode or run."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

import streamlit as st

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.places import find_state
from console.report import decided_runs
from console.report.week import Week
from warehouse.errors import UserError


@dataclass(frozen=True)
class Address:
    state: str | None
    week_end: date | None
    budget: float | None
    mode: str
    run_id: str | None


def refusal(name: str, remedy: str) -> UserError:
    return UserError(f"The link's {name}, “{st.query_params[name][:80]}”, is not understood. {remedy}")


def pathogen() -> Pathogen:
    """A link without one means influenza."""
    if (name := st.query_params.get("pathogen") or INFLUENZA.name) not in PATHOGENS:
        raise refusal("pathogen", f"It is one of {', '.join(PATHOGENS)}.")
    return PATHOGENS[name]


def keep_pathogen() -> None:
    """The menu empties the URL on its way to another page."""
    if not st.query_params and st.session_state.get("pathogen"):
        st.query_params["pathogen"] = st.session_state["pathogen"]
    st.session_state["pathogen"] = of_pathogen(pathogen().name).get("pathogen")


def of_pathogen(name: str) -> dict[str, str]:
    return {} if name == INFLUENZA.name else {"pathogen": name}


def read(except_for: Collection[str] = ()) -> Address:
    given = {name: text for name, text in st.query_params.items() if text and name not in except_for}
    state = week_end = budget = None
    if "state" in given and (state := find_state(given["state"])) is None:
        raise refusal("state", "Give a postal code, such as CO.")
    if "week" in given:
        try:
            week_end = decided_runs.week_of(date.fromisoformat(given["week"]))
        except ValueError:
            raise refusal("week", "Write it as YYYY-MM-DD.") from None
    if "budget" in given:
        try:
            budget = float(given["budget"])
        except ValueError:
            budget = math.nan
        if not math.isfinite(budget):
            raise refusal("budget", "Give a number, such as 1.2.")
    if (mode := given.get("mode", "published")) not in decided_runs.MODES:
        raise refusal("mode", "It is published or retrospective.")
    return Address(state.code if state else None, week_end, budget, mode, given.get("run"))


def parameters(week_end: date, budget: float, mode: str, state: str | None = None) -> dict[str, str]:
    named = {"state": state, "week": str(week_end), "budget": str(budget), "mode": mode != "published" and mode}
    return of_pathogen(pathogen().name) | {name: text for name, text in named.items() if text}


def of_week(week: Week, state: str | None = None) -> dict[str, str]:
    exact = {"run": week.run.run_id} if week.run.is_superseded else {}
    return parameters(week.run.week_end, week.budget, week.run.mode, state) | exact


def href(named: dict[str, str]) -> str:
    """A trace if a state is named, else the week's overview. Relative, so that it works behind a proxy's prefix."""
    return f"./{'trace' * ('state' in named)}?{urlencode(named)}"


def page(name: str, named: dict[str, str] | None = None) -> str:
    """Another page, of the same pathogen."""
    query = urlencode(named or of_pathogen(pathogen().name))
    return f"./{name}{'?' * bool(query)}{query}"


def of_trace(week: Week, state: str) -> str:
    """For a week of any pathogen."""
    return href(of_week(week, state) | {"pathogen": week.pathogen.name})
