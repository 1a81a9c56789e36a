"""Answerability certificates, terminal risk, and the units in which risk meets cost."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from bsli.config import MethodConfig, RoutingConfig
from bsli.policy.lattice import Solution, solve

_EPSILON = 1e-6
_LEAST_SCALE = 0.01


def certificate(free_energy: Tensor, gates_passed: Tensor, threshold: float) -> Tensor:
    """The answerability certificate, iota*."""
    return (free_energy <= threshold) & gates_passed


def terminal_risk(free_energy: Tensor, is_answered: Tensor, config: RoutingConfig) -> Tensor:
    """The terminal selective risk R(S).

    The paper's `fixed` abstention pays `abstain_cost` in place of the free energy. An `added` one pays it on top,
    because the probabilities of an abstention are still published and scored.
    """
    abstained = config.abstain_cost + (free_energy if config.abstention == "added" else 0.0)
    return torch.where(is_answered, free_energy, abstained)


def robust_scale(values: Tensor) -> float:
    """The range from the 5th to the 95th percentile. Most weeks carry almost no risk, so quartiles would be 0."""
    low, high = np.quantile(values.numpy(), [0.05, 0.95])
    return max(float(high - low), _LEAST_SCALE)


@dataclass(frozen=True)
class Units:
    """What turns free energy and cost into one currency: tau_id, s_R and s_c."""

    config: MethodConfig
    certificate_threshold: float
    risk_scale: float
    cost_scale: float

    @staticmethod
    def fit(free_energy: Tensor, gates_passed: Tensor, is_development: np.ndarray, config: MethodConfig) -> "Units":
        """From [N, 16] training episodes; the certificate's threshold from those out of fold."""
        threshold = float(np.quantile(free_energy.numpy()[is_development], config.routing.certificate_quantile))
        risk = terminal_risk(free_energy, certificate(free_energy, gates_passed, threshold), config.routing)
        return Units(config, threshold, robust_scale(risk.log1p()), float(np.median(config.costs.vector())))

    def risk(self, free_energy: Tensor, is_answered: Tensor) -> Tensor:
        """Terminal risk in calibrated units."""
        risk = terminal_risk(free_energy, is_answered, self.config.routing)
        return risk if self.config.routing.units == "raw" else risk.log1p() / (self.risk_scale + _EPSILON)

    def withheld_alert(self, p_alert: Tensor) -> Tensor:
        """The further risk of stopping where a gate fails, so that not even the alert is given."""
        routing = self.config.routing
        return routing.withheld_alert_cost * p_alert / (1.0 if routing.units == "raw" else self.risk_scale + _EPSILON)

    def hindsight_risk(self, free_energy: Tensor, gates_passed: Tensor) -> Tensor:
        return self.risk(free_energy, certificate(free_energy, gates_passed, self.certificate_threshold))

    def query_cost(self, multiplier: float, is_usable: Tensor) -> Tensor:
        """Calibrated costs [N, 4]; infinite for a stream that would fail its gate."""
        scale = 1.0 if self.config.routing.units == "raw" else self.cost_scale + _EPSILON
        return torch.where(is_usable, multiplier * torch.tensor(self.config.costs.vector()) / scale, torch.inf)

    def prohibitive_multiplier(self) -> float:
        """A finite multiplier at which the cheapest query costs more than any risk that it could remove."""
        worst = float(self.risk(torch.tensor([100.0, 100.0]), torch.tensor([True, False])).max())
        worst += float(self.withheld_alert(torch.tensor(1.0)))
        return worst / float(self.query_cost(1.0, torch.tensor(True)).min())

    def oracle(self, free_energy: Tensor, gates_passed: Tensor, is_usable: Tensor, multiplier: float) -> Solution:
        """Algorithm 1, which knows the labels."""
        return solve(self.hindsight_risk(free_energy, gates_passed), self.query_cost(multiplier, is_usable))
