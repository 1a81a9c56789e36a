"""EDDI (Ma et al., 2019): greedy acquisition by a partial VAE's information reward. Subset predictors make the call."""

import numpy as np

from bsli.evaluation.baselines.acquisition.partial_vae import PartialVAE
from bsli.evaluation.baselines.bench import Bench, System
from bsli.evaluation.baselines.networks import Networks


def fit(bench: Bench) -> System:
    # The reward is a sampled difference and can fall below zero, so large budgets need negative prices.
    penalties = [*np.geomspace(1e-4, 10, 50), *-np.geomspace(1e-4, 10, 15)]
    return bench.shared(Networks).greedy(bench.shared(PartialVAE).information, penalties)
