"""A submission that a hub would take. The forecast is for the round of 2025-12-13, which closes on the 10th."""

import json
import shutil
from dataclasses import replace
from datetime import date

import jsonschema
import pandas as pd
import pytest
import yaml

from orchestration.run import Run
from orchestration.settings import OutlookSettings, load_settings
from orchestration.stages.evaluating.outlook_benchmark import read_hub
from orchestration.stages.hubs import submitting
from orchestration.stages.hubs.submitting import write_submission
from tests.orchestration.crashing import forked
from tests.support import query
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store import published

CONTACT = {"name": "Test", "affiliation": "Test", "email": "test@example.org"}
TEAM = OutlookSettings(team="Dept", website_url="https://example.org", contributors=(CONTACT,))


@pytest.fixture
def made(replayed_home):
    with published.connect(replayed_home) as con:
        return con.execute("FROM forecasts WHERE as_of = '2025-12-12'").df()


@pytest.fixture
def submit(made, tmp_path, monkeypatch):
    """`submit(day)` writes on that day of December into a hub of two rounds, and gives what was said."""

    def write(day=10, forecasts=made, settings=TEAM, end=-3):
        ids = {
            "target": {"optional": ["wk inc flu hosp", "wk inc flu prop ed visits"]},
            "reference_date": {"optional": ["2025-12-13", "2025-12-20"]},
        }
        quantile = {"output_type_id": {"required": sorted(set(made["quantile_level"]))}, "value": {"minimum": 0}}
        due = {"relative_to": "reference_date", "start": -6, "end": end}
        rule = {"task_ids": ids, "output_type": {"quantile": quantile}}
        (tmp_path / "tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [rule], "submissions_due": due}]}))
        (tmp_path / "model-metadata-schema.json").write_text('{"required": ["website_url", "team_abbr"]}')
        monkeypatch.setattr(submitting, "today", lambda: date(2025, 12, day))
        said = []
        write_submission(tmp_path, forecasts, settings, as_of=date(2025, 12, day), say=said.append)
        return " ".join(said)

    write.output = tmp_path / "model-output" / "Dept-outlook" / "2025-12-13-Dept-outlook.csv"
    return write


def test_it_has_the_hubs_units_no_nation_and_reads_back_as_a_rival(made, submit, tmp_path):
    assert "open from 2025-12-07 to 2025-12-10" in submit()
    rows = pd.read_csv(submit.output, dtype=str)
    assert "06" in set(rows["location"]) and "US" not in set(rows["location"])
    assert rows.query("target == 'wk inc flu hosp'")["value"].str.isdigit().all()
    assert yaml.safe_load((tmp_path / "model-metadata" / "Dept-outlook.yml").read_text())["team_abbr"] == "Dept"
    both = made.merge(read_hub(tmp_path), on=["state", "target", "horizon", "quantile_level"]).query("value_y != 25")
    assert len(both) > 0.85 * len(made)
    assert ((both["value_x"] - both["value_y"]).abs() <= both["target"].map({"ed_pct": 1e-3, "admissions": 0.5})).all()


def test_a_forecast_that_the_hub_would_refuse_is_not_written(made, tmp_path):
    quantile = {"output_type_id": {"required": [0.5]}, "value": {"minimum": 0}}
    ids = {"target": {"optional": ["wk inc flu hosp"]}, "reference_date": {"optional": ["2020-01-04"]}}
    rule = {"task_ids": ids, "output_type": {"quantile": quantile}}
    (tmp_path / "tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [rule]}]}))
    with pytest.raises(UserError, match=r"no reference_date 2025-12-13.*no quantile target"):
        write_submission(tmp_path, made, OutlookSettings())
    assert not (tmp_path / "model-output").exists()


def test_metadata_that_the_hub_would_refuse_stops_it_and_names_the_setting(submit):
    with pytest.raises(UserError, match=r"set outlook\.website_url"):
        submit(settings=OutlookSettings(team="Dept"))
    assert not submit.output.exists()


@pytest.mark.parametrize("ending", ["yml", "yaml"])
def test_the_teams_own_metadata_is_checked_and_never_changed_or_shadowed(submit, tmp_path, ending):
    (own := tmp_path / "model-metadata" / f"Dept-outlook.{ending}").parent.mkdir()
    own.write_text("team_abbr: Dept\n")
    with pytest.raises(UserError, match=rf"{own.name}: 'website_url' is a required"):
        submit()
    own.write_text(text := "team_abbr: Dept\nwebsite_url: https://example.org/ours\n")
    submit(settings=OutlookSettings(team="Dept"))
    assert list(own.parent.iterdir()) == [own] and own.read_text() == text


def test_a_rounds_file_changes_only_while_the_round_is_open(made, submit):
    higher = made.assign(value=made["value"] * 1.1)
    submit(9, higher)
    first = submit.output.read_text()
    submit(10)
    final = submit.output.read_text()
    waits = r"closed on 2025-12-10.*round of 2025-12-20 is open until 2025-12-17.*week ending 2025-12-13"
    with pytest.raises(UserError, match=waits):
        submit(15, higher)
    assert submit.output.read_text() == final != first
    submit(12, higher, end=-1)
    assert submit.output.read_text() == first


def test_todays_forecast_is_not_written_for_a_round_that_has_closed(submit):
    with pytest.raises(UserError, match=r"nothing was written\. The round of 2025-12-20 opens on 2025-12-14"):
        submit(12)
    assert not submit.output.exists()


def test_a_share_is_cut_to_flusights_limit_and_that_is_said(made, submit):
    is_high = (made["state"] == "OH") & (made["target"] == "ed_pct") & (made["quantile_level"] == 0.99)
    calm = made.assign(value=made["value"].clip(upper=20))
    assert "were cut" not in submit(forecasts=calm)
    assert "4 quantile(s) of emergency visits were cut" in submit(
        forecasts=calm.assign(value=calm["value"].mask(is_high, 31))
    )
    assert pd.read_csv(submit.output).query("target != 'wk inc flu hosp'")["value"].max() == 0.25


@pytest.mark.parametrize(
    ("pathogen", "name"),
    [("influenza", "flusight"), *(pytest.param(name, name, marks=pytest.mark.long) for name in ("covid", "rsv"))],
)
def test_the_real_wednesday_gives_each_hub_what_its_rule_books_ask_for(real_home, real_cdc, tmp_path, pathogen, name):
    hubdata = pytest.importorskip("hubdata")
    home, hub = Home(shutil.copytree(real_home.root, tmp_path / "home", symlinks=True)), tmp_path / "hub"
    (config := hub / "hub-config").mkdir(parents=True)
    for book in (real_cdc / "hubs" / name / "hub-config").iterdir():
        (config / book.name).symlink_to(book)
    (config / "admin.json").write_text('{"file_format": ["csv"]}')
    settings = {"BSLI_OUTLOOK": TEAM.model_dump_json(), "BSLI_PATHOGENS": json.dumps([pathogen])}
    options = "--hub", hub, "--pathogen", pathogen, "--as-of", "2025-12-17"
    said = forked("forecast", *options, home=home, today=date(2025, 12, 17), environment=settings)
    assert "The round of 2025-12-20 is open" in said
    rows = hubdata.connect_hub(hub).to_table().to_pandas()
    assert set(rows["model_id"]) == {"Dept-outlook"} and set(rows["reference_date"]) == {date(2025, 12, 20)}
    assert sorted(rows.groupby("target")["location"].nunique())[-1] == 51
    weekly = (rows["output_type"] == "quantile") & rows["horizon"].notna()
    samples, chances = (rows[rows["output_type"] == kind] for kind in ("sample", "pmf"))
    assert set(samples.groupby(["target", "location", "horizon"]).size()) == {100 if name == "flusight" else 200}
    assert set(samples.groupby("output_type_id").size()) == {4} and samples["output_type_id"].str.len().max() <= 15
    assert rows["target"].nunique() == (5 if name == "flusight" else 2)
    sums = chances.groupby(["target", "location", "horizon"], dropna=False)["value"].sum()
    assert ((sums - 1).abs() < 1e-9).all() and len(sums) == 51 * 5 * (name == "flusight")
    metadata = yaml.safe_load((hub / "model-metadata" / "Dept-outlook.yml").read_text())
    jsonschema.validate(metadata, json.loads((config / "model-metadata-schema.json").read_text()))
    assert query(home.of(pathogen), "SELECT count(*) FROM submitted_forecasts") == [(weekly.sum(),)]


def hub_of(folder, target, output_types, **ids):
    rule = {"task_ids": {"target": {"optional": target}, "reference_date": {"optional": ["2025-12-13"]}} | ids}
    (folder / "tasks.json").write_text(
        json.dumps({"rounds": [{"model_tasks": [rule | {"output_type": output_types}]}]})
    )
    return folder / "model-output" / "BSLI-outlook" / "2025-12-13-BSLI-outlook.csv"


def test_samples_are_whole_paths_that_agree_with_the_quantiles_beside_them(made, tmp_path):
    wanted = {"type": "character", "min_samples_per_task": 40, "compound_taskid_set": ["location", "target"]}
    kinds = {
        "quantile": {"output_type_id": {"required": sorted(set(made["quantile_level"]))}, "value": {}},
        "sample": {"output_type_id_params": wanted, "value": {}},
    }
    output = hub_of(tmp_path, ["wk inc flu hosp", "wk inc flu prop ed visits"], kinds)
    write_submission(tmp_path, made, OutlookSettings())
    rows, task = pd.read_csv(output), ["target", "location", "horizon"]
    samples = rows[rows["output_type"] == "sample"]
    assert set(samples.groupby("output_type_id").size()) == {4} and set(samples.groupby(task).size()) == {40}
    middles = rows[rows["output_type_id"] == "0.5"].set_index(task)["value"]
    assert samples.groupby(task)["value"].median()[middles.index].to_numpy() == pytest.approx(
        middles, rel=0.03, abs=0.5
    )


def test_metrocast_gets_the_areas_and_states_that_it_lists_in_percent(ahead_home, tmp_path, monkeypatch):
    home = Home(shutil.copytree(ahead_home.root, tmp_path / "home", symlinks=True))
    quantile = {"output_type_id": {"required": [0.25, 0.5, 0.75]}, "value": {"maximum": 100}}
    places = {"location": {"optional": ["town", "georgia", "region", "nowhere"]}}
    output = hub_of(tmp_path, ["Flu ED visits pct"], {"quantile": quantile}, **places)
    run = Run(home, load_settings(home), date(2025, 12, 12))
    with published.connect(home) as con:
        made = con.execute("FROM forecasts WHERE as_of = '2025-12-12'").df()
    with pytest.raises(UserError, match=r"Cannot read the hub's places in .*locations\.csv"):
        submitting.submit(run, tmp_path, made, run.week_end)
    (tmp_path / "auxiliary-data").mkdir()
    (tmp_path / "auxiliary-data" / "locations.csv").write_text(
        "location,original_location_code,state_abb,location_type\ntown,13002,GA,hsa_nci_id\ngeorgia,All,GA,hsa_nci_id\n"
        "region,13001,GA,own_region\nnowhere,1,GA,hsa_nci_id\nunlisted,13003,GA,hsa_nci_id\n"
    )
    submitting.submit(run, tmp_path, made, run.week_end)
    rows = pd.read_csv(output)
    assert rows.groupby("location").size().to_dict() == {"georgia": 12, "town": 12}
    sql = "SELECT value FROM area_forecasts WHERE area_id = '13002' AND as_of = '2025-12-12' AND quantile_level = 0.5"
    sent = rows.query("location == 'town' and output_type_id == 0.5")["value"]
    assert [(value,) for value in sent] == query(home, f"{sql} ORDER BY horizon")

    # The same round, once the hub wants samples in Parquet.
    wanted = {"type": "character", "min_samples_per_task": 100, "compound_taskid_set": ["target", "location"]}
    hub_of(tmp_path, ["Flu ED visits pct"], {"sample": {"output_type_id_params": wanted, "value": {}}}, **places)
    (tmp_path / "admin.json").write_text('{"file_format": ["parquet"]}')
    said = []
    monkeypatch.setattr(submitting, "today", lambda: date(2025, 12, 10))
    written, _ = submitting.submit(replace(run, say=said.append), tmp_path, made, run.week_end)
    assert list(output.parent.iterdir()) == [written] == [output.with_suffix(".parquet")]
    assert pd.read_parquet(written).groupby("location").size().to_dict() == {"georgia": 400, "town": 400}
    assert "other data for them: region." in " ".join(said) and "without an outlook: nowhere." in " ".join(said)
    with run.database() as con:
        kept = con.execute("SELECT path, count(*) FROM submitted_forecasts GROUP BY ALL").fetchall()
    assert kept == [(str(written.resolve()), 4 * (23 + 11))]
