"""What a new model must show before it takes over."""

from dataclasses import dataclass

import numpy as np
import torch

from bsli.episodes import Episodes
from bsli.fridays import as_first_printed
from bsli.model import Model
from bsli.posterior import Embed
from bsli.routing import cost_of
from bsli.scores import log_loss

_YEAR = np.timedelta64(52 * 7, "D")
# Two fits of the same data differ by about this much, through their folds and random draws alone.
_REFIT_NOISE = 0.1


@dataclass(frozen=True)
class Standards:
    budget: float
    max_ece: float
    max_overspend: float
    max_loss_increase: float


def hold_out_newest(episodes: Episodes, weeks: int) -> Episodes:
    """The labelled episodes less the newest weeks, which stay unseen so that two models can be compared on them."""
    labelled = episodes.take(episodes.is_trainable)
    return labelled.take(~np.isin(labelled.week_end, np.unique(labelled.week_end)[-weeks:]))


def mean_loss(model: Model, episodes: Episodes, budget: float, embed: Embed | None) -> float:
    decided = model.decide(episodes, embed)
    route, beliefs = decided.routes[budget], decided.situation.beliefs
    return float(
        log_loss(route.at_end(beliefs.phase).numpy(), route.at_end(beliefs.alert).numpy(), episodes.labels).mean()
    )


def objections(
    candidate: Model,
    incumbent: Model | None,
    episodes: Episodes,
    fitted_until: np.datetime64,
    standards: Standards,
    embed: Embed | None,
) -> list[str]:
    """Why `candidate` must not take over; empty if it may. Neither model was fitted on weeks after `fitted_until`."""
    tensors = [*candidate.posterior.state_dict().values(), *candidate.router.state_dict().values()]
    printed = as_first_printed(episodes.take(episodes.is_trainable), np.random.default_rng(0))
    if printed.is_covered.any():
        printed = printed.take(printed.is_covered)
    year = printed.take(printed.week_end > printed.week_end.max() - _YEAR)
    decided = candidate.decide(year, embed)
    if not all(torch.isfinite(tensor).all() for tensor in [*tensors, decided.situation.beliefs.joint()]):
        return ["Its weights or probabilities are not finite."]
    found = []
    budget = standards.budget
    spent = cost_of(decided.routes[budget].terminal, candidate.config.costs.vector()).numpy()
    cost = np.mean([spent[year.week_end == week].mean() for week in np.unique(year.week_end)])
    if cost > budget * (1 + standards.max_overspend):
        found.append(f"It spends {cost:.2f} over the last year, on a budget of {budget:g} (retraining.max_overspend).")
    ece = candidate.first_print[candidate.config.routing.budgets.index(budget)].ece
    if not ece <= standards.max_ece:
        found.append(f"Its calibration error is {ece:.3f}, above {standards.max_ece:g} (retraining.max_ece).")
    if incumbent is not None:
        unseen = printed.take(printed.week_end > fitted_until)
        if not len(unseen):
            return [*found, "There is no labelled week that neither model was fitted on, so they cannot be compared."]
        new, old = (mean_loss(model, unseen, budget, embed) for model in (candidate, incumbent))
        if new > old * (1 + _REFIT_NOISE) + standards.max_loss_increase:
            found.append(
                f"On {len(unseen)} episodes that neither was fitted on, its log loss is {new:.3f}, "
                f"against the current model's {old:.3f} (retraining.max_loss_increase)."
            )
    return found
