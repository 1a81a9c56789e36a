"""Why our phase and CDC's words for the same emergency visits differ, where they seem to."""

from console.report.calls import Thresholds
from console.report.query import Row

_TRENDS_AT_ODDS = {
    "baseline": ("increasing",),
    "emerging": ("decreasing", "no change"),
    "surge": ("decreasing", "no change"),
    "declining": ("increasing", "no change"),
}
_LEVELS_AT_ODDS = {
    "baseline": ("moderate", "high", "very high"),
    "emerging": ("very low", "high", "very high"),
    "surge": ("minimal", "very low", "low", "moderate"),
}


def cdc_words(cdc: Row | None) -> str:
    """Its level and trend of a state or an area."""
    given = dict.fromkeys(filter(None, (cdc.cdc_level, cdc.cdc_trend) if cdc else ()))
    return ", ".join(given).capitalize() or "not given"


def why_cdc_differs(phase: str | None, cdc: Row | None, limits: Thresholds) -> str:
    """A sentence, or nothing where they agree. `cdc` is the state's row of `ed_areas`."""
    if phase is None or cdc is None:
        return ""
    level, trend = (str(words).lower() for words in (cdc.cdc_level, cdc.cdc_trend))
    low, high = f"{limits.baseline_below_pct:g}%", f"{limits.surge_from_pct:g}%"
    said, reasons = [], []
    if level in _LEVELS_AT_ODDS.get(phase, ()):
        span = {"baseline": f"under {low}", "emerging": f"from {low} to {high}", "surge": f"from {high}"}[phase]
        said.append(level)
        reasons.append(f"is {span} of visits in every state, while CDC has thresholds of its own")
    if trend in _TRENDS_AT_ODDS[phase]:
        said.append(trend)
        if phase == "baseline":
            reasons.append(
                "holds at so low a share whichever way it moves"
                if reasons
                else f"is any share under {low} of visits, even a rising one"
            )
        else:
            side = "under" if phase == "declining" else "not under"
            reasons.append(
                f"means that this week is {side} the mean of the two before, while CDC estimates a trend of its own"
            )
    return f"CDC says “{', '.join(said)}”. Our “{phase}” {'; and it '.join(reasons)}." if said else ""
