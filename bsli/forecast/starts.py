"""Giving episodes the forecaster's answers from each recent week as a start, for the estimate of their calls."""

import numpy as np
import pandas as pd

from bsli.catalog.outlook import MOST_WEEKS_LATE
from bsli.data.episodes import BACKGROUND_WEEKS, Episodes
from bsli.errors import MethodError
from bsli.estimate import call_chances
from bsli.estimate.call_chances import Estimator
from bsli.forecast.features import SHARE_FLOOR, features, logs_of
from bsli.forecast.forecaster import Forecaster, only
from bsli.forecast.panel import PLACES, WEEK, Panel
from bsli.forecast.wastewater_course import wastewater_course

# The features of a start look back half a year.
_HISTORY_WEEKS = 30
_AGES = np.arange(MOST_WEEKS_LATE + 1)


def _answers(model: Forecaster, panel: Panel, stream: str, is_asked: np.ndarray, *, is_held_out: bool) -> np.ndarray:
    """[changes or spreads, places, weeks, leads] of visits, if they were to run as `stream` does. NaN where not asked.

    The forecaster is shown that stream and wastewater, and nothing that another query would have to buy.
    """
    logs = logs_of(only(panel, {stream, "wastewater"} & {*model.streams}).with_nation(model.peaks), model.peaks)
    logs["ed"], logs["hosp"] = logs[stream], np.full_like(logs[stream], np.nan)
    answers = np.full((2, *is_asked.shape, call_chances.LEADS), np.nan, np.float32)
    place, week = np.nonzero(is_asked & np.isfinite(logs["ed"]))
    if len(place):
        inputs = features("ed", logs["ed"], logs, panel.weeks, (place, week), peaks=model.peaks)
        for number, lead in enumerate(model.leads[: call_chances.LEADS]):
            change = lead.held_out_change(inputs, panel.weeks[week]) if is_held_out else lead.change(inputs)
            answers[:, place, week, number] = change, lead.spread(inputs)
    return answers


def with_estimator(
    episodes: Episodes, model: Forecaster, known: Panel, expected: Panel | None = None, *, is_held_out: bool = False
) -> Episodes:
    """The episodes, carrying all that `call_chances` needs. With `is_held_out`, no member forecasts a week that it saw.

    `expected` serves for the panel's newest weeks only. The nowcast in it has learned from those, and so must not
    reach the background.
    """
    if model.late_rules is None:
        raise MethodError("This outlook model was fitted without the rules for late weeks. Run `bsli retrain`.")
    first = max((episodes.week_end.min() - known.weeks[0]) // WEEK - MOST_WEEKS_LATE - _HISTORY_WEEKS, 0)
    known, expected = known.part(slice(first, None)), expected and expected.part(slice(first, None))
    place, week = pd.Index(PLACES).get_indexer(episodes.state), (episodes.week_end - known.weeks[0]) // WEEK
    starts = place[:, None], (week[:, None] - _AGES).clip(min=0)
    is_asked = np.zeros((len(PLACES), len(known.weeks)), bool)
    is_asked[starts] = True
    is_new = (np.arange(len(known.weeks)) >= len(known.weeks) - BACKGROUND_WEEKS) & (expected is not None)

    answers = []
    for stream in ("ed", "hosp"):
        found = _answers(model, known, stream, is_asked & ~is_new, is_held_out=is_held_out)
        if expected is not None:
            found[:, :, is_new] = _answers(model, expected, stream, is_asked & is_new, is_held_out=is_held_out)[
                :, :, is_new
            ]
        answers.append(found[:, *starts])
    changes, spreads = np.stack(answers, axis=2)
    carried = {
        call_chances.CHANGES: changes,
        call_chances.SPREADS: spreads,
        call_chances.USUAL_PEAKS: np.array([model.peaks["ed"], model.peaks["hosp"]]).T[place],
        call_chances.WASTEWATER: wastewater_course(known, place, week).stacked().astype(np.float32),
    }
    shape = np.mean([lead.shape for lead in model.leads[: call_chances.LEADS]], axis=0).tolist()
    return episodes.carrying(Estimator(model.late_rules["ed"], shape, SHARE_FLOOR), carried)
