"""Device placement. The `meta` device stands in for a GPU: it refuses any tensor that was left on the CPU."""

import numpy as np
import pytest
import torch

from bsli.data.evidence import gather_evidence
from bsli.errors import MethodError
from bsli.inference.devices import choose_device, fallback_note, halving_batch
from bsli.inference.posterior import Inputs, free_energy
from bsli.inference.text_encoder import LARGE_MODEL, SMALL_MODEL, TextEncoder, default_model
from bsli.inference.training import train_posterior
from bsli.lifecycle import storage
from bsli.lifecycle.calibration import fit_model
from bsli.policy.lattice import solve
from tests.gpu import NO_KERNEL, stand_in_gpu
from tests.real_encoder import minilm_folder
from tests.support import SMALL

CPU, META, CUDA = map(torch.device, ("cpu", "meta", "cuda"))
needs_cuda = pytest.mark.skipif(choose_device() != CUDA, reason="there is no usable CUDA device")


def test_auto_follows_the_machine_and_cuda_without_one_is_refused(monkeypatch):
    stand_in_gpu(monkeypatch)
    assert (choose_device("auto"), choose_device("cuda"), choose_device("cpu")) == (CUDA, CUDA, CPU)
    assert fallback_note() is None
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert choose_device("auto") == CPU
    with pytest.raises(MethodError, match="finds none"):
        choose_device("cuda")
    assert fallback_note() is None


@pytest.mark.parametrize("fails_at", ["launch", "synchronize"])
def test_a_card_without_kernels_is_tried_once_and_passed_over(monkeypatch, fails_at):
    launches = stand_in_gpu(monkeypatch, fails_at)
    assert (choose_device("cpu"), fallback_note("cpu"), launches) == (CPU, None, [])
    assert choose_device("auto") == choose_device("auto") == CPU
    assert f"GPU ({NO_KERNEL})" in fallback_note("auto")
    with pytest.raises(MethodError, match=rf'\({NO_KERNEL}\)\. Set device = "auto" or "cpu", or install'):
        choose_device("cuda")
    assert launches == [CUDA]


@pytest.mark.parametrize(("gigabytes", "chosen"), [(12, SMALL_MODEL), (24, LARGE_MODEL)])
def test_mistral_is_the_default_only_where_a_gpu_can_hold_it(monkeypatch, gigabytes, chosen):
    monkeypatch.setattr(
        torch.cuda, "get_device_properties", lambda _: type("GPU", (), {"total_memory": gigabytes * 1e9})
    )
    assert (default_model(CUDA), default_model(CPU)) == (chosen, SMALL_MODEL)


def test_the_encoder_uses_half_precision_on_a_gpu_only():
    assert [TextEncoder(minilm_folder(), device).dtype for device in (CUDA, CPU)] == [torch.float16, torch.float32]


def test_a_model_loads_wholly_onto_another_device_and_learns_there(model, episodes, embed):
    moved = storage.load_model(storage.dump_model(model), META)
    assert {tensor.device for part in (moved.posterior, moved.router) for tensor in part.state_dict().values()} == {
        META
    }
    network, inputs = moved.posterior.train(), Inputs.of(gather_evidence(episodes, model.config), embed, META)
    network.standardise(inputs)
    zeros = torch.zeros(network.members, 8, dtype=torch.long, device=META)
    free_energy(network(inputs, zeros, zeros + 15), zeros, zeros, 0.02).sum().backward()
    assert network.encoder.first.weight.grad.device == META


def test_the_oracle_runs_on_the_device_of_its_risks():
    assert solve(torch.zeros(5, 16, device=META), torch.ones(4)).terminal().device == META


def test_the_encoder_halves_its_batch_when_memory_runs_out(monkeypatch):
    encoder, texts = TextEncoder(minilm_folder(), CPU, batch=8), [f"level {n}" for n in range(8)]
    expected, whole, sizes = encoder.encode(texts), encoder._encode_batch, []

    def cramped(batch):
        sizes.append(len(batch))
        if len(batch) > 2:
            raise torch.OutOfMemoryError
        return whole(batch)

    monkeypatch.setattr(encoder, "_encode_batch", cramped)
    np.testing.assert_allclose(encoder.encode(texts), expected, atol=1e-5)
    assert sizes == [8, 4, 2, 2, 2, 2]


def test_training_halves_its_batch_when_memory_runs_out(monkeypatch, episodes):
    from bsli.inference.posterior import Posterior

    labelled, whole = episodes.take(episodes.is_trainable), Posterior.forward
    config = SMALL.changed(posterior={"steps": 3, "batch": 128})
    expected = train_posterior(labelled, config.changed(posterior={"batch": 32}), None, CPU)

    def cramped(network, inputs, rows, subsets):
        if network.training and rows.shape[1] > 32:
            raise torch.OutOfMemoryError
        return whole(network, inputs, rows, subsets)

    monkeypatch.setattr(Posterior, "forward", cramped)
    torch.testing.assert_close(train_posterior(labelled, config, None, CPU).state_dict(), expected.state_dict())


def test_running_out_of_memory_at_a_batch_of_one_is_a_clear_error():
    def never_fits(batch):
        raise torch.OutOfMemoryError

    with pytest.raises(MethodError, match="batch of 1"):
        halving_batch(never_fits, 4)


@needs_cuda
def test_a_model_trained_on_one_device_decides_alike_on_the_other(model, episodes, embed):
    on_gpu = fit_model(episodes, model.config, embed, CUDA)
    for trained, other in ((on_gpu, CPU), (model, CUDA)):
        moved = storage.load_model(storage.dump_model(trained), other)
        beliefs = [each.decide(episodes, embed).situation.beliefs.phase for each in (trained, moved)]
        torch.testing.assert_close(*beliefs, atol=0.02, rtol=0)


@needs_cuda
def test_half_precision_vectors_match_the_cpus():
    vectors = [TextEncoder(minilm_folder(), device).encode(["Emergency visits high"]) for device in (CPU, CUDA)]
    np.testing.assert_allclose(*vectors, atol=0.01)
