"""What the first belief rests on besides the state's own wastewater, in words."""

import numpy as np

from bsli.config import MethodConfig
from bsli.data.background import old_enough
from bsli.data.episodes import Episodes
from bsli.data.evidence import as_the_model_sees
from bsli.data.stream_status import age_of


def _newest(window: np.ndarray, form: str) -> str | None:
    """The newest value of one window, with its age unless it is this week's."""
    [age] = age_of(window[None])
    if np.isnan(age):
        return None
    return form.format(window[int(age)]) + f" ({age:.0f} week{'s' * int(age != 1)} before)" * bool(age)


def _sentence(subject: str, values: dict[str, str | None]) -> str:
    known = [f"{value} {where}" for where, value in values.items() if value]
    return f"{subject}: {', '.join(known) or 'unknown'}."


def describe_backgrounds(episodes: Episodes, config: MethodConfig) -> list[str]:
    seen = as_the_model_sees(episodes, config)
    pooled = {"in the region": seen.regional_wval, "in the nation": seen.national_wval}
    parts = [("Wastewater around the state", "{:.1f}", pooled)]
    if config.posterior.background:
        ed = {"in the state": "ed_pct", "in the region": "regional_ed_pct", "in the nation": "national_ed_pct"}
        old = {where: old_enough(seen.window(name)) for where, name in ed.items()}
        positive = seen.window("national_positivity_pct")
        type_b = old_enough(100 * seen.window("national_type_b_pct") / np.where(positive > 0, positive, np.nan))
        # The model turns to admissions only where it has no emergency visits of the state.
        has_ed = np.isfinite(old["in the state"]).any(axis=1, keepdims=True)
        admissions = np.where(has_ed, np.nan, old_enough(seen.admissions_per_100k))
        parts += [
            ("Earlier emergency visits", "{:.2f}%", old),
            ("Earlier admissions", "{:.1f} per 100,000", {"in the state": admissions}),
            ("Type B, which wastewater misses", "{:.0f}% of positive tests", {"in the nation": type_b}),
        ]
    described = []
    for row in range(len(seen)):
        values = [{where: _newest(one[row], form) for where, one in windows.items()} for _, form, windows in parts]
        sentences = (
            _sentence(subject, found)
            for (subject, _, _), found in zip(parts, values, strict=True)
            if any(found.values()) or len(found) > 1
        )
        described.append(" ".join(sentences))
    return described
