import numpy as np
import pytest
import torch

from bsli.config import GateConfig
from bsli.data.stream_status import AnimalSignal, StreamStatus
from bsli.inference.beliefs import Beliefs
from bsli.policy.gates import chance_of_passing, check_gates

ED, HOSP, SRC = 1, 2, 8


def case(covered=True, ambiguous=True, major=False, level=2, p_baseline=0.5, hosp_usable=True):
    def one(value):
        return np.array([value])

    usable = np.array([[True, hosp_usable, True, True]])
    status = StreamStatus(
        one(True), one(covered), one(level), one(ambiguous), one(True), np.zeros((1, 4)), np.zeros((1, 4)), usable
    )
    phase = torch.tensor([p_baseline, 1 - p_baseline, 0, 0]).expand(1, 16, 4)
    return (
        status,
        AnimalSignal(one(4), one(1), one(0), one(major)),
        Beliefs(phase, torch.zeros(1, 16), torch.zeros(1, 16)),
    )


@pytest.mark.parametrize(
    ("facts", "subset", "verdicts"),
    [
        ({"ambiguous": False}, 0, (True, True, True)),
        ({"ambiguous": False, "covered": False}, 15, (False, True, True)),
        ({"ambiguous": False, "hosp_usable": False}, HOSP, (False, True, True)),
        ({}, ED, (True, False, False)),
        ({}, SRC, (True, True, True)),
        ({"major": True, "p_baseline": 0.0}, SRC, (True, False, False)),
        ({"major": True, "level": 0}, SRC, (True, False, True)),
        ({"major": True, "level": 0, "p_baseline": 1.0}, SRC + ED, (True, True, True)),
        ({"major": True, "p_baseline": 0.9}, SRC + ED, (True, True, False)),
        ({"major": True, "p_baseline": 0.1}, SRC + ED, (True, True, True)),
        ({"major": True, "p_baseline": 0.1, "hosp_usable": False}, SRC + HOSP, (False, False, False)),
    ],
)
def test_coverage_source_and_safety(facts, subset, verdicts):
    gates = check_gates(*case(**facts), GateConfig())
    assert (gates.coverage[0, subset], gates.source[0, subset], gates.safety[0, subset]) == verdicts


def test_the_chance_of_passing_knows_the_animal_signal_only_after_src():
    minor, major = (
        chance_of_passing(*facts, check_gates(*facts, GateConfig()), minor_prior=0.6)[0]
        for facts in (case(major=False), case(major=True))
    )
    assert torch.equal(minor[:SRC], major[:SRC])
    assert minor[0, [ED, SRC, SRC + ED]].tolist() == pytest.approx([0, 0.6, 0.6 + 0.4 * 0.5])
    assert (minor[SRC, SRC], major[SRC, SRC], major[SRC, SRC + ED]) == (1, 0, 0.5)
