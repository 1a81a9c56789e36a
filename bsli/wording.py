"""Decisions in plain words. A sentence about a step uses only what that step had seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bsli.config import GateConfig
from bsli.evidence import Evidence
from bsli.streams import ACTIONS, CLINICAL, SRC, STOP, STREAMS, blocks_of

NAMES = ("wastewater", "emergency visits", "hospital admissions", "test positivity", "animal-source reports")
"""In the order of BLOCKS, which for the optional streams is also that of ACTIONS."""

_PHASES = ("at baseline", "emerging", "in surge", "declining")
_NO_TRIGGER = "No H5 detection or infected herd has been reported here recently."


@dataclass(frozen=True)
class GateRecord:
    passed: bool
    value: float | None
    threshold: float | None
    inputs: dict[str, object]
    words: str


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def percent(probability: float) -> str:
    """Never 0% or 100%: the model is not entitled to certainty."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def coverage_gate(evidence: Evidence, row: int, subset: int, passed: bool, config: GateConfig) -> GateRecord:
    status = evidence.status
    queried = [block - 1 for block in blocks_of(subset)[1:]]
    ages = {STREAMS[m]: float(status.age_weeks[row, m]) for m in queried}
    if not status.has_wastewater[row]:
        words = "There is no wastewater value for this week."
    elif not status.is_covered[row]:
        words = "Wastewater coverage is limited: the sites serve under 5% of the state's people."
    elif not passed:
        words = "A queried stream is too old, or rests on too few reports."
    else:
        words = "Wastewater coverage is adequate" + (", and each queried stream is recent enough." if ages else ".")
    inputs: dict[str, object] = {
        "has_wastewater": bool(status.has_wastewater[row]),
        "is_limited_coverage": bool(status.has_wastewater[row] and not status.is_covered[row]),
        "age_weeks": ages,
        "quality": {STREAMS[m]: _known(status.quality[row, m]) for m in queried},
        "min_hospitals_reporting_pct": config.min_hospitals_reporting_pct,
        "min_specimens": config.min_specimens,
    }
    oldest = max(ages.values(), default=0.0) if status.has_wastewater[row] else None
    return GateRecord(passed, oldest, config.max_age_weeks, inputs, words)


def _animal_words(evidence: Evidence, row: int) -> str:
    animals = evidence.animals
    tested, detected, herds = animals.sites_tested[row], animals.sites_detected[row], animals.herds[row]
    sites = "H5 not tested" if math.isnan(tested) else f"H5 at {detected:.0f} of {tested:.0f} tested sites"
    cattle = "no herd list" if math.isnan(herds) else f"{herds:.0f} newly infected herd{'s' * int(herds != 1)}"
    return f"The animal signal is {'major' if animals.is_major[row] else 'minor'} ({sites}; {cattle})"


def source_gate(evidence: Evidence, row: int, subset: int, passed: bool, config: GateConfig) -> GateRecord:
    animals, is_ambiguous = evidence.animals, bool(evidence.status.is_ambiguous[row])
    inputs: dict[str, object] = {"is_ambiguous": is_ambiguous, "has_clinical": bool(subset & CLINICAL)}
    share = None
    if subset >> SRC & 1:
        share = _known(animals.sites_detected[row] / animals.sites_tested[row])
        inputs |= {name: _known(getattr(animals, name)[row]) for name in ("sites_tested", "sites_detected", "herds")}
        inputs |= {"is_major": bool(animals.is_major[row]), "major_herds": config.major_herds}
    if not is_ambiguous:
        words = _NO_TRIGGER
    elif not subset >> SRC & 1:
        why = "have not been queried" if evidence.status.is_usable[row, SRC] else "are out of date"
        words = (
            "H5 or an infected herd was reported here, so the signal may come from cattle or birds, "
            f"and animal-source reports {why}."
        )
    elif not animals.is_major[row]:
        words = f"{_animal_words(evidence, row)}."
    else:
        clinical = "a fresh" if passed else "no fresh"
        words = f"{_animal_words(evidence, row)}, and {clinical} clinical stream was queried."
    return GateRecord(passed, share, config.major_site_share, inputs, words)


def safety_gate(
    evidence: Evidence, row: int, subset: int, passed: bool, score: float, config: GateConfig
) -> GateRecord:
    status = evidence.status
    is_ambiguous, is_lowest = bool(status.is_ambiguous[row]), bool(status.wastewater_level[row] == 0)
    needed = f"{config.min_human_source_score:.0%} is needed"
    if not is_ambiguous:
        words = _NO_TRIGGER
    elif not subset >> SRC & 1:
        words = "Without animal-source reports, the signal cannot be put down to people."
    elif not evidence.animals.is_major[row]:
        words = "The animal signal is too small to explain the wastewater."
    elif is_lowest:
        words = "Wastewater is at CDC's lowest level, so there is no rise to put down to animals."
    elif not subset & CLINICAL:
        words = "Without a clinical stream, nothing shows that people are ill."
    else:
        words = (
            f"{_animal_words(evidence, row)}, and given the clinical evidence the chance that human influenza "
            f"is above baseline is {percent(score)}, where {needed}."
        )
    inputs: dict[str, object] = {"is_ambiguous": is_ambiguous, "is_lowest_level": is_lowest}
    return GateRecord(passed, score if is_ambiguous else None, config.min_human_source_score, inputs, words)


def why_action(action: int, totals: Sequence[float], policy: Sequence[float], is_covered: bool) -> str:
    """`totals` and `policy` are by action; a total is infinite for an invalid one and NaN under `distilled`."""
    if not math.isnan(policy[action]):
        choice = "stopping" if action == STOP else f"querying {NAMES[action]}"
        return f"The learned policy gave {choice} the most weight ({percent(policy[action])})."
    if action != STOP:
        return (
            f"Querying {NAMES[action]} was worth its cost: an expected total of {totals[action]:.3f}, "
            f"against {totals[STOP]:.3f} for stopping."
        )
    if not is_covered:
        return "Stopped: no other stream can make up for wastewater that is missing or of limited coverage."
    best = min(range(1, len(ACTIONS)), key=totals.__getitem__)
    if math.isinf(totals[best]):
        return "Stopped: no other stream was available and recent enough to query."
    return (
        f"Stopped: no query was worth its cost. Stopping has an expected total of {totals[STOP]:.3f}, "
        f"against {totals[best]:.3f} for the best query, {NAMES[best]}."
    )


def why_answered(phase: int, p_phase: float, p_alert: float, subset: int, alert_from_pct: float) -> str:
    seen = listed([NAMES[block] for block in blocks_of(subset)]) + ("" if subset else " alone")
    return (
        f"Influenza is {_PHASES[phase]} ({percent(p_phase)} likely), judging by {seen}. "
        f"{'Alert' if p_alert >= 0.5 else 'No alert'}: the chance that it makes up {alert_from_pct:g}% or more of "
        f"emergency visits in one of the next two weeks is {percent(p_alert)}."
    )


def why_abstained(gates: Sequence[GateRecord], answerability: float, config: GateConfig) -> tuple[str, str]:
    """A one-word cause and its sentence, from the last step's coverage, source and safety gates."""
    coverage, source, safety = gates
    if not coverage.passed:
        return "coverage", f"No call, for lack of coverage. {coverage.words}"
    if not (source.passed and safety.passed):
        return "source", f"No call, because the source is unclear. {safety.words if source.passed else source.words}"
    return "uncertain", (
        f"No call, because the evidence is too uncertain. The chance of a sound answer is {percent(answerability)}, "
        f"and {config.min_answerability:.0%} is needed."
    )
