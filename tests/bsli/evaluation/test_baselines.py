from dataclasses import replace

import numpy as np
import pytest
import torch

pytest.importorskip("lightgbm")
pytest.importorskip("xgboost")

from bsli.config import MethodConfig
from bsli.data.folds import split
from bsli.errors import MethodError
from bsli.evaluation.baselines.acquisition import aco, eddi, gdfs, gsm, react, supervised_router
from bsli.evaluation.baselines.bench import Bench, Cases
from bsli.evaluation.baselines.catalogue import BASELINES
from bsli.evaluation.baselines.networks import Networks
from bsli.evaluation.system_results import Results

CONFIG = MethodConfig().changed(routing={"budgets": (0.0, 0.5, 2.5)})
BY_NAME = {baseline.name: baseline for baseline in BASELINES}
ED, HOSP, POS, SRC = 1, 2, 3, 4


@pytest.fixture(scope="module")
def bench(origin):
    training = origin.training.take(origin.training.has_wastewater)
    return Bench.of(training, split(training, 5, 4), CONFIG, 30, None)


@pytest.fixture(scope="module")
def cases(origin):
    return Cases.of(origin.test, CONFIG)


def asked(outcome, action):
    return (outcome.actions == action).any(axis=1)


@pytest.mark.parametrize("name", [name for name in BY_NAME if name != "ReAct router"])
def test_a_baseline_sees_only_what_it_paid_for_and_never_queries_an_unusable_stream(name, bench, cases):
    few = cases.take(np.arange(0, len(cases), 3))
    rng = np.random.default_rng(0)
    few = replace(few, is_usable=few.is_usable & (rng.random(len(few)) < 0.7)[:, None])
    system = BY_NAME[name].fit(bench)
    outcomes = system(few)
    for action in (ED, HOSP, POS, SRC):
        blocks = tuple(rng.permutation(block) + 1 if n == action else block for n, block in enumerate(few.blocks))
        for budget, changed in system(replace(few, blocks=blocks)).items():
            outcome = outcomes[budget]
            blind = ~asked(outcome, action)
            assert blind[~few.is_usable[:, action - 1]].all()
            np.testing.assert_allclose(outcome.phase.sum(axis=1), 1, atol=1e-4)
            np.testing.assert_array_equal(changed.actions[blind], outcome.actions[blind])
            np.testing.assert_allclose(changed.alert[blind], outcome.alert[blind], atol=1e-6)
            np.testing.assert_allclose(changed.phase[blind], outcome.phase[blind], atol=1e-6)


def test_fixed_workflows_buy_in_their_order_until_the_budget_is_spent(bench, cases):
    complete = cases.take(cases.is_usable.all(axis=1))
    for name, expected in {"ED-first": [ED, HOSP, 0, 0], "Cheapest-first": [SRC, ED, 0, 0]}.items():
        assert np.unique(BY_NAME[name].fit(bench)(complete)[2.5].actions, axis=0).tolist() == [expected]


@pytest.fixture(scope="module")
def winters(bench, cases):
    """A world at baseline but for December to March, when only ED tells the phase."""
    rng = np.random.default_rng(0)

    def plant(real):
        is_winter = np.isin(real.month, (12, 1, 2, 3))
        phase = rng.integers(4, size=len(real)) * is_winter
        blocks = (is_winter[:, None] * 1.0, phase[:, None] * 1.0, *real.blocks[2:])
        return replace(real, blocks=blocks, is_usable=np.ones_like(real.is_usable)), phase

    known, phase = plant(bench.cases)
    return replace(bench, cases=known, phase=phase, alert=phase // 2, steps=120, _shared={}), plant(cases)[0]


@pytest.mark.parametrize("name", ["Ask ED when unsure", "Calendar"])
def test_a_simple_rule_spends_a_small_budget_on_the_winter(name, winters):
    bench, cases = winters
    is_asked = asked(BY_NAME[name].fit(bench)(cases)[0.5], ED)
    assert is_asked[np.isin(cases.month, (12, 1, 2, 3))].all() and is_asked.mean() < 0.55


def test_trees_with_ed_read_off_the_phase(bench, cases, origin):
    outcome = BY_NAME["Trees, WW+ED"].fit(bench)(cases)[None]
    assert (outcome.phase.argmax(axis=1) == origin.test.labels.phase).mean() > 0.97


@pytest.fixture(scope="module")
def planted(bench, cases):
    """A world in which positivity alone tells the labels, and the other blocks are noise."""
    rng = np.random.default_rng(0)

    def plant(real):
        phase = rng.integers(4, size=len(real))
        blocks = [rng.normal(size=(len(real), 4)).astype(np.float32) for _ in real.blocks]
        blocks[POS] = np.eye(4, dtype=np.float32)[phase]
        return replace(real, blocks=tuple(blocks), is_usable=np.ones_like(real.is_usable)), phase

    known, phase = plant(bench.cases)
    world = replace(bench, cases=known, phase=phase, alert=phase // 2, steps=50, _shared={})
    # The 32 predictors learn this in fewer steps than a router does.
    world.shared(Networks)
    return replace(world, steps=250), *plant(cases)


@pytest.mark.parametrize("method", [aco, eddi, gdfs, gsm, supervised_router])
def test_a_learned_router_finds_the_one_stream_that_tells(method, planted):
    bench, cases, phase = planted
    torch.manual_seed(0)
    outcome = method.fit(bench)(cases)[2.5]
    assert asked(outcome, POS).mean() > 0.9 and asked(outcome, HOSP).mean() < 0.2
    assert (outcome.phase.argmax(axis=1) == phase).mean() > 0.9


def test_a_result_does_not_depend_on_what_ran_before_it_and_survives_storage(bench, cases):
    first = BY_NAME["ED-first"].run(bench, {"settled": cases})
    alone = Results.load(BY_NAME["ED-first"].run(replace(bench, _shared={}), {"settled": cases}).dump())
    assert list(alone.outcomes) == list(first.outcomes)
    for row, outcome in first.outcomes.items():
        np.testing.assert_array_equal(alone.outcomes[row].phase, outcome.phase)


def tiny_model(folder, preferences):
    """A one-layer Llama that, whatever it reads, likes these words in this order."""
    from tokenizers import Tokenizer, models, pre_tokenizers
    from transformers import LlamaConfig, LlamaForCausalLM, PreTrainedTokenizerFast

    words = ["</s>", *preferences, "<unk>"]
    core = Tokenizer(models.WordLevel({word: n for n, word in enumerate(words)}, unk_token="<unk>"))
    core.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer = PreTrainedTokenizerFast(tokenizer_object=core, eos_token="</s>", unk_token="<unk>")
    tokenizer.chat_template = "{{ messages[0].content }}"
    tokenizer.save_pretrained(folder)
    sizes = {"hidden_size": 8, "intermediate_size": 8, "num_attention_heads": 1, "num_hidden_layers": 1}
    model = LlamaForCausalLM(LlamaConfig(vocab_size=len(words), eos_token_id=0, **sizes)).requires_grad_(False)
    model.model.embed_tokens.weight.fill_(10.0)
    model.lm_head.weight.copy_(-torch.arange(len(words))[:, None].expand(-1, 8))
    model.save_pretrained(folder)
    return folder


def test_react_takes_the_tools_that_its_model_prefers_and_can_afford(bench, cases, tmp_path):
    model = tiny_model(tmp_path, ["POS", "HOSP", "SRC", "stop", "ED"])
    outcomes = react.fit(replace(bench, react_model=model))(cases.take(np.flatnonzero(cases.is_usable.all(1))[:5]))
    assert outcomes[2.5].actions.tolist() == [[POS, SRC, 0, 0]] * 5
    assert outcomes[0.5].actions.tolist() == [[SRC, 0, 0, 0]] * 5


def test_react_takes_an_encoder_and_decoder_and_scores_a_name_as_its_own_loss_does(tmp_path):
    from tokenizers import Tokenizer, models, pre_tokenizers, processors
    from transformers import PreTrainedTokenizerFast, T5Config, T5ForConditionalGeneration

    options = ["stop", "ED", "HOSP", "POS"]
    core = Tokenizer(models.WordLevel({word: n for n, word in enumerate(["?", "</s>", *options])}, unk_token="?"))
    core.pre_tokenizer = pre_tokenizers.Whitespace()
    core.post_processor = processors.TemplateProcessing("$A </s>", special_tokens=[("</s>", 1)])
    PreTrainedTokenizerFast(tokenizer_object=core, eos_token="</s>", unk_token="?").save_pretrained(tmp_path)
    torch.manual_seed(0)
    sizes = {"d_model": 8, "d_kv": 8, "d_ff": 8, "num_heads": 1, "num_layers": 1}
    model = T5ForConditionalGeneration(T5Config(vocab_size=6, decoder_start_token_id=0, **sizes)).eval()
    model.save_pretrained(tmp_path)
    agent = react.Agent(tmp_path)
    with torch.no_grad():
        losses = [model(torch.tensor([[3, 1]]), labels=torch.tensor([[n, 1]])).loss.item() for n in range(2, 6)]
        assert agent._log_likelihoods("ED", options) == pytest.approx([-2 * loss for loss in losses], abs=1e-5)
    assert options[agent.act("ED", options)] == options[::-1][agent.act("ED", options[::-1])]


def test_react_names_the_setting_when_its_model_is_broken(tmp_path):
    (tmp_path / "config.json").write_text("{}")
    with pytest.raises(MethodError, match=r"benchmark\.react_model"):
        react.Agent(tmp_path)
