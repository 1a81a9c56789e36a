"""Asking CDC and Delphi for rows, through the clients that a run uses."""

import gzip
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.streams import CALL_STREAMS
from orchestration.doctor.findings import Check, Finding
from orchestration.doctor.readings import Specimen, examine
from orchestration.settings import Settings
from orchestration.stages.intake.fetching import services, tables_to_fetch
from warehouse.home import Home
from warehouse.ingest.sources import delphi, socrata
from warehouse.ingest.sources.http import FetchFailed, Service, Throttled, Unreachable, Untrusted

FEW_ROWS = 300
# The newest rows may all lack values, or be H5 samples of a week that has not ended. This many go back two weeks and
# more in the largest table, that of wastewater sites.
MORE_ROWS = 10_000
# Delphi's `limit` has no order, so positivity is read whole: a part might lack a signal, and would not tell its age.
# ILINet only teaches past seasons. This many of its rows are of several places even if they come place by place.
DELPHI_LIMITS = {"ili": 3000}
# CDC answers 202 while it computes. Each attempt at Delphi would take one of its three requests a minute.
_CDC_ATTEMPTS = 3
_IF_IT_LASTS = "If it lasts, ask your network's administrator whether the address is allowed."
_IF_UNREADABLE = "If a column was renamed, name it under [columns.{}] in the settings. Otherwise look for a newer bsli."


@dataclass(frozen=True)
class _Visit:
    settings: Settings
    day: date
    scratch: Path

    def pathogens(self, stream: str) -> list[Pathogen]:
        return [one for one in PATHOGENS.values() if stream in one.streams and self.settings.allows(one)]

    def examine(self, item: str, stream: str, path: Path, shown_as: str, *, judges_age: bool = True) -> Finding:
        columns, due_on = self.settings.columns.get(stream, {}), self.day if judges_age else None
        specimen = Specimen(item, stream, path, shown_as, self.day, columns, due_on)
        return examine(specimen, self.pathogens(stream), _IF_UNREADABLE.format(stream))


def agency_checks(home: Home, settings: Settings, day: date, scratch: Path, deadline: float) -> list[Check]:
    visit = _Visit(settings, day, scratch)
    cdc, epidata = (replace(service, deadline=deadline) for service in services(settings.sources))
    cdc = replace(cdc, attempts=min(cdc.attempts, _CDC_ATTEMPTS))
    epidata = replace(epidata, attempts=1)
    # The home's recent requests count towards Delphi's limit, but its log must stay as it is.
    request_log = scratch / home.delphi_requests.name
    with suppress(OSError):
        shutil.copyfile(home.delphi_requests, request_log)
    asked = []
    for stream, dataset in tables_to_fetch(settings, socrata.DATASETS).items():
        asked.append((stream, stream, cdc, partial(_ask_cdc, visit, cdc, stream, stream, dataset)))
        if (midweek := tables_to_fetch(settings, socrata.MIDWEEK_DATASETS)[stream]) != dataset:
            item = f"{stream} preliminary"
            asked.append((item, stream, cdc, partial(_ask_cdc, visit, cdc, item, stream, midweek)))
    asked += [(name, name, epidata, partial(_ask_delphi, visit, epidata, name, request_log)) for name in delphi.QUERIES]
    return [Check(partial(_if_used, visit, item, stream, ask), _late(item, at)) for item, stream, at, ask in asked]


def _late(item: str, service: Service) -> Finding:
    return Finding(item, "FAILED", f"{service.shown_url} gave no full answer in time.", f"Try again. {_IF_IT_LASTS}")


def _if_used(visit: _Visit, item: str, stream: str, ask: Callable[[], Finding]) -> list[Finding]:
    if not visit.pathogens(stream):
        return [Finding(item, "skipped", f"It is only for {INFLUENZA.title}, which `pathogens` leaves out.")]
    if stream not in CALL_STREAMS and not visit.settings.outlook.enabled:
        return [Finding(item, "skipped", "It is only for the outlook, which is turned off.")]
    try:
        return [ask()]
    except Throttled as error:
        remedy = "A run waits its turn. Try again in a minute, or set a token under [sources]."
        return [Finding(item, "warning", f"The rate limit kept the rows from being read: {error}", remedy)]
    except Untrusted as error:
        return [Finding(item, "FAILED", str(error))]
    except Unreachable as error:
        return [Finding(item, "FAILED", str(error), "Check the network, HTTPS_PROXY and the address under [sources].")]
    except FetchFailed as error:
        # The other messages end with a remedy of their own.
        remedy = f"Try again later. {_IF_IT_LASTS}" if str(error).endswith("attempt(s).") else ""
        return [Finding(item, "FAILED", str(error), remedy)]


def _ask_cdc(visit: _Visit, service: Service, item: str, stream: str, declared: socrata.Dataset) -> Finding:
    path = visit.scratch / f"{declared.id}.jsonl.gz"
    with socrata.connect(service) as client:
        dataset = socrata.as_served(client, declared, visit.settings.columns.get(stream, {}))
        for at_most in (FEW_ROWS, MORE_ROWS):
            if not (rows := socrata.write_newest(client, dataset, path, at_most)):
                raise FetchFailed(f"{dataset.id} has no matching rows. CDC may be replacing or retiring it.")
            examine_rows = partial(visit.examine, item, stream, path, f"{rows:,} rows of CDC's {dataset.id}")
            # What is wrong with a few rows, their age apart, may be only that they are few.
            if rows < at_most or at_most == MORE_ROWS or examine_rows(judges_age=False).status == "ok":
                break
    return examine_rows()


def _ask_delphi(visit: _Visit, service: Service, stream: str, request_log: Path) -> Finding:
    path, limit = visit.scratch / f"{stream}.csv.gz", DELPHI_LIMITS.get(stream)
    steps = list[str]()
    try:
        delphi.download(service, path, request_log, steps.append, stream, limit=limit)
    except Throttled as error:
        # Where each signal takes a request of its own, trying again will end the same way.
        raise Throttled(". ".join([*steps, str(error)])) from None
    with gzip.open(path) as file:
        rows = sum(1 for _ in file) - 1
    is_whole = limit is None or rows < limit
    shown_as = f"{rows:,}{'' if is_whole else ' arbitrary'} rows of Delphi's {delphi.QUERIES[stream]['source']}"
    return visit.examine(stream, stream, path, shown_as, judges_age=is_whole)
