"""The partial VAE that EDDI and GSM share. Its variables are whole blocks, and the labels are one more."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Normal, kl_divergence
from torch.nn import functional

from bsli.catalog.phases import PHASES
from bsli.catalog.subsets import BLOCKS, FULL, STREAMS, SUBSETS
from bsli.evaluation.baselines.bench import Bench, Cases
from bsli.evaluation.baselines.networks import Records, descend, mlp, usable_subsets
from bsli.evaluation.paths import HOLDS

LATENT = 16
_WIDTH = 64
_OUTCOMES = 2 * len(PHASES)
_SAMPLES = 4
_NOISE = 0.5
# Two labels against some sixty features: unweighted, the latent would ignore them.
_LABEL_WEIGHT = 10.0


def _gaussian(moments: Tensor) -> Normal:
    mean, raw = moments.chunk(2, dim=-1)
    return Normal(mean, functional.softplus(raw) + 1e-3, validate_args=False)


class PartialVAE(nn.Module):
    """Each observed block is embedded, and the sum of the embeddings gives q(z | x_S)."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.records, self.seed = bench.shared(Records), bench.seed
        self.sizes = np.bincount(self.records.block_of).tolist()
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(bench.seed)
            self.blocks = nn.ModuleList(mlp(size, _WIDTH, _WIDTH) for size in self.sizes)
            self.label = nn.Embedding(_OUTCOMES, _WIDTH)
            self.encoder = mlp(_WIDTH, _WIDTH, 2 * LATENT)
            self.decoder = mlp(LATENT, _WIDTH, sum(self.sizes) + _OUTCOMES)
            self._fit(bench)

    def _embed(self, records: Tensor) -> Tensor:
        parts = records.split(self.sizes, dim=-1)
        return torch.stack([embed(part) for embed, part in zip(self.blocks, parts, strict=True)], dim=-2)

    def _pool(self, embedded: Tensor, subsets: Tensor | int) -> Tensor:
        seen = functional.pad(torch.tensor(HOLDS).float(), (1, 0), value=1.0)[subsets]
        return (embedded * seen[..., None]).sum(-2)

    def _posterior(self, pooled: Tensor) -> Normal:
        return _gaussian(self.encoder(pooled))

    def _fit(self, bench: Bench) -> None:
        records, usable = self.records(bench.cases), usable_subsets(bench.cases)
        outcome = torch.tensor(2 * bench.phase + bench.alert)

        def loss(rows: Tensor) -> Tensor:
            pooled = self._pool(self._embed(records[rows]), torch.randint_like(rows, SUBSETS) & usable[rows])
            posterior = self._posterior(pooled + self.label(outcome[rows]) * (torch.rand(len(rows), 1) < 0.5))
            values, logits = self.decoder(posterior.rsample()).split([sum(self.sizes), _OUTCOMES], dim=1)
            error = ((values - records[rows]).square() * self.records.masks[usable[rows]]).sum(1) / (2 * _NOISE**2)
            prior = kl_divergence(posterior, Normal(0.0, 1.0)).sum(1)
            return (error + prior).mean() + _LABEL_WEIGHT * functional.cross_entropy(logits, outcome[rows])

        descend(self, loss, bench)

    def moments(self, cases: Cases) -> Tensor:
        """The posterior's mean and spread at every subset: [N, 16, 2 * LATENT]."""
        embedded = self._embed(self.records(cases))
        posteriors = [self._posterior(self._pool(embedded, subset)) for subset in range(SUBSETS)]
        return torch.stack([torch.cat([q.mean, q.stddev], dim=1) for q in posteriors], dim=1)

    def information(self, cases: Cases) -> np.ndarray:
        """EDDI's reward [N, 16, 4]: how far an imagined block moves the latent, less how far given the labels."""
        embedded, generator = self._embed(self.records(cases)), torch.Generator().manual_seed(self.seed)
        reward = torch.zeros(len(cases), SUBSETS, len(STREAMS))
        for subset in range(FULL):
            pooled = self._pool(embedded, subset)
            before = self._posterior(pooled)
            latent = before.mean + before.stddev * torch.randn(_SAMPLES, len(cases), LATENT, generator=generator)
            *imagined, logits = self.decoder(latent).split([*self.sizes, _OUTCOMES], dim=-1)
            gumbel = -torch.rand(logits.shape, generator=generator).log().neg().log()
            label = self.label((logits + gumbel).argmax(-1))
            told = self._posterior(pooled + label)
            for block in range(1, len(BLOCKS)):
                if not HOLDS[subset, block - 1]:
                    more = pooled + self.blocks[block](imagined[block])
                    moved = kl_divergence(self._posterior(more), before)
                    moved = moved - kl_divergence(self._posterior(more + label), told)
                    reward[:, subset, block - 1] = moved.sum(-1).mean(0)
        return reward.numpy()
