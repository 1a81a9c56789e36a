import pytest

from bsli.config import PAPER, MethodConfig
from orchestration.settings import load_settings
from warehouse.errors import UserError
from warehouse.home import Home


def settings_of(tmp_path, text):
    (tmp_path / "bsli.toml").write_text(text, encoding="utf-8")
    return load_settings(Home(tmp_path))


def test_a_home_without_settings_has_the_defaults(tmp_path):
    assert load_settings(Home(tmp_path)).method == MethodConfig()


def test_a_preset_gives_way_to_the_file_and_the_file_to_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("BSLI_POSTERIOR__STEPS", "7")
    method = settings_of(tmp_path, "\ufeffpreset = 'paper'\n[posterior]\nsteps = 5\nwidth = 64").method
    assert method == PAPER.changed(posterior={"steps": 7, "width": 64})


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("budgit = 1\n[gates]\nmax_age_weeks = -1", ["budgit: there is no such setting", "gates.max_age_weeks"]),
        ("[routing]\nruter = 'x'", ["routing.ruter"]),
        ("device = 'tpu'", ["device"]),
        ("seed = -1", ["seed"]),
        ("default_budget = 0.3", ["default_budget must be one of"]),
        ("[labels]\nbaseline_below_pct = 5", ["baseline_below_pct must be less"]),
        ("[costs]\ned = nan", ["costs.ed"]),
        ("_env_prefix = 'X'", ["_env_prefix"]),
        ("[columns.flu]\nstate = 'x'\n[columns.ed]\nshare = 'x'", ["no stream 'flu'", "no field 'share'", "ed_pct"]),
        ("[notify]\nformat = 'fax'\n[sources]\nconnect_seconds = 0", ["notify.format", "sources.connect_seconds"]),
        ("[labels", ["TOML"]),
    ],
)
def test_an_unknown_or_impossible_setting_is_refused_by_name(tmp_path, text, named):
    with pytest.raises(UserError) as refusal:
        settings_of(tmp_path, text)
    assert all(name in str(refusal.value) for name in named)


def test_a_refused_secret_is_not_echoed(tmp_path):
    with pytest.raises(UserError, match=r"notify\.webhook_url") as refusal:
        settings_of(tmp_path, "[notify]\nwebhook_url = 'hunter2'")
    assert "hunter2" not in str(refusal.value)
