"""A count that nobody has made lately is unknown, and never 0. The week decided ends on 2025-03-01."""

import json
from dataclasses import replace

import numpy as np
import pytest
import safetensors.torch
import torch

from bsli.config import GateConfig
from bsli.data.evidence import gather_evidence
from bsli.explain import wording
from bsli.inference.beliefs import Beliefs
from bsli.lifecycle import storage
from bsli.policy.gates import chance_of_passing, check_gates
from tests.bsli.data.test_episodes import build, colorado
from tests.support import SMALL

ED, SRC = 1, 8
FEW_SITES, NO_SITES = [("CO", "2025-03-01", 20, 1)], [("CO", "2025-03-01", 20, 0)]
TESTED_LONG_AGO = [("CO", "2024-10-26", 20, 0), ("CO", "2025-02-01", 0, 0), ("UT", "2025-03-01", 5, 0)]
IN_SURGE = Beliefs(torch.tensor([0.0, 0, 1, 0]).expand(1, 16, 4), torch.zeros(1, 16), torch.zeros(1, 16))


def herd_list(released, recent=0):
    return [("NY", "2024-06-01", released), *[("CO", "2025-02-05", released)] * recent]


def judged(subset, h5, dairy, config=SMALL):
    """The evidence, the gates at every subset, and the source gate's record at this one."""
    evidence = gather_evidence(colorado(build(h5=h5, dairy=dairy, ed=[("CO", "2025-03-01", 6.0)])), config)
    gates = check_gates(evidence.status, evidence.animals, IN_SURGE, config.gates)
    return evidence, gates, wording.source_gate(evidence, 0, subset, bool(gates.source[0, subset]), config.gates)


@pytest.mark.parametrize(
    ("h5", "dairy", "size", "words", "counts"),
    [
        (FEW_SITES, herd_list("2025-02-15"), "minor", "0 newly infected herds", (0, None)),
        (FEW_SITES, herd_list("2025-02-14"), "of unknown size", "unknown, as the herd list is 3 weeks", (None, None)),
        (FEW_SITES, [], "of unknown size", "unknown, as there is no herd list", (None, None)),
        (NO_SITES, herd_list("2025-02-07", 2), "of unknown size", "at least 2 newly infected herds", (None, 2)),
        (NO_SITES, herd_list("2025-02-07", 3), "major", "at least 3 newly infected herds", (None, 3)),
        (NO_SITES, herd_list("2025-03-07", 1), "minor", "1 newly infected herd)", (1, None)),
        (TESTED_LONG_AGO, herd_list("2025-03-07", 1), "of unknown size", "the last test is 18 weeks old", (1, None)),
    ],
)
def test_only_two_current_counts_make_a_signal_minor(h5, dairy, size, words, counts):
    _, gates, record = judged(SRC, h5, dairy)
    assert f"The animal signal is {size} (" in record.words and words in record.words
    assert (record.inputs["herds"], record.inputs["herds_at_least"]) == counts
    assert gates.source[0, SRC] == gates.safety[0, SRC] == (size == "minor")
    assert gates.passed[0, SRC + ED]


@pytest.mark.parametrize(
    ("dairy", "summary"),
    [
        (herd_list("2025-03-07"), "no newly infected herds"),
        (herd_list("2024-12-20"), "newly infected herds unknown, as the list is out of date"),
        (herd_list("2025-02-07", 1), "at least one newly infected herd, on a list that is out of date"),
        ([], "no herd list"),
    ],
)
def test_the_summary_tells_an_old_list_from_an_empty_one(dairy, summary):
    evidence, _, _ = judged(SRC, NO_SITES, dairy)
    assert evidence.texts[evidence.text_ids[0, 4]] == f"H5 not detected; {summary}"


@pytest.mark.parametrize(
    ("h5", "dairy", "gaps"),
    [
        (NO_SITES, herd_list("2025-03-07"), []),
        (TESTED_LONG_AGO, herd_list("2025-03-07"), ["H5 was not checked: the last test is 18 weeks old."]),
        (NO_SITES, herd_list("2024-12-21"), ["Herds were not checked: the herd list is 10 weeks old."]),
        ([], [], ["H5 was not checked: no test is on record.", "Herds were not checked: there is no herd list."]),
    ],
)
def test_without_a_sign_the_gates_pass_and_say_what_was_not_checked(h5, dairy, gaps):
    evidence, gates, record = judged(0, h5, dairy)
    assert gates.passed[0, 0] and not evidence.status.is_ambiguous[0]
    for words in (record.words, wording.safety_gate(evidence, 0, 0, True, 0.0, GateConfig()).words):
        assert words.startswith(" ".join(gaps)) and words.count("not checked") == len(gaps)
        assert ("has been reported" in words) == (not gaps)


def test_an_h5_test_is_old_by_the_gates_own_limit():
    last_week, strict = [("CO", "2025-02-22", 20, 0)], SMALL.changed(gates={"max_age_weeks": 0})
    assert judged(SRC, last_week, herd_list("2025-03-07", 1))[1].passed[0, SRC]
    assert not judged(SRC, last_week, herd_list("2025-03-07", 1), strict)[1].passed[0, SRC]


def test_the_router_does_not_hope_for_a_minor_signal_where_a_count_is_unknown():
    def chance(dairy):
        evidence, gates, _ = judged(0, FEW_SITES, dairy)
        return chance_of_passing(evidence.status, evidence.animals, IN_SURGE, gates, 0.5)[0, 0, SRC]

    assert (chance(herd_list("2025-03-07")), chance([])) == (0.5, 0)


def test_a_released_model_that_reads_src_keeps_its_inputs_and_a_new_one_sees_the_gap(models, episodes, embed):
    data = storage.dump_model(models["distilled"])
    header = json.loads(json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])["__metadata__"]["bsli"])
    del header["shape"]["knows_stale_looks"]
    as_released = safetensors.torch.save(safetensors.torch.load(data), {"bsli": json.dumps(header)})
    released = storage.load_model(as_released, torch.device("cpu"))
    # With H5 current, the list's age reached a released model in no way.
    fresh = episodes.take(np.flatnonzero((episodes.herds == 0) & np.isfinite(episodes.sites_tested[:, 0]))[-20:])
    old = replace(fresh, herd_list_age_weeks=np.full(20, 10.0))
    assert torch.equal(released.assess(old, embed).beliefs.phase, released.assess(fresh, embed).beliefs.phase)
    assert np.isnan(released.assess(old, embed).evidence.animals.herds).all()
    assert not torch.equal(*(models["distilled"].assess(part, embed).beliefs.phase for part in (old, fresh)))
