"""Layers that hold a whole ensemble, so that its members train in one batched pass. Inputs are [members, batch, d]."""

import torch
from torch import Tensor, nn
from torch.nn import functional


class Linear(nn.Module):
    def __init__(self, members: int, inputs: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.empty(members, inputs, outputs).uniform_(-1, 1) / inputs**0.5)
        self.bias = nn.Parameter(torch.zeros(members, 1, outputs))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)


class MomentLinear(Linear):
    """A natural-parameter (NPN) layer: the mean and variance of a linear map of a diagonal Gaussian."""

    def __init__(self, members: int, inputs: int, outputs: int) -> None:
        super().__init__(members, inputs, outputs)
        self.raw_bias_variance = nn.Parameter(torch.full((members, 1, outputs), -4.0))

    def moments(self, mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
        return self(mean), torch.baddbmm(functional.softplus(self.raw_bias_variance), variance, self.weight.square())


class ResidualMLP(nn.Module):
    """Pre-norm residual blocks. The norms have no gain of their own: the linear layer after each one absorbs it."""

    def __init__(self, members: int, inputs: int, width: int, outputs: int, blocks: int, dropout: float) -> None:
        super().__init__()
        self.first = Linear(members, inputs, width)
        self.inner = nn.ModuleList(Linear(members, width, width) for _ in range(blocks))
        self.outer = nn.ModuleList(Linear(members, width, width) for _ in range(blocks))
        self.last = Linear(members, width, outputs)
        self.dropout = dropout

    def forward(self, x: Tensor) -> Tensor:
        return self.after_first(self.first(x))

    def after_first(self, hidden: Tensor) -> Tensor:
        width = hidden.shape[-1:]
        for inner, outer in zip(self.inner, self.outer, strict=True):
            update = functional.relu(inner(functional.layer_norm(hidden, width)))
            if self.training and self.dropout:
                # Twice as fast on a CPU as functional.dropout.
                update = update * torch.rand_like(update).ge_(self.dropout).div_(1 - self.dropout)
            hidden = hidden + outer(update)
        return self.last(functional.layer_norm(hidden, width))
