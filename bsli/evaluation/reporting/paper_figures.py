"""Figures published in Zhang et al., arXiv:2606.09433. They are quoted for comparison and enter no score."""

from dataclasses import dataclass

from bsli.evaluation import names


@dataclass(frozen=True)
class Published:
    """`system` and `budget` name the row of ours that corresponds."""

    system: str
    budget: float | None
    cost: float
    f1: float
    auroc: float
    edu: float


PUBLISHED = (
    Published(names.PAPER, 1.2, 0.933, 0.924, 0.965, 1.780),
    Published(names.PAPER, 2.5, 2.179, 0.983, 0.966, 1.867),
    Published("Serfling", None, 0.0, 0.650, 0.818, 1.109),
    Published("WW logistic", None, 0.0, 0.663, 0.924, 1.440),
    Published("WW XGBoost", None, 0.0, 0.725, 0.933, 1.538),
    Published("WW lag MLP", None, 0.0, 0.660, 0.889, 1.402),
    Published("WW+ED MLP", None, 1.0, 0.967, 0.975, 1.820),
    Published(names.ALL_STREAM_MLP, None, 4.1, 0.936, 0.972, 1.808),
    Published("ED-first", 2.5, 2.5, 0.862, 0.965, 1.640),
    Published("EDDI", 2.5, 1.841, 0.779, 0.951, 1.536),
    Published("GDFS", 2.5, 2.294, 0.884, 0.973, 1.708),
    Published("ACO", 2.5, 2.455, 0.885, 0.972, 1.710),
    Published("Supervised router", 4.1, 3.319, 0.876, 0.970, 1.694),
    Published(names.REACT, 1.2, 0.472, 0.618, 0.919, 1.302),
)
# Each ablation's EDU less the full system's 1.867.
ABLATION_GAPS = {
    names.NO_ENCODER: -0.080,
    names.NO_POLICY: -0.493,
    names.NO_TEXT: -0.027,
    names.NO_CALIBRATION: -1.307,
    names.MANUAL: -0.034,
}
