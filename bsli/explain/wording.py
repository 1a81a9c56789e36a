"""Decisions in plain words. A sentence about a step uses only what that step had seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bsli.catalog.lists import listed
from bsli.catalog.phases import ALERT_FROM, PHASE_WORDS, PHASES
from bsli.catalog.subsets import ACTIONS, BLOCK_NAMES, CLINICAL, SRC, STOP, STREAMS, blocks_of, route_words
from bsli.config import GateConfig
from bsli.data.evidence import Evidence
from bsli.data.stream_status import LastLooks

NAMES = tuple(BLOCK_NAMES.values())
"""In the order of BLOCKS, which for the optional streams is also that of ACTIONS."""

_NO_TRIGGER = "No H5 detection or infected herd has been reported here recently."
_CLINICAL_BASIS = " A fresh clinical stream stands in for it, so the call has a clinical basis."
_NOT_COVERED = "no other stream can make up for wastewater that is missing or of limited coverage"


@dataclass(frozen=True)
class GateRecord:
    passed: bool
    value: float | None
    threshold: float | None
    inputs: dict[str, object]
    words: str


def percent(probability: float) -> str:
    """Never 0% or 100%: the model is not entitled to certainty."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def coverage_gate(evidence: Evidence, row: int, subset: int, passed: bool, config: GateConfig) -> GateRecord:
    status = evidence.status
    queried = [block - 1 for block in blocks_of(subset)[1:]]
    ages = {STREAMS[m]: float(status.age_weeks[row, m]) for m in queried}
    if not status.is_covered[row]:
        words = "There is no wastewater value for this week."
        if status.has_wastewater[row]:
            words = "Wastewater coverage is limited: the sites serve under 5% of the state's people."
        if status.is_clinical_basis[row]:
            words += (
                _CLINICAL_BASIS if passed else " A fresh clinical stream could stand in, and none has been queried."
            )
    elif not passed:
        words = "A queried stream is too old, or rests on too few reports."
    else:
        words = "Wastewater coverage is adequate" + (", and each queried stream is recent enough." if ages else ".")
        if SRC in queried and not evidence.animals.looks.is_complete[row]:
            part = "H5 tests are" if evidence.animals.looks.is_h5_current[row] else "herd list is"
            words += f" Of the animal-source reports, only the {part} current."
    inputs: dict[str, object] = {
        "has_wastewater": bool(status.has_wastewater[row]),
        "is_limited_coverage": bool(status.has_wastewater[row] and not status.is_covered[row]),
        "allows_clinical_basis": status.allows_clinical_basis,
        "age_weeks": ages,
        "quality": {STREAMS[m]: _known(status.quality[row, m]) for m in queried},
        "min_hospitals_reporting_pct": config.min_hospitals_reporting_pct,
        "min_specimens": config.min_specimens,
    }
    oldest = max(ages.values(), default=0.0) if status.has_wastewater[row] or passed else None
    return GateRecord(passed, oldest, config.max_age_weeks, inputs, words)


def _old(weeks: float) -> str:
    return f"{weeks:.0f} week{'s' * int(weeks != 1)} old"


def _h5_gap(looks: LastLooks, row: int) -> str:
    age = looks.h5_age_weeks[row]
    return "no test is on record" if math.isnan(age) else f"the last test is {_old(age)}"


def _herd_gap(looks: LastLooks, row: int) -> str:
    age = looks.herd_list_age_weeks[row]
    return "there is no herd list" if math.isnan(age) else f"the herd list is {_old(age)}"


def _not_checked(looks: LastLooks, row: int) -> list[str]:
    """A sentence for each look that is missing or old. They tell no count, so any step may say them."""
    h5 = [] if looks.is_h5_current[row] else [f"H5 was not checked: {_h5_gap(looks, row)}."]
    return h5 + ([] if looks.is_herd_list_current[row] else [f"Herds were not checked: {_herd_gap(looks, row)}."])


def _no_trigger_words(looks: LastLooks, row: int) -> str:
    if looks.is_complete[row]:
        return _NO_TRIGGER
    if looks.is_h5_current[row]:
        found = "Recent tests found no H5 here."
    elif looks.is_herd_list_current[row]:
        found = "The herd list has no recent herd here."
    else:
        found = "Nobody has looked lately, as far as the data show."
    return " ".join([*_not_checked(looks, row), found, "An animal source is neither shown nor ruled out."])


def _animal_words(evidence: Evidence, row: int) -> str:
    animals, looks = evidence.animals, evidence.animals.looks
    tested, detected, herds = animals.sites_tested[row], animals.sites_detected[row], animals.herds[row]
    sites = "H5 unknown" if math.isnan(tested) else f"H5 at {detected:.0f} of {tested:.0f} tested sites"
    if not looks.is_h5_current[row]:
        sites += f", {'as' if math.isnan(tested) else 'but'} {_h5_gap(looks, row)}"
    cattle = f"{herds:.0f} newly infected herd{'s' * int(herds != 1)}"
    if not looks.is_herd_list_current[row]:
        cattle = f"{'herd count unknown' if math.isnan(herds) else f'at least {cattle}'}, as {_herd_gap(looks, row)}"
    size = "major" if animals.is_major[row] else "minor" if animals.is_minor[row] else "of unknown size"
    return f"The animal signal is {size} ({sites}; {cattle})"


def source_gate(evidence: Evidence, row: int, subset: int, passed: bool, config: GateConfig) -> GateRecord:
    animals, looks, is_ambiguous = evidence.animals, evidence.animals.looks, bool(evidence.status.is_ambiguous[row])
    is_listed = bool(looks.is_herd_list_current[row])
    inputs: dict[str, object] = {
        "is_ambiguous": is_ambiguous,
        "has_clinical": bool(subset & CLINICAL),
        "is_h5_current": bool(looks.is_h5_current[row]),
        "h5_age_weeks": _known(looks.h5_age_weeks[row]),
        "is_herd_list_current": is_listed,
        "herd_list_age_weeks": _known(looks.herd_list_age_weeks[row]),
    }
    share = None
    if subset >> SRC & 1:
        share, herds = _known(animals.sites_detected[row] / animals.sites_tested[row]), _known(animals.herds[row])
        inputs |= {name: _known(getattr(animals, name)[row]) for name in ("sites_tested", "sites_detected")}
        inputs |= {"herds": herds if is_listed else None, "herds_at_least": None if is_listed else herds}
        inputs |= {"is_major": bool(animals.is_major[row]), "is_minor": bool(animals.is_minor[row])}
        inputs |= {"major_herds": config.major_herds}
    if not is_ambiguous:
        words = _no_trigger_words(looks, row)
    elif not subset >> SRC & 1:
        why = "have not been queried" if evidence.status.is_usable[row, SRC] else "are out of date"
        words = (
            "H5 or an infected herd was reported here, so the signal may come from cattle or birds, "
            f"and animal-source reports {why}."
        )
        words = " ".join([words, *_not_checked(looks, row)])
    elif animals.is_minor[row]:
        words = f"{_animal_words(evidence, row)}."
    else:
        clinical = "a fresh" if passed else "no fresh"
        words = f"{_animal_words(evidence, row)}, and {clinical} clinical stream was queried."
        if not animals.is_major[row]:
            words += " One is needed, because an unknown count cannot show that the signal is minor."
    return GateRecord(passed, share, config.major_site_share, inputs, words)


def safety_gate(
    evidence: Evidence, row: int, subset: int, passed: bool, score: float, config: GateConfig
) -> GateRecord:
    status = evidence.status
    is_ambiguous, is_lowest = bool(status.is_ambiguous[row]), bool(status.wastewater_level[row] == 0)
    is_lowest &= not status.is_clinical_basis[row]
    needed = f"{config.min_human_source_score:.0%} is needed"
    if not is_ambiguous:
        words = _no_trigger_words(evidence.animals.looks, row)
    elif not subset >> SRC & 1:
        words = "Without animal-source reports, the signal cannot be put down to people."
    elif status.is_clinical_basis[row]:
        words = "The state's wastewater has no part in the call, so nothing in it can be mistaken for human illness."
    elif evidence.animals.is_minor[row]:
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


def why_hopeless(evidence: Evidence, row: int, subset: int) -> str:
    """Why no further query could make the gates pass, as a clause."""
    status = evidence.status
    fresh = sum(1 << stream for stream in range(len(STREAMS)) if status.is_usable[row, stream]) & CLINICAL
    if not status.is_covered[row] and not status.allows_clinical_basis:
        return _NOT_COVERED
    if status.is_clinical_basis[row] and not fresh:
        return "no clinical stream is fresh enough to stand in for wastewater"
    if not status.is_ambiguous[row]:
        return "no clinical stream is left to query"
    if not status.is_usable[row, SRC]:
        return "the source check needs animal-source reports, and they are out of date"
    if not fresh:
        # Before SRC is queried, only an unknown count can have ruled out a minor signal.
        is_major = subset >> SRC & 1 and evidence.animals.is_major[row]
        signal = "a major animal signal" if is_major else "an animal signal with an unknown count"
        return f"{signal} needs a fresh clinical stream, and none is available"
    if not fresh & ~subset:
        return "every fresh clinical stream has been queried, and they do not show that people are ill"
    return "human influenza is all but certain to be at baseline, so no clinical stream would pass the safety check"


def why_action(
    action: int,
    totals: Sequence[float],
    policy: Sequence[float],
    is_covered: bool,
    routes: Sequence[str | None] | None = None,
    hopeless_because: str | None = None,
) -> str:
    """`totals`, `policy` and the planned `routes` are by action.

    A total is infinite for an invalid action and NaN under `distilled`.
    """

    def planned(query: int) -> str:
        route = routes[query] if routes else None
        return f" (planned route: {route_words(route)})" if route else ""

    if not math.isnan(policy[action]):
        choice = "stopping" if action == STOP else f"querying {NAMES[action]}"
        return f"The learned policy gave {choice} the most weight ({percent(policy[action])})."
    if action != STOP:
        return (
            f"Querying {NAMES[action]} was worth its cost{planned(action)}: an expected total of "
            f"{totals[action]:.3f}, against {totals[STOP]:.3f} for stopping."
        )
    if hopeless_because or not is_covered:
        return f"Stopped, because no query could lead to a call: {hopeless_because or _NOT_COVERED}."
    best = min(range(1, len(ACTIONS)), key=totals.__getitem__)
    if math.isinf(totals[best]):
        return "Stopped: no other stream was available and recent enough to query."
    return (
        f"Stopped: no query was worth its cost. Stopping has an expected total of {totals[STOP]:.3f}, "
        f"against {totals[best]:.3f} for the best query, {NAMES[best]}{planned(best)}."
    )


def alert_words(
    level: str, p_alert: float, alert_from_pct: float, is_above: bool | None = None, phase: str | None = None
) -> str:
    """`is_above` says whether this week is at the threshold already. It is None where that is not known."""
    # Not "stays at": one week of the two is enough.
    unseen = "is at" if phase == "declining" else "makes up"
    verb = unseen if is_above is None else "is still at" if is_above else "reaches"
    return (
        f"{'No alert' if level == 'none' else level.capitalize()}: the chance that it {verb} {alert_from_pct:g}% or "
        f"more of emergency visits in one of the next two weeks is {percent(p_alert)}."
    )


def why_no_phase(
    phase: int,
    confidence: float,
    least: float,
    max_error: float | None,
    name: str,
    *,
    has_alert: bool = True,
    has_two: bool = False,
) -> str:
    purpose = "" if max_error is None else f" to keep wrong phases to {100 * max_error:g}% of those given"
    # Where they are close, the rounded words would make the two look the same.
    is_close = least > 0.985 or percent(confidence) == percent(least)
    sure, needed = (f"{value:.1%}" if is_close else percent(value) for value in (confidence, least))
    lacking = "call" if not has_alert else "single phase" if has_two else "phase"
    return (
        f"No {lacking}, because the evidence is too uncertain. {name}'s likeliest phase is "
        f"{PHASES[phase]} ({sure}), and {needed} is needed{purpose}."
    )


def why_answered(
    phase: int,
    p_phase: float,
    p_alert: float,
    subset: int,
    alert_from_pct: float,
    reads_source: bool = True,
    is_ambiguous: bool = False,
    *,
    free_evidence: str = NAMES[0],
    alert_level: str | None = None,
    name: str = "Influenza",
    is_above: bool | None = None,
) -> str:
    """`reads_source` says whether animal-source reports can change a probability of this model.

    `free_evidence` names what the first belief rested on.
    """
    judged = subset if reads_source else subset & CLINICAL
    seen = listed([free_evidence, *(NAMES[block] for block in blocks_of(judged)[1:])]) + ("" if judged else " alone")
    words = f"{name} is {PHASE_WORDS[PHASES[phase]]} ({percent(p_phase)} likely), judging by {seen}. " + alert_words(
        alert_level or ("alert" if p_alert >= ALERT_FROM else "none"), p_alert, alert_from_pct, is_above, PHASES[phase]
    )
    if not subset >> SRC & 1:
        return words
    check = "to check whether the signal may come from animals"
    if reads_source:
        return words + f" Animal-source reports were also used {check}." * is_ambiguous
    use = f"were used only {check}" if is_ambiguous else "were queried, but no check needed them"
    return f"{words} Animal-source reports {use}; they change no probability."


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
