"""The masked Gaussian encoder, and the free energy that it is fitted by."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from bsli.catalog.subsets import BLOCKS, ED, FULL, SRC, STREAMS
from bsli.config import MethodConfig
from bsli.data.evidence import CALENDAR_COLUMNS, Evidence
from bsli.data.summaries import TASK
from bsli.inference.decoders import (
    FIRST_PRINT_ED,
    LATE_ED,
    SETTLED_ED,
    BurdenDecoder,
    MomentDecoder,
    PlainForecast,
    Prediction,
    blend,
)
from bsli.inference.layers import Linear, ResidualMLP
from bsli.inference.masks import MEMBERSHIP, subset_of

Embed = Callable[[Sequence[str], str], np.ndarray]
"""Frozen vectors [texts, d] for texts under an instruction, which may be empty."""

TASK_DIMENSIONS = 16
EVIDENCE_DIMENSIONS = 64
_LEAST_VARIANCE = 1e-4
_FEATURE_LIMIT = 6.0
# A state's own offset is hidden this often in training, so that the network also serves a state it has never seen.
_STATE_DROPOUT = 0.3


@dataclass(frozen=True)
class Inputs:
    """Evidence as tensors on one device. `usable` [N] is the subset of streams that may be queried."""

    features: Tensor
    metadata: Tensor
    state_ids: Tensor
    usable: Tensor
    ed_anchor: Tensor
    ed_kind: Tensor
    text_ids: Tensor
    text_starts: list[int]
    text_vectors: Tensor | None
    task_vector: Tensor | None
    shared_columns: Tensor | None = None
    free_anchor: Tensor | None = None
    trends: Tensor | None = None
    ed_doubt: Tensor | None = None

    @staticmethod
    def of(evidence: Evidence, embed: Embed | None, device: torch.device) -> "Inputs":
        def tensor(values: np.ndarray) -> Tensor:
            return torch.tensor(values, device=device)

        status = evidence.status
        current = np.where(status.is_first_print, FIRST_PRINT_ED, SETTLED_ED)
        return Inputs(
            features=tensor(np.concatenate(evidence.blocks, axis=1)).contiguous(),
            metadata=tensor(evidence.metadata),
            state_ids=tensor(evidence.state_ids),
            usable=subset_of(tensor(status.is_usable)),
            ed_anchor=tensor(evidence.ed_anchor),
            ed_kind=tensor(np.where(status.age_weeks[:, ED] == 0, current, LATE_ED)),
            text_ids=tensor(evidence.text_ids),
            text_starts=evidence.text_ids.min(axis=0)[1:].tolist(),
            text_vectors=tensor(embed(evidence.texts, TASK)).float() if embed else None,
            task_vector=tensor(embed([TASK], "")).float() if embed else None,
            shared_columns=None if evidence.is_shared is None else tensor(np.flatnonzero(evidence.is_shared)),
            free_anchor=None if evidence.free_anchor is None else tensor(evidence.free_anchor),
            trends=tensor(np.concatenate(evidence.trends, axis=1)) if evidence.trends else None,
            ed_doubt=None if evidence.ed_doubt is None else tensor(evidence.ed_doubt),
        )


@dataclass(frozen=True)
class Shape:
    """What the data decide about the network. `text` is 0 without the adapter.

    `knows_stale_looks` is false for a network that learned from animal counts in which an old look read as a zero.
    """

    blocks: tuple[int, ...]
    metadata: int
    states: int
    text: int
    knows_stale_looks: bool = True
    trends: tuple[int, ...] = ()


@dataclass(frozen=True)
class Output:
    """For [members, batch] records: the prediction, the posterior, and its KL to the wastewater-only posterior."""

    prediction: Prediction
    mean: Tensor
    variance: Tensor
    kl: Tensor
    # In training the plain forecast has a loss of its own; afterwards it is part of `prediction`.
    plain: Prediction | None = None


def gaussian_kl(mean: Tensor, variance: Tensor, base_mean: Tensor, base_variance: Tensor) -> Tensor:
    """KL between diagonal Gaussians, summed over the last axis."""
    ratio = variance / base_variance
    return 0.5 * (ratio + (mean - base_mean).square() / base_variance - 1 - ratio.log()).sum(-1)


def free_energy(output: Output, phase: Tensor, alert: Tensor, kl_weight: float) -> Tensor:
    """The surrogate free energy F(t, S): [members, batch]."""
    prediction = output.prediction
    log_phase = prediction.log_phase.gather(-1, phase[..., None])[..., 0]
    log_alert = functional.logsigmoid(prediction.alert_logit * (2 * alert - 1))
    return kl_weight * output.kl - log_phase - log_alert


class TextAdapter(nn.Module):
    """Learned projections of the frozen vectors, as their share of the encoder's first layer."""

    centre: Tensor

    def __init__(self, members: int, dimensions: int, width: int) -> None:
        super().__init__()
        self.task = Linear(members, dimensions, TASK_DIMENSIONS)
        self.evidence = Linear(members, dimensions, EVIDENCE_DIMENSIONS)
        self.task_input = Linear(members, TASK_DIMENSIONS, width)
        self.block_inputs = nn.Parameter(torch.randn(members, len(BLOCKS), EVIDENCE_DIMENSIONS, width) * 0.02)
        self.register_buffer("centre", torch.zeros(dimensions))

    def table(self, vectors: Tensor, starts: list[int]) -> Tensor:
        """Each distinct text's share [members, texts, width]. A block's texts are consecutive, and few."""
        projected = self.evidence((vectors - self.centre).expand(len(self.block_inputs), -1, -1))
        blocks = projected.tensor_split(starts, dim=1)
        return torch.cat([texts @ self.block_inputs[:, b] for b, texts in enumerate(blocks)], dim=1)


class Posterior(nn.Module):
    """An ensemble of masked encoders q(nu | H_S), each with its decoder."""

    centre: Tensor
    spread: Tensor
    block_of_feature: Tensor
    seen_blocks: Tensor
    reads: Tensor
    plain_share: Tensor
    block_of_trend: Tensor

    def __init__(self, config: MethodConfig, shape: Shape) -> None:
        super().__init__()
        settings, features = config.posterior, sum(shape.blocks)
        members, latent = settings.members, settings.latent
        self.shape, self.members, self.context_noise = shape, members, settings.context_noise
        self.is_probabilistic, self.kl_share = settings.decoder != "point", settings.kl_share
        self.informative = FULL if settings.source_informs_phase else FULL & ~(1 << SRC)
        inputs = features + len(STREAMS) + shape.metadata
        self.encoder = ResidualMLP(
            members, inputs, settings.width, 2 * latent, settings.residual_blocks, settings.dropout
        )
        self.state_offsets = nn.Parameter(torch.zeros(members, shape.states, settings.width))
        self.decoder = (
            BurdenDecoder(members, latent, config.labels, config.pathogen.scale)
            if settings.decoder == "burden"
            else MomentDecoder(members, latent, self.is_probabilistic)
        )
        # With draws of its own, so that training is otherwise the same with the adapter and without.
        with torch.random.fork_rng(devices=[]):
            self.adapter = TextAdapter(members, shape.text, settings.width) if shape.text else None
        if self.adapter and settings.text_shrinkage:
            nn.init.zeros_(self.adapter.block_inputs)
            nn.init.zeros_(self.adapter.task_input.weight)
        self.register_buffer("centre", torch.zeros(features))
        self.register_buffer("spread", torch.ones(features))
        block_of_feature = [block for block, size in enumerate(shape.blocks) for _ in range(size)]
        self.register_buffer("block_of_feature", torch.tensor(block_of_feature))
        self.register_buffer("seen_blocks", functional.pad(MEMBERSHIP.float(), (1, 0), value=1.0))
        # A few seasons make the calendar look more reliable than it is, so some members have to do without it.
        reads = torch.ones(members, 1, features)
        reads[members - int(members * settings.calendar_blind_share) :, :, : shape.blocks[0]][..., CALENDAR_COLUMNS] = 0
        self.register_buffer("reads", reads)
        self.plain = None
        if sum(shape.trends) and settings.decoder == "burden" and settings.plain_share:
            self.plain = PlainForecast(members, sum(shape.trends))
            self.register_buffer("plain_share", torch.tensor(settings.plain_share))
            self.register_buffer(
                "block_of_trend", torch.arange(len(BLOCKS)).repeat_interleave(torch.tensor(shape.trends))
            )

    def standardise(self, inputs: Inputs) -> None:
        """Take each feature's mean and spread from the training episodes in which its block can be seen."""
        weight = self.seen_blocks[inputs.usable][:, self.block_of_feature]
        count = weight.sum(0).clamp(min=1)
        self.centre.copy_((inputs.features * weight).sum(0) / count)
        self.spread.copy_((((inputs.features - self.centre).square() * weight).sum(0) / count).sqrt().clamp(min=0.1))
        if self.adapter is not None and inputs.text_vectors is not None:
            self.adapter.centre.copy_(inputs.text_vectors.mean(0))

    def task_embedding(self, inputs: Inputs) -> Tensor:
        """u_xi: [members, 1, 16]; zeros without the adapter."""
        if self.adapter is None or inputs.task_vector is None:
            return self.centre.new_zeros(self.members, 1, TASK_DIMENSIONS)
        return self.adapter.task(inputs.task_vector.expand(self.members, -1, -1))

    def forward(self, inputs: Inputs, rows: Tensor, subsets: Tensor, with_kl: bool = True) -> Output:
        """Member k reads episode `rows[k, i]` with the streams of `subsets[k, i]`; the others are zero-filled.

        The KL takes a second pass with wastewater alone, so in training only the first rows have one, scaled up.
        """
        seen = self.seen_blocks[subsets & inputs.usable[rows] & self.informative]
        batch = rows.shape[1]
        twins = math.ceil(batch * with_kl * (self.kl_share if self.training else 1))
        both = self._encode(inputs, rows, torch.cat([seen, self.seen_blocks[0].expand_as(seen[:, :twins])], dim=1))
        (mean, base_mean), (variance, base_variance) = (part.tensor_split([batch], dim=1) for part in both)
        has_ed = seen[..., 1 + ED]
        anchor = inputs.ed_anchor[rows] * has_ed[..., None]
        if inputs.free_anchor is not None:
            anchor = anchor + inputs.free_anchor[rows] * (1 - has_ed[..., None])
        ed_kind = inputs.ed_kind[rows] * has_ed.long()
        doubt = None if inputs.ed_doubt is None else inputs.ed_doubt[rows]
        prediction, plain = self.decoder(mean, variance, anchor, ed_kind, doubt), None
        if self.plain and inputs.trends is not None:
            # Beside this week's ED, the other blocks' trends only add noise.
            is_current = ((ed_kind == SETTLED_ED) | (ed_kind == FIRST_PRINT_ED))[..., None]
            is_read = seen[..., self.block_of_trend] * (~is_current | (self.block_of_trend == 1 + ED))
            plain = self.plain(inputs.trends[rows] * is_read, anchor, ed_kind, self.decoder, doubt)
            if not self.training:
                prediction, plain = blend(prediction, plain, self.plain_share), None
        kl = gaussian_kl(mean[:, :twins], variance[:, :twins], base_mean, base_variance) * batch / max(twins, 1)
        return Output(prediction, mean, variance, functional.pad(kl, (0, batch - twins)) * self.is_probabilistic, plain)

    def _encode(self, inputs: Inputs, rows: Tensor, seen: Tensor) -> tuple[Tensor, Tensor]:
        """Posterior moments for masks `seen` [members, n, 5]. Past the batch, its first rows come again."""

        def repeated(values: Tensor) -> Tensor:
            twins = seen.shape[1] - rows.shape[1]
            return torch.cat([values, values[:, :twins]], dim=1) if twins else values

        features = functional.embedding(rows, inputs.features).sub_(self.centre).div_(self.spread)
        features.clamp_(-_FEATURE_LIMIT, _FEATURE_LIMIT)
        if self.training and self.context_noise and (shared := inputs.shared_columns) is not None:
            # All states share a week's national values, so without noise the network learns the weeks by heart.
            noise = torch.randn(*rows.shape, len(shared), device=rows.device)
            features.add_(noise @ torch.eye(features.shape[-1], device=rows.device)[shared], alpha=self.context_noise)
        features = repeated(features * self.reads) * (
            seen @ (torch.arange(len(BLOCKS), device=rows.device)[:, None] == self.block_of_feature).float()
        )
        hidden = self.encoder.first(torch.cat([features, seen[..., 1:], inputs.metadata[repeated(rows)]], dim=-1))
        state = _look_up(self.state_offsets, inputs.state_ids[rows])
        if self.training:
            state = state * (torch.rand_like(state[..., :1]) >= _STATE_DROPOUT)
        hidden = hidden + repeated(state)
        if self.adapter is not None and inputs.text_vectors is not None:
            table = self.adapter.table(inputs.text_vectors, inputs.text_starts)
            texts = _in_one_table(table, inputs.text_ids[repeated(rows)]).flatten(0, 1)
            read = functional.embedding_bag(
                texts, table.flatten(0, 1), per_sample_weights=seen.flatten(0, 1), mode="sum"
            )
            hidden = hidden + read.view_as(hidden) + self.adapter.task_input(self.task_embedding(inputs))
        mean, raw = self.encoder.after_first(hidden).chunk(2, dim=-1)
        return mean, _LEAST_VARIANCE + functional.softplus(raw)


def _in_one_table(tables: Tensor, ids: Tensor) -> Tensor:
    """Where rows `ids` [members, ...] of each member's own table are, once the tables are joined."""
    return ids + torch.arange(len(tables), device=ids.device).view(-1, *[1] * (ids.dim() - 1)) * tables.shape[1]


def _look_up(tables: Tensor, ids: Tensor) -> Tensor:
    return tables.flatten(0, 1).index_select(0, _in_one_table(tables, ids).flatten()).view(*ids.shape, -1)
