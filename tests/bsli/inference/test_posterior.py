import numpy as np
import pytest
import torch
from torch.distributions import Normal, kl_divergence

from bsli.config import PAPER, LabelConfig, RoutingConfig
from bsli.data.evidence import gather_evidence
from bsli.data.labels import burden, label
from bsli.inference.decoders import SETTLED_ED, BurdenDecoder
from bsli.inference.layers import MomentLinear
from bsli.inference.posterior import Inputs, free_energy, gaussian_kl
from bsli.inference.training import sample_subsets, seeded
from bsli.policy.risk import certificate, terminal_risk

CPU = torch.device("cpu")


def test_the_kl_matches_torch_distributions():
    with seeded(0, CPU):
        mean, base_mean = torch.randn(2, 50, 16)
        variance, base_variance = torch.rand(2, 50, 16) + 0.05
    expected = kl_divergence(Normal(mean, variance.sqrt()), Normal(base_mean, base_variance.sqrt())).sum(-1)
    torch.testing.assert_close(gaussian_kl(mean, variance, base_mean, base_variance), expected)


@torch.no_grad()
def test_the_free_energy_is_the_loss_plus_the_kl_to_the_wastewater_only_posterior(model, episodes, embed):
    few = episodes.take(np.flatnonzero(episodes.is_trainable)[::40])
    inputs = Inputs.of(gather_evidence(few, model.config), embed, CPU)
    rows = torch.arange(len(few)).expand(model.posterior.members, -1)
    alone, full = (model.posterior(inputs, rows, torch.full_like(rows, subset)) for subset in (0, 15))
    kl = kl_divergence(Normal(full.mean, full.variance.sqrt()), Normal(alone.mean, alone.variance.sqrt())).sum(-1)
    phase, alert = torch.tensor(few.labels.phase)[rows], torch.tensor(few.labels.alert)[rows]
    likelihood = torch.distributions.Categorical(logits=full.prediction.log_phase).log_prob(phase)
    likelihood += torch.distributions.Bernoulli(logits=full.prediction.alert_logit).log_prob(alert.float())
    assert kl.mean() > 0.01
    torch.testing.assert_close(alone.kl, torch.zeros_like(kl))
    torch.testing.assert_close(free_energy(full, phase, alert, 0.5), 0.5 * kl - likelihood, atol=1e-3, rtol=1e-3)


@torch.no_grad()
def test_the_moment_layer_matches_sampling():
    with seeded(0, CPU):
        layer, mean, variance = MomentLinear(1, 6, 3), torch.randn(1, 1, 6), torch.rand(1, 1, 6) + 0.5
        layer.raw_bias_variance.fill_(-30)
        sampled = layer(mean + variance.sqrt() * torch.randn(1, 200_000, 6))
    moments = layer.moments(mean, variance)
    torch.testing.assert_close(moments, (sampled.mean(1, True), sampled.var(1, keepdim=True)), atol=0.01, rtol=0.02)


@torch.no_grad()
def test_given_settled_ed_the_burden_decoder_gives_the_label_rule_even_on_ties():
    shares = np.random.default_rng(0).integers(1, 45, (3000, 5)) / 10
    anchor = torch.tensor(burden(shares[:, 2], shares[:, :2].mean(axis=1), shares[:, 2]), dtype=torch.float32)
    with seeded(0, CPU):
        decoder, mean = BurdenDecoder(1, 4, LabelConfig()), torch.randn(1, len(shares), 4)
    prediction = decoder(mean, torch.ones_like(mean), anchor[None], torch.full((1, len(shares)), SETTLED_ED))
    np.testing.assert_array_equal(prediction.log_phase[0].argmax(-1), label(shares, LabelConfig()).phase)
    torch.testing.assert_close(prediction.log_phase.exp().sum(-1), torch.ones(1, len(shares)))


def test_subsets_are_sampled_in_the_papers_shares():
    drawn = sample_subsets((50_000,), PAPER.posterior, np.random.default_rng(0))
    assert [(drawn == 0).mean(), (drawn == 15).mean()] == pytest.approx([0.1, 0.6], abs=0.01)
    assert set(drawn) == set(range(16))


def test_a_state_without_a_certificate_pays_for_abstaining():
    energy = torch.tensor([0.2, 0.2, 2.0])
    certified = certificate(energy, torch.tensor([True, False, True]), threshold=1.0)
    assert terminal_risk(energy, certified, PAPER.routing).tolist() == pytest.approx([0.2, 3.0, 3.0])
    assert terminal_risk(energy, certified, RoutingConfig(abstain_cost=0.5)).tolist() == pytest.approx([0.2, 0.7, 2.5])


def test_training_learns_and_ed_helps(models, episodes, embed):
    labelled = episodes.take(episodes.is_trainable & np.isfinite(episodes.ed_pct[:, 0]))
    called = models["expected"].assess(labelled, embed).beliefs.phase.argmax(-1).numpy()
    alone, with_ed = (called[:, :2] == labelled.labels.phase[:, None]).mean(axis=0)
    assert (labelled.labels.phase == 0).mean() < alone < with_ed
