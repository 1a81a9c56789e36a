"""Writing an outlook into a forecast hub's folder."""

import json
from pathlib import Path

import pandas as pd
import yaml

from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.forecast.hub import objections, submission
from orchestration.settings import OutlookSettings
from warehouse.atomic import write_text
from warehouse.errors import UserError


def write_submission(
    hub: Path, forecasts: pd.DataFrame, settings: OutlookSettings, pathogen: Pathogen = INFLUENZA
) -> list[Path]:
    """The model output, and its metadata unless that is there already. A hub's `tasks.json` is obeyed."""
    rows, model_id = submission(forecasts, pathogen), f"{settings.team}-{settings.model}"
    for rules in (path for path in (hub / "hub-config" / "tasks.json", hub / "tasks.json") if path.is_file()):
        try:
            problems = list(objections(rows, json.loads(rules.read_text(encoding="utf-8-sig"))))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise UserError(
                f"{rules} is not a hub's list of tasks ({error!r}). Update your copy of the hub."
            ) from error
        if problems:
            raise UserError(
                f"The hub would refuse this forecast, by {rules}. {' '.join(problems)} Nothing was written."
            )
    output = hub / "model-output" / model_id / f"{rows['reference_date'].iloc[0]}-{model_id}.csv"
    write_text(output, rows.to_csv(index=False, lineterminator="\n"))
    metadata = hub / "model-metadata" / f"{model_id}.yml"
    if not metadata.exists():
        write_text(metadata, yaml.safe_dump(_metadata(settings), sort_keys=False, allow_unicode=True))
    return [output, metadata]


def _metadata(settings: OutlookSettings) -> dict[str, object]:
    return {
        "team_name": settings.team,
        "team_abbr": settings.team,
        "model_name": settings.model,
        "model_abbr": settings.model,
        "model_contributors": list(settings.contributors),
        "license": "CC-BY-4.0",
        "designated_model": False,
        "data_inputs": "NHSN admissions, NSSP emergency visits, NWSS wastewater; FluView and ILINet where held",
        "methods": "Ridge regression and boosted trees on log changes, pooled over states, with learned intervals.",
        "methods_long": "The newest weeks are corrected for expected revisions. For each lead, a ridge regression and "
        "boosted trees forecast the change in the log value from the course of the state, its region and the nation. "
        "Quantiles come from errors in held-out seasons, and are widened or narrowed by the last ten weeks' record.",
        "ensemble_of_models": True,
        "ensemble_of_hub_models": False,
    }
