from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from bsli.catalog.subsets import STREAMS, route_words
from bsli.config import PAPER
from bsli.data.augmentation import with_late_streams
from bsli.data.evidence import gather_evidence
from bsli.errors import EncoderUnavailable, MethodError
from bsli.explain.tracing import trace
from bsli.lifecycle import storage
from bsli.lifecycle.calibration import fit_model
from bsli.policy.controls import Steering
from bsli.policy.routing import cost_of, walk
from tests.support import SMALL

CPU = torch.device("cpu")
NO_CLINICAL = dict.fromkeys(("ed_pct", "admissions_per_100k", "positivity_pct"), np.nan)
KEY = ["week_end", "state", "budget"]


@pytest.fixture(scope="module")
def sample(episodes):
    """Episodes of every kind, the ambiguous ones and ones with late streams among them."""
    rows = (np.arange(len(episodes)) % 7 == 0) | (episodes.herds > 0)
    return with_late_streams(episodes.take(rows), np.random.default_rng(0))


def traced(model, episodes, embed):
    return trace(model.decide(episodes, embed), model.config)


def with_thresholds(model, episodes, least):
    controls = model.first_steering(episodes).controls
    return Steering({budget: replace(one, least_confidence=(least, least)) for budget, one in controls.items()})


def assert_same(one, other):
    for name, frame in one.frames().items():
        pd.testing.assert_frame_equal(frame, other.frames()[name], check_exact=True)


def with_other_values(episodes, stream, weeks=slice(3)):
    """The same availability, age and ambiguity bit, but other values in these weeks, here and in the other states."""
    if stream == "SRC":
        herds = np.where(episodes.herds > 2, 1, episodes.herds * 9)
        return replace(episodes, herds=herds, sites_tested=episodes.sites_tested * 9)
    factor = np.ones(episodes.wval.shape)
    factor[:, weeks] = np.random.default_rng(1).uniform(0.2, 4, factor[:, weeks].shape)
    endings = {"ED": "ed_pct", "HOSP": "admissions_per_100k", "POS": ("positivity_pct", "type_a_share", "type_b_pct")}
    windows = {name: window for name, window in episodes.arrays().items() if name.endswith(endings[stream])}
    return episodes.changed(**{name: window * factor for name, window in windows.items()})


@pytest.mark.parametrize("stream", ["ED", "HOSP", "POS", "SRC"])
def test_no_unqueried_value_newer_than_three_weeks_changes_an_action_or_a_probability(model, sample, embed, stream):
    before, after = traced(model, sample, embed), traced(model, with_other_values(sample, stream), embed)
    blind = before.decision_steps.loc[~before.decision_steps["evidence"].str.contains(stream), [*KEY, "step"]]
    assert len(blind) > 100
    for name in ("decision_steps", "gate_results", "action_values"):
        pd.testing.assert_frame_equal(*(blind.merge(t.frames()[name]) for t in (before, after)), rtol=0, atol=1e-6)
    assert not before.subset_beliefs.equals(after.subset_beliefs)


def test_the_background_is_read_for_free_but_not_under_the_papers_preset(models, sample, embed):
    def free_block(episodes, config):
        return gather_evidence(episodes, config).blocks[0]

    other = with_other_values(sample, "ED", slice(3, None))
    before, after = (models["expected"].assess(one, embed).beliefs.alert[:, 0] for one in (sample, other))
    assert (before - after).abs().max() > 0.1
    assert np.array_equal(free_block(sample, PAPER), free_block(other, PAPER))


def test_a_label_changes_nothing(model, sample, embed):
    shuffled = replace(sample, labels=sample.labels.take(np.random.default_rng(0).permutation(len(sample))))
    assert_same(traced(model, sample, embed), traced(model, shuffled, embed))


def test_no_answer_stands_beside_a_failed_gate_even_when_any_score_would_do(model, sample, embed):
    result = trace(model.decide(sample, embed, with_thresholds(model, sample, 0.0)), model.config)
    last = result.decision_steps.query("action == 'stop'")[[*KEY, "step"]].merge(result.gate_results)
    assert set(last.query("not passed")["gate"]) == {"coverage", "source", "safety"}
    verdicts = last.groupby(KEY)["passed"].all().reset_index().merge(result.decisions)
    assert (verdicts["passed"] == (verdicts["outcome"] == "answer")).all()
    assert (verdicts["phase"].isna() == (verdicts["outcome"] == "abstain")).all()


def test_an_answer_also_needs_answerability(model, sample, embed):
    decisions = trace(model.decide(sample, embed, with_thresholds(model, sample, 0.9)), model.config).decisions
    assert decisions.query("outcome == 'answer'")["answerability"].min() >= 0.9
    assert "uncertain" in set(decisions["reason_code"])


def test_no_router_queries_a_stream_that_would_fail_its_gate(model, sample, embed):
    result = traced(model, sample, embed)
    offered = result.action_values.rename(columns={"action": "stream"}).merge(result.stream_status)
    assert offered["is_chosen"].any() and offered["is_usable"].all()
    assert not result.stream_status["is_usable"].all()


@pytest.mark.parametrize(
    ("multiplier", "bought"),
    [
        # At 1, ED alone totals 6 + 1, ED with positivity 3 + 2.2, and admissions added to those 2.5 + 3.7.
        (1.0, {"ED", "POS"}),
        (0.1, {"ED", "HOSP", "POS"}),
        # At 3, ED alone totals 6 + 3, with positivity 3 + 6.6, and stopping at once 10.
        (3.0, {"ED"}),
        (5.0, set()),
    ],
)
def test_the_expected_router_buys_what_is_worth_its_price(models, episodes, embed, monkeypatch, multiplier, bought):
    model = models["expected"]
    risks = {("ED",): 6.0, ("ED", "POS"): 3.0, ("ED", "HOSP", "POS"): 2.5}
    held = [{name for bit, name in enumerate(STREAMS) if subset >> bit & 1} for subset in range(2 ** len(STREAMS))]
    risk = torch.tensor([min([10.0, *(left for needs, left in risks.items() if set(needs) <= has)]) for has in held])
    situation = model.assess(episodes.take(np.flatnonzero(episodes.is_covered)[::20]), embed)
    forecast = risk.expand(len(situation), len(held), -1), torch.zeros(len(situation), len(held), dtype=torch.bool)
    monkeypatch.setattr(model.router, "_look_ahead", lambda *_: forecast)
    costs = {"ed": 1.0, "hosp": 1.5, "pos": 1.2, "src": 0.4}
    units = replace(model.units, config=model.config.changed(costs=costs, routing={"units": "raw"}))
    ends = walk(model.router.policy(situation, units), situation, multiplier, 0.0).terminal
    [end] = set(ends[situation.is_usable.all(1)].tolist())
    assert held[end] == bought


def test_a_trace_shows_the_comparison_that_chose_each_action(models, sample, embed):
    values = traced(models["expected"], sample, embed).action_values
    least = values.groupby([*KEY, "step"])["total"].transform("min")
    assert (values["total"] == least)[values["is_chosen"]].all()
    assert (values.groupby([*KEY, "step"])["is_chosen"].sum() == 1).all()
    assert values["total"].equals(values["query_cost"] + values["risk_to_go"])


def test_a_planned_route_is_the_cheapest_of_those_that_start_with_its_action(models, sample, embed):
    model, covered = models["expected"], sample.take(np.flatnonzero(sample.is_covered)[::4])
    decided = model.decide(covered, embed)
    least = decided.steering.controls[2.5].least_confidence
    risk = model.router._look_ahead(decided.situation, model.units, least)[0][:, 0].numpy()
    prices = model.units.query_cost(decided.routes[2.5].multiplier, decided.situation.is_usable).numpy()
    rows = pd.DataFrame({"week_end": covered.week_end, "state": covered.state}).reset_index(names="row")
    result = trace(decided, model.config)
    values = result.action_values.query("budget == 2.5 and step == 0 and action != 'stop'").dropna(subset="total")
    assert values["planned_route"].str.contains("SRC>ED").any()
    for value in values.merge(rows).itertuples():
        route = [STREAMS.index(name) for name in value.planned_route.split(">")]
        totals = {
            subset: risk[value.row, subset] + sum(prices[value.row, m] for m in range(4) if subset >> m & 1)
            for subset in range(16)
            if subset >> STREAMS.index(value.action) & 1
        }
        assert STREAMS[route[0]] == value.action
        assert totals[sum(1 << m for m in route)] == pytest.approx(min(totals.values()), rel=1e-5)
    chosen = result.action_values.query("is_chosen")
    steps = result.decision_steps.merge(chosen[chosen["planned_route"].str.contains(">", na=False)])
    assert route_words("SRC>ED") == "animal reports, then emergency visits"
    assert len(steps) and all(f"planned route: {route_words(s.planned_route)}" in s.why for s in steps.itertuples())


def test_the_distilled_router_claims_no_plan(models, sample, embed):
    assert traced(models["distilled"], sample, embed).action_values["planned_route"].isna().all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"is_limited_coverage": True} | NO_CLINICAL, "no clinical stream is fresh enough to stand in for wastewater"),
        ({"herds": 1, "herd_list_age_weeks": 3, "sites_tested": np.nan}, "reports, and they are out of date"),
        (
            {"sites_detected": 1, "herds": 0, "herd_list_age_weeks": 10} | NO_CLINICAL,
            "an unknown count needs a fresh clinical stream, and none is available",
        ),
    ],
)
def test_where_no_answer_is_possible_the_trace_says_why_and_forecasts_no_query(models, episodes, embed, changes, cause):
    few = episodes.take(np.flatnonzero(episodes.is_covered & np.isfinite(episodes.sites_tested[:, 0]))[-5:])
    few = replace(few, **{name: np.full_like(getattr(few, name), value) for name, value in changes.items()})
    result = traced(models["expected"], few, embed)
    queries = result.action_values.query("action != 'stop'")
    assert len(queries) and queries[["risk_to_go", "total", "planned_route"]].isna().all(axis=None)
    assert result.decision_steps["why"].str.contains(f"no query could lead to a call: .*{cause}").all()
    assert result.decisions["reason"].str.contains(f"{cause}|coverage is limited").all()


def test_a_conclusion_is_judged_only_by_streams_that_can_change_a_probability(model, sample, embed):
    decisions = traced(model, sample, embed).decisions.query("outcome == 'answer' and is_ambiguous")
    judged_by = decisions["reason"].str.extract(r"judging by ([^.]*)\.")[0]
    reads_source = model.config.posterior.source_informs_phase
    assert set(judged_by.str.contains("animal")) == {reads_source}
    assert set(decisions["reason"].str.contains("they change no probability")) == {not reads_source}
    assert decisions["reason"].str.contains("to check whether the signal may come from animals").all()


def test_nothing_is_bought_where_no_answer_is_possible(models, sample, embed):
    uncovered = traced(models["expected"], sample, embed).decisions.query("reason_code == 'coverage'")
    assert len(uncovered) and (uncovered["cost"] == 0).all()


def test_probabilities_stay_on_abstention_wherever_there_is_fresh_data(model, sample, embed):
    sample = replace(sample, **{name: np.full_like(sample.wval, np.nan) for name in NO_CLINICAL})
    decisions = traced(model, sample, embed).decisions.query("budget == 0")
    assert sorted(decisions["p_alert"].notna()) == sorted(sample.has_wastewater)
    assert not sample.has_wastewater.all()


def test_an_ambiguous_episode_is_routed_to_src_though_training_had_none(episodes, embed):
    quiet = replace(episodes, herds=episodes.herds * 0, sites_detected=episodes.sites_detected * 0)
    model = fit_model(quiet, SMALL, embed)
    one_herd = quiet.take(quiet.is_covered & np.isfinite(quiet.herds) & np.isfinite(quiet.sites_tested[:, 0]))
    decisions = traced(model, replace(one_herd, herds=one_herd.herds + 1), embed).decisions.query("budget == 1.2")
    assert decisions["evidence"].str.contains("SRC").mean() > 0.8
    assert (decisions["outcome"] == "answer").mean() > 0.8


def test_budgets_hold_in_states_that_the_model_never_saw_and_zero_buys_nothing(model, unseen_episodes, embed):
    # A budget is a mean over the year, so the weeks make whole years.
    is_counted = unseen_episodes.week_end > unseen_episodes.week_end.max() - np.timedelta64(104, "W")
    routes = model.decide(unseen_episodes.take(is_counted & unseen_episodes.is_covered), embed).routes
    costs = {budget: cost_of(route.terminal, (1.0, 1.5, 1.2, 0.4)).mean().item() for budget, route in routes.items()}
    assert costs[0] == 0 < costs[4.1]
    assert all(cost <= budget * 1.1 for budget, cost in costs.items()), costs


def test_the_same_inputs_and_seed_give_the_same_model(model, episodes, embed):
    assert storage.dump_model(fit_model(episodes, model.config, embed)) == storage.dump_model(model)


def test_another_seed_gives_another_model(models, episodes, embed):
    other = fit_model(episodes, SMALL.changed(seed=1), embed)
    assert not torch.equal(other.posterior.encoder.first.weight, models["expected"].posterior.encoder.first.weight)


def test_a_saved_model_reloads_to_the_same_decisions(model, sample, embed):
    reloaded = storage.load_model(storage.dump_model(model), CPU)
    assert_same(traced(model, sample, embed), traced(reloaded, sample, embed))


def test_a_damaged_or_newer_model_is_refused(models, monkeypatch):
    with pytest.raises(MethodError, match="damaged"):
        storage.load_model(storage.dump_model(models["expected"])[:-100], CPU)
    with monkeypatch.context() as later:
        later.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
        newer = storage.dump_model(models["expected"])
    with pytest.raises(MethodError, match="Upgrade"):
        storage.load_model(newer, CPU)


def test_a_model_with_an_adapter_does_not_decide_without_its_encoder(models, sample):
    with pytest.raises(EncoderUnavailable):
        models["expected"].decide(sample)


def test_the_papers_configuration_has_its_sizes_and_its_grid(episodes, embed):
    model = fit_model(episodes, PAPER.changed(posterior={"steps": 30}, routing={"steps": 30}), embed)
    adapter = model.posterior.adapter
    assert (adapter.task.weight.shape[2], adapter.evidence.weight.shape[2]) == (16, 64)
    assert model.posterior.encoder.last.weight.shape == (1, 128, 32)
    assert model.router.network.first.weight.shape == (1, 60, 128)
    assert model.settled[-1].multiplier in {0.02, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, 0.75, 1}
