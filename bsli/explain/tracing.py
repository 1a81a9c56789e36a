"""Decisions as tables: what was seen, which gates passed, and how the actions compared, step by step."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import torch

from bsli.catalog.phases import PHASES, SURGE
from bsli.catalog.subsets import (
    ACTIONS,
    CLINICAL,
    CLINICAL_STREAMS,
    ED,
    HOSP,
    SRC,
    STOP,
    STREAMS,
    SUBSETS,
    blocks_of,
    route_name,
    subset_name,
)
from bsli.config import MethodConfig
from bsli.explain import wording
from bsli.explain.background_words import describe_backgrounds
from bsli.explain.estimate_words import estimate_words
from bsli.explain.notes import Notes
from bsli.explain.seen_words import describe_block
from bsli.lifecycle.model import Decisions
from bsli.policy.controls import Recalibration, has_current_ed
from bsli.policy.gates import GATES
from bsli.policy.outlook_share import outlook_shares
from bsli.policy.phase_sets import LEAST_PHASES
from bsli.policy.routing import Route, cost_of, planned_queries

PROBABILITIES = (*(f"p_{phase}" for phase in PHASES), "p_alert")
Row = dict[str, Any]
_ON_A_CLINICAL_BASIS = " This is on a clinical basis: the state's own wastewater is missing, late or thin."


@dataclass(frozen=True)
class Trace:
    """The first four frames are keyed by week_end, state and budget; the last two by week_end and state."""

    decisions: pd.DataFrame
    decision_steps: pd.DataFrame
    gate_results: pd.DataFrame
    action_values: pd.DataFrame
    subset_beliefs: pd.DataFrame
    stream_status: pd.DataFrame

    def frames(self) -> dict[str, pd.DataFrame]:
        return dict(vars(self))


@dataclass(frozen=True)
class _Visit:
    row: int
    step: int
    subset: int
    action: int
    query_cost: list[float]
    risk_to_go: list[float]
    policy: list[float]
    plan: list[int] | None
    is_hopeless: bool

    def routes(self) -> list[str | None]:
        """Each action's planned route; None where the router made no plan."""
        if self.plan is None or self.is_hopeless:
            return [None] * len(ACTIONS)
        return [route_name(planned_queries(self.subset, action, self.plan)) for action in range(len(ACTIONS))]

    def totals(self) -> list[float]:
        return [cost + risk for cost, risk in zip(self.query_cost, self.risk_to_go, strict=True)]


def _visits(route: Route) -> Iterator[_Visit]:
    for number, step in enumerate(route.steps):
        compared = step.comparison
        parts = step.rows, step.subsets, compared.action, compared.query_cost, compared.risk_to_go, compared.policy
        plans = [None] * len(step.rows) if compared.plan is None else compared.plan.tolist()
        hopeless = [False] * len(step.rows) if compared.is_hopeless is None else compared.is_hopeless.tolist()
        for row, *rest in zip(*(part.tolist() for part in parts), plans, hopeless, strict=True):
            yield _Visit(row, number, *rest)


class _Scribe:
    """Collects the rows of the four trace tables."""

    def __init__(self, decided: Decisions, config: MethodConfig, notes: Notes) -> None:
        self.notes, self.decided, self.episodes = notes, decided, decided.episodes
        self.pool, self.estimate = decided.pool, decided.situation.estimate
        self.config, self.evidence = config, decided.situation.evidence
        beliefs, gates = decided.situation.beliefs, decided.situation.gates
        self.probabilities = torch.cat([beliefs.phase, beliefs.alert[..., None]], dim=-1).double().numpy()
        status = self.evidence.status
        has_clinical = status.is_usable[:, CLINICAL_STREAMS].any(axis=1)
        self.probabilities[~(status.has_wastewater | status.is_clinical_basis & has_clinical)] = np.nan
        self.seen = cache(partial(describe_block, decided.episodes, self.evidence))
        self.backgrounds = describe_backgrounds(decided.episodes, config)
        self.recalibration = decided.steering.recalibration if decided.steering else Recalibration()
        self.has_current_ed = has_current_ed(status).numpy()
        self.outlook_shares = outlook_shares(decided.episodes.outlook_alert, status, config.calls)
        self.verdicts = torch.stack([gates.coverage, gates.source, gates.safety], dim=-1).numpy()
        self.scores = gates.human_source_score.numpy()
        self.costs = cost_of(torch.arange(SUBSETS), config.costs.vector()).numpy().round(9)
        self.tables: tuple[list[Row], ...] = ([], [], [], [])

    def _gates(self, row: int, subset: int) -> list[wording.GateRecord]:
        coverage, source, safety = self.verdicts[row, subset].tolist()
        return [
            wording.coverage_gate(self.evidence, row, subset, coverage, self.config.gates),
            wording.source_gate(self.evidence, row, subset, source, self.config.gates),
            wording.safety_gate(self.evidence, row, subset, safety, float(self.scores[row, subset]), self.config.gates),
        ]

    def _note(self, row: int, action: int, subset: int) -> str | None:
        """On what `action` brought, or on the start."""
        said = [self.notes.revisions.get((self.episodes.state[row], ACTIONS[action]))] * self.config.posterior.nowcast
        if self.pool and self.estimate:
            if action in (STOP, 1 + ED, 1 + HOSP) and np.isfinite(self.probabilities[row, subset]).all():
                said.append(estimate_words(self.estimate, self.pool, row, subset))
        elif action == 1 + ED and (chances := self.episodes.outlook_alert) is not None and self.outlook_shares[row]:
            said.append(
                f"From these visits and wastewater, the outlook puts the alert at {wording.percent(chances[row])}. "
                f"From here on that counts for {self.outlook_shares[row]:.0%} of the alert's odds."
            )
        return " ".join(filter(None, said)) or None

    def record(self, budget: float, route: Route) -> None:
        decisions, steps, gate_results, action_values = self.tables
        last_action: dict[int, int] = {}
        is_possible = self.decided.possible_phases(route, self.config.calls.max_phase_error)
        for visit in _visits(route):
            row, subset = visit.row, visit.subset
            key = {"row": row, "budget": budget, "step": visit.step}
            belief = dict(zip(PROBABILITIES, self.probabilities[row, subset].tolist(), strict=True))
            totals, routes = visit.totals(), visit.routes()
            texts = (self.seen(row, block) for block in blocks_of(subset))
            is_covered = bool(self.evidence.status.is_covered[row]) or self.config.calls.clinical_basis
            obstacle = wording.why_hopeless(self.evidence, row, subset) if visit.is_hopeless else None
            why = wording.why_action(visit.action, totals, visit.policy, is_covered, routes, obstacle)
            seen = {
                "evidence": subset_name(subset),
                "summary": ". ".join(texts) + ".",
                "note": self._note(row, last_action.get(row, STOP), subset),
            }
            last_action[row] = visit.action
            background = None if visit.step else self.backgrounds[row]
            steps.append(key | belief | seen | {"action": ACTIONS[visit.action], "why": why, "background": background})
            gates = self._gates(row, subset)
            gate_results += [
                key | vars(gate) | {"gate": name, "inputs": json.dumps(gate.inputs)}
                for name, gate in zip(GATES, gates, strict=True)
                if name == "coverage" or self.config.pathogen.has_source_gates
            ]
            action_values += [
                key
                | {"action": name, "query_cost": visit.query_cost[a], "risk_to_go": visit.risk_to_go[a]}
                | {"total": totals[a], "is_chosen": a == visit.action, "policy_probability": visit.policy[a]}
                | {"planned_route": routes[a]}
                for a, name in enumerate(ACTIONS)
                if math.isfinite(visit.query_cost[a])
            ]
            if visit.action == STOP:
                conclusion = self._conclusion(route, visit, gates, list(compress(PHASES, is_possible[row])))
                decisions.append({"row": row, "budget": budget} | belief | conclusion)

    def _conclusion(self, route: Route, last: _Visit, gates: list[wording.GateRecord], possible: list[str]) -> Row:
        status, calls, has_clinical = self.evidence.status, self.config.calls, bool(last.subset & CLINICAL)
        *phases, alert = self.probabilities[last.row, last.subset].tolist()
        is_answered, least = bool(route.is_answered[last.row]), self._least_answerability(route, last)
        has_passed = all(gate.passed for gate in gates)
        has_alert = has_passed if calls.separate_alert else is_answered
        level = calls.alert_level(alert) if has_alert else None
        code, reason = (
            ("answered", self._why_answered(last, level))
            if is_answered
            else self._why_not(route, last, gates, possible)
        )
        if level and not is_answered:
            reason += " " + wording.alert_words(level, alert, self.config.labels.alert_from_pct, self._is_above(last))
        has_ed = bool(self.has_current_ed[last.row, last.subset])
        is_clinical = bool(status.is_clinical_basis[last.row]) and has_clinical
        reason += _ON_A_CLINICAL_BASIS * (is_clinical and has_alert)
        if status.is_ambiguous[last.row] and (animals := self.notes.animals.get(self.episodes.state[last.row])):
            reason += f" {animals}"
        return {
            "outcome": "answer" if is_answered else "abstain",
            "reason_code": code,
            "reason": reason,
            "phase": PHASES[int(np.argmax(phases))] if is_answered else None,
            "possible_phases": possible if has_passed else None,
            "is_alert": level and level == "alert",
            "alert_level": level,
            "basis": "clinical" if is_clinical else "wastewater",
            "answerability": float(route.answerability[last.row]),
            "evidence": subset_name(last.subset),
            "cost": self.costs[last.subset],
            "is_ambiguous": bool(status.is_ambiguous[last.row]),
            "multiplier": route.multiplier,
            "least_confidence": least if calls.error_control else np.nan,
            "max_phase_error": calls.max_phase_error if calls.error_control else np.nan,
            "phase_sharpness": self.recalibration.sharpness[has_ed],
            "alert_sharpness": self.recalibration.alert_sharpness[has_ed],
            "alert_shift": self.recalibration.alert_shift[has_ed],
        }

    def _is_above(self, last: _Visit) -> bool | None:
        """Whether this week's emergency visits are at the alert's threshold already; None if they were not seen."""
        if not self.has_current_ed[last.row, last.subset]:
            return None
        return bool(round(float(self.episodes.ed_pct[last.row, 0]), 2) >= self.config.labels.alert_from_pct)

    def _least_answerability(self, route: Route, last: _Visit) -> float:
        least = route.least_answerability
        return self.config.gates.min_answerability if least is None else float(least[last.row, last.subset])

    def _why_answered(self, last: _Visit, level: str | None) -> str:
        status, config = self.evidence.status, self.config
        *phases, alert = self.probabilities[last.row, last.subset].tolist()
        is_surge = np.argmax(phases) == SURGE and config.labels.surge_from_pct >= config.labels.alert_from_pct
        is_above = self._is_above(last)
        free = "the wastewater of other states" if status.is_clinical_basis[last.row] else "wastewater"
        return wording.why_answered(
            int(np.argmax(phases)),
            max(phases),
            alert,
            last.subset,
            config.labels.alert_from_pct,
            reads_source=config.posterior.source_informs_phase,
            is_ambiguous=bool(status.is_ambiguous[last.row]),
            free_evidence=f"{free} with the clinical background" if config.posterior.background else free,
            alert_level=level,
            name=config.pathogen.heading,
            is_above=True if is_surge and is_above is None else is_above,
        )

    def _why_not(
        self, route: Route, last: _Visit, gates: list[wording.GateRecord], possible: list[str]
    ) -> tuple[str, str]:
        calls, answerability = self.config.calls, float(route.answerability[last.row])
        code, reason = wording.why_abstained(gates, answerability, self.config.gates)
        if code == "uncertain" and (calls.separate_alert or calls.error_control):
            likeliest = int(np.argmax(self.probabilities[last.row, last.subset, : len(PHASES)]))
            least, name = self._least_answerability(route, last), self.config.pathogen.heading
            is_raised = least > self.config.lowest_threshold + 1e-6
            target = calls.max_phase_error if calls.error_control and is_raised else None
            return code, wording.why_no_phase(
                likeliest,
                answerability,
                least,
                target,
                name,
                has_alert=calls.separate_alert,
                has_two=len(possible) == LEAST_PHASES,
            )
        is_unqueried = not gates[GATES.index("source")].passed if code == "source" else calls.clinical_basis
        if last.is_hopeless and code != "uncertain" and is_unqueried:
            # The gate only says that a stream was not queried, which would read as the router's choice.
            reason += f" No query could help: {wording.why_hopeless(self.evidence, last.row, last.subset)}."
        elif code == "source" and self._is_beyond_animal_reports(last):
            reason += " Animal-source reports would not have helped: nothing clinical shows that people are ill."
        return code, reason

    def _is_beyond_animal_reports(self, last: _Visit) -> bool:
        """Whether the safety gate would fail at this belief, whatever the unqueried SRC holds."""
        row, with_reports = last.row, last.subset | 1 << SRC
        is_left = self.evidence.status.is_usable[row, SRC] and last.subset & CLINICAL and last.subset != with_reports
        # With a count unknown the signal cannot turn out minor, so the gate's verdict tells nothing of the reports.
        is_foreseen = not (self.evidence.animals.looks.is_complete[row] or self.config.posterior.source_informs_phase)
        return bool(is_left and is_foreseen and not self.verdicts[row, with_reports, GATES.index("safety")])


def trace(decided: Decisions, config: MethodConfig, notes: Notes | None = None) -> Trace:
    scribe = _Scribe(decided, config, notes or Notes())
    for budget, route in decided.routes.items():
        scribe.record(budget, route)
    episodes, situation, status = decided.episodes, decided.situation, scribe.evidence.status
    rows = np.arange(len(episodes))
    subset_beliefs = pd.DataFrame(scribe.probabilities.reshape(-1, len(PROBABILITIES)), columns=PROBABILITIES).assign(
        row=rows.repeat(SUBSETS),
        subset=np.tile(np.arange(SUBSETS), len(rows)),
        evidence=[subset_name(subset) for subset in range(SUBSETS)] * len(rows),
        kl=situation.beliefs.kl.flatten().double().numpy(),
        gates_passed=situation.gates.passed.flatten().numpy(),
    )
    stream_status = pd.DataFrame(
        {
            "row": rows.repeat(len(STREAMS)),
            "stream": STREAMS * len(rows),
            "age_weeks": status.age_weeks.ravel(),
            "quality": status.quality.ravel(),
            "is_usable": status.is_usable.ravel(),
        }
    )

    def keyed(frame: pd.DataFrame) -> pd.DataFrame:
        row = frame.pop("row").to_numpy()
        return frame.assign(week_end=episodes.week_end[row], state=episodes.state[row])

    own = set(config.pathogen.blocks)
    subset_beliefs = subset_beliefs[[own.issuperset(name.split("+")) for name in subset_beliefs["evidence"]]]
    stream_status = stream_status[stream_status["stream"].isin(own)]
    frames = [*map(pd.DataFrame, scribe.tables), subset_beliefs.dropna(), stream_status]
    return Trace(*map(keyed, frames))
