"""`bsli benchmark` and its page, as a user runs them."""

import shutil
import sys
from datetime import date

import pytest

from bsli.errors import MethodError
from orchestration.run import Run
from orchestration.settings import load_settings
from tests.support import bsli, new_home, query
from warehouse.home import Home
from warehouse.source import SIMULATED_MARKER

# The traces also hold the unlabelled weeks, whose spending would pace the others differently from the scored ones.
BRIEF = "[benchmark]\nseeds = 1\nworkers = 1\nbaseline_steps = 10\n[calls]\npacing = false\n"
WITHOUT_EXTRA = "import sys; sys.modules.update(lightgbm=None, xgboost=None, matplotlib=None)"
PUBLISHED = "SELECT decision_id, outcome, p_alert FROM decisions WHERE mode = 'published' ORDER BY 1"
PAST_A_GATE = """
    SELECT count(*) FILTER (outcome = 'answer'), count(*) FROM decisions
    JOIN decision_steps USING (decision_id) JOIN gate_results USING (decision_id, step)
    WHERE action = 'stop' AND NOT passed
"""


def copy_of(home, folder):
    return Home(shutil.copytree(home.root, folder, symlinks=True))


def run_of(home):
    return Run(home, load_settings(home), date(2025, 12, 19))


@pytest.fixture(scope="module")
def benchmarked(built_once, replayed_home, simulated_releases):
    """A home with published weeks, and then a full benchmark from another folder than its source."""
    for library in ("lightgbm", "xgboost", "matplotlib"):
        pytest.importorskip(library)

    def build(folder):
        home = new_home(copy_of(replayed_home, folder).root, BRIEF)
        settings = home.settings_file.read_text()
        home.settings_file.write_text(settings.replace("[routing]", "[routing]\nbudgets = [0.25, 1.2]"))
        other = shutil.copytree(simulated_releases, folder / "other")
        (folder / "output.txt").write_text(bsli("benchmark", "--from", other, home=home))

    return Home(built_once("benchmarked", build))


@pytest.mark.long
def test_every_family_is_scored_on_the_same_episodes_and_what_was_not_run_says_why(benchmarked):
    output = (benchmarked.root / "output.txt").read_text()
    assert "SIMULATED" in output and "The season 2023-24 cannot be tested" in output
    expected = "SELECT count(*) FROM episodes WHERE is_labelled AND is_covered AND week_end BETWEEN ? AND ?"
    assert query(
        benchmarked, "SELECT DISTINCT episode_count FROM benchmark_scores WHERE metric = 'edu' AND scenario = 'settled'"
    ) == query(benchmarked, expected, "2024-10-05", "2025-09-27")
    scored = "SELECT family, count(DISTINCT system) FROM benchmark_scores WHERE metric = 'edu' AND value > 0 GROUP BY 1"
    families = {"bsli": 2, "ablation": 7, "bound": 1, "simple_rule": 14, "paper_baseline": 18}
    assert dict(query(benchmarked, scored)) == families
    assert query(benchmarked, "SELECT DISTINCT system FROM benchmark_scores WHERE note IS NOT NULL ORDER BY 1") == [
        ("No text adapter",),
        ("ReAct router",),
    ]


@pytest.mark.long
def test_the_scores_agree_with_the_stored_traces_and_their_hindsight(benchmarked):
    traced = query(
        benchmarked,
        "SELECT avg(cost), avg((outcome = 'answer')::INT), avg((p_alert - true_alert::INT) ^ 2), avg(regret) "
        "FROM scored_decisions WHERE mode = 'retrospective' AND budget = 1.2",
    )
    scores = "SELECT metric, value FROM benchmark_scores WHERE system = ? AND scenario = 'all_states' AND budget = 1.2"
    ours, oracle = (dict(query(benchmarked, scores, system)) for system in ("BSLI", "Hindsight oracle"))
    assert traced[0] == pytest.approx([ours[name] for name in ("cost", "answered", "brier", "regret")], abs=0.005)
    [(answered, failed)] = query(benchmarked, PAST_A_GATE)
    assert answered == 0 < failed
    assert (oracle["oracle_top1"], oracle["regret"]) == pytest.approx((1, 0), abs=1e-5)


@pytest.mark.long
def test_traces_cover_every_jurisdiction_and_leave_the_live_home_as_it_was(benchmarked, replayed_home):
    assert query(
        benchmarked,
        "SELECT count(*), list(DISTINCT decisions.as_of - decisions.week_end), min(data_as_of)::VARCHAR, min(status) "
        "FROM decisions JOIN runs USING (run_id) JOIN models ON models.model_id = runs.model_id "
        "WHERE runs.mode = 'retrospective'",
    ) == [(51 * 52 * 2, [6], "2025-12-19", "retrospective")]
    assert query(benchmarked, PUBLISHED) == query(replayed_home, PUBLISHED)
    assert benchmarked.source_file.read_text() == replayed_home.source_file.read_text()


@pytest.mark.long
def test_a_quick_run_needs_no_extra_resumes_and_replaces_only_its_own_rows(benchmarked, tmp_path):
    home = copy_of(benchmarked, tmp_path / "home")
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_EXTRA)
    assert "0 fitted, 1 reused" in bsli("benchmark", "--quick", home=home, env={"PYTHONPATH": str(tmp_path)})
    rows = "FROM benchmark_scores WHERE metric NOT IN ('edu_gap', 'edu_lead') ORDER BY ALL"
    assert query(home, rows) == query(benchmarked, rows)
    assert query(home, "SELECT count(*) FROM all_decisions") == query(benchmarked, "SELECT count(*) FROM all_decisions")
    (home.raw / SIMULATED_MARKER).unlink()
    assert "was a quick one" in bsli("benchmark-page", "--out", tmp_path / "page.md", home=home, fails=True)


@pytest.mark.long
def test_a_changed_model_is_refitted_and_the_baselines_are_not(benchmarked, tmp_path, monkeypatch):
    from bsli.evaluation.seasons import SEASONS, Origin
    from orchestration.stages.episodes import known_episodes
    from orchestration.stages.evaluating import benchmark_fits
    from orchestration.stages.evaluating.benchmark_fits import fit_baselines, fit_variants

    run = run_of(copy_of(benchmarked, tmp_path / "home"))
    origin = Origin.of(known_episodes(run).episodes, SEASONS[1])
    changed = run.settings.method.changed(posterior={"steps": 10})
    unchanged, refitted = fit_variants(run, origin, run.settings.method, is_quick=True), []
    assert unchanged.reused == 1
    # The fixture has made real fits. What is asked here is only whether one is made.
    [results] = unchanged.results.values()
    monkeypatch.setattr(benchmark_fits, "run_variant", lambda variant, *_: refitted.append(variant.config) or results)
    assert fit_variants(run, origin, changed, is_quick=True).reused == 0 and refitted == [changed]
    fits = fit_baselines(run, origin, changed)
    assert fits.reused == 32
    fits.files[0].write_bytes(fits.files[0].read_bytes()[:100])
    assert fit_baselines(run, origin, changed).reused == 31


@pytest.mark.long
def test_the_page_refuses_simulated_data_and_otherwise_shows_the_warehouse_s_figures(benchmarked, tmp_path):
    home, page = copy_of(benchmarked, tmp_path / "home"), tmp_path / "docs" / "benchmark.md"
    assert "simulated data" in bsli("benchmark-page", "--out", page, home=home, fails=True)
    assert not page.exists()
    (home.raw / SIMULATED_MARKER).unlink()
    bsli("benchmark-page", "--out", page, home=home)
    [row] = query(
        home,
        "SELECT value, low, high FROM benchmark_scores "
        "WHERE system = 'BSLI' AND scenario = 'settled' AND budget = 1.2 AND metric = 'edu'",
    )
    assert "{:.3f} ({:.3f} to {:.3f})".format(*row) in page.read_text(encoding="utf-8")
    assert (page.parent / "benchmark-frontier.png").read_bytes().startswith(b"\x89PNG")


def test_what_is_missing_is_named_before_anything_is_fitted(tmp_path, monkeypatch):
    from orchestration.stages.evaluating.benchmarking import run_benchmark
    from warehouse.errors import UserError

    run = run_of(new_home(tmp_path))
    with pytest.raises(UserError, match="no releases to benchmark on"):
        run_benchmark(run, None, is_quick=True)
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(MethodError, match=r"needs lightgbm.*pip install -e '\.\[benchmark\]'"):
        run_benchmark(run, None, is_quick=False)
