"""Running all checks side by side, to one deadline. None that fails or hangs hides another."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from orchestration.doctor import machine
from orchestration.doctor.findings import CORRECT_SETTINGS, Check, Finding, failure
from orchestration.doctor.messaging import check_channels
from orchestration.doctor.model_process import ModelRequest, trying_model
from orchestration.doctor.redaction import redact
from orchestration.doctor.usable_settings import UsableSettings, check_settings
from orchestration.stages.intake.deadline import ask_until
from warehouse.home import Home
from warehouse.source import is_simulated_home, remembered

EXAMINATION_SECONDS = 45.0
"""The rest of the minute is for Python to start, and for clearing up."""

# So that a check that has checks of its own is still heard when one of those hangs.
_GRACE_SECONDS = 1.0


def examine_home(home: Home, *, sends_test_message: bool = False) -> list[Finding]:
    """A finding for each item, free of secrets. The home is only read."""
    deadline = time.monotonic() + EXAMINATION_SECONDS
    of_settings, usable = check_settings(home)
    hour = None if usable.doubts("schedule") else usable.settings.schedule.hour
    slow_disk = Finding("disk", "FAILED", f"{home.root} did not answer in time.", "Keep the home on a local disk.")
    slow_source = Finding("sources", "FAILED", "The source did not answer in time.", "Check its drive or the network.")
    slow_channel = Finding("messages", "FAILED", "A channel did not answer in time.", "Check those under [notify].")
    with ExitStack() as stack:
        try:
            scratch = Path(stack.enter_context(TemporaryDirectory(prefix="bsli-", ignore_cleanup_errors=True)))
            of_model = _start_model(home, usable, scratch, deadline, stack)
            of_sources = partial(_check_sources, home, usable, scratch, deadline - _GRACE_SECONDS)
        except OSError as error:
            cause = replace(failure("temporary files", error), remedy="Set TMPDIR to a folder with free space.")
            skipped = Finding("sources", "skipped", "They need temporary files, as do the device and the encoder.")
            of_model, of_sources = (lambda: [cause]), partial(list, [skipped])
        checks = [
            Check(partial(machine.check_disk, home), slow_disk),
            Check(lambda: [machine.check_time_zone(datetime.now(UTC), hour)], replace(slow_disk, item="time zone")),
            Check(of_sources, slow_source),
            Check(partial(_check_messages, home, usable, sends_test_message), slow_channel),
        ]
        findings = [of_settings, *_run_checks(checks, deadline), *of_model()]
    hide = partial(redact, settings=usable.settings)
    return [replace(one, text=hide(one.text), remedy=hide(one.remedy)) for one in findings]


def _run_checks(checks: list[Check], deadline: float) -> Iterator[Finding]:
    answers = ask_until(deadline, {check.if_late.item: check.run for check in checks})
    for check in checks:
        if (answer := answers.get(check.if_late.item)) is None:
            yield check.if_late
        elif error := answer.exception():
            yield failure(check.if_late.item, error)
        else:
            yield from answer.result()


def _check_sources(home: Home, usable: UsableSettings, scratch: Path, deadline: float) -> list[Finding]:
    # The readers bring in pandas. Imported here, a broken installation fails this item alone.
    from orchestration.doctor.agencies import agency_checks
    from orchestration.doctor.source_folder import folder_checks
    from orchestration.stages.intake.fetching import services

    source, settings, day = remembered(home), usable.settings, machine.release_day()
    if source and source.folder and source.kind == "folder":
        return list(_run_checks(folder_checks(source.folder, settings, day), deadline))
    if is_simulated_home(home) or (source and source.is_simulated):
        return [Finding("sources", "skipped", "This home holds simulated data.", "To try CDC, give another --home.")]
    if not usable.knows_addresses:
        text = "The refused settings may name other addresses, so no service was asked."
        return [Finding("sources", "skipped", text, CORRECT_SETTINGS)]
    clock = Check(partial(machine.check_clock, services(settings.sources)[0]), machine.CLOCK_UNCOMPARED)
    return list(_run_checks([clock, *agency_checks(home, settings, day, scratch, deadline)], deadline))


def _check_messages(home: Home, usable: UsableSettings, sends: bool) -> list[Finding]:
    if "notify" not in usable.settings.model_fields_set and usable.doubts("notify|webhook|email|heartbeat"):
        return [Finding("messages", "skipped", "The refused settings may name the channels.", CORRECT_SETTINGS)]
    return check_channels(home, usable.settings, sends=sends)


def _start_model(
    home: Home, usable: UsableSettings, scratch: Path, deadline: float, stack: ExitStack
) -> Callable[[], list[Finding]]:
    settings, skipped = usable.settings, list[Finding]()
    if settings.encoder.model == "none" or not settings.method.posterior.text_adapter:
        skipped.append(Finding("encoder", "skipped", "The text adapter is turned off in the settings."))
    elif "model" not in settings.encoder.model_fields_set and usable.doubts("encoder|text_adapter"):
        skipped.append(Finding("encoder", "skipped", "The refused settings may name another.", CORRECT_SETTINGS))
    model = None if skipped else settings.encoder.model
    request = ModelRequest(
        str(home.root),
        str(scratch),
        settings.device,
        model,
        settings.encoder.revision,
        settings.sources.connect_seconds,
    )
    collect = stack.enter_context(trying_model(request, deadline))
    return lambda: [*collect(), *skipped]
