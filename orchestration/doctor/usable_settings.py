"""Checking the settings, and saving what can be of broken ones so that the other checks can go on."""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource

from bsli.trigger_rules import read_triggers
from orchestration.doctor.findings import Finding, failure
from orchestration.settings import Settings, load_settings
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.settings_file import read_settings_file

_PREFIX = "bsli_"


@dataclass(frozen=True)
class UsableSettings:
    """`set_aside` is the text of what was refused, and None if the file could not even be opened. It is never shown."""

    settings: Settings
    set_aside: str | None = ""

    def doubts(self, pattern: str) -> bool:
        """Whether what was refused may have been meant for such a setting, so that its default must not be used."""
        return self.set_aside is None or re.search(pattern, self.set_aside, re.IGNORECASE) is not None

    @property
    def knows_addresses(self) -> bool:
        are_given = {"cdc_url", "delphi_url"} <= self.settings.sources.model_fields_set
        return are_given or not self.doubts("source|cdc|delphi")


class _WithoutVariables(Settings):
    """One broken variable would otherwise spoil every section."""

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return (init_settings,)


def check_settings(home: Home) -> tuple[Finding, UsableSettings]:
    try:
        settings = load_settings(home)
        triggers, refusals = read_triggers(settings.triggers)
        has_file = home.settings_file.exists()
    except Exception as error:
        return failure("settings", error), _salvage(home)
    if refusals:
        finding = Finding("settings", "FAILED", " ".join(refusals), f"Correct the triggers in {home.settings_file}.")
    elif has_file:
        finding = Finding("settings", "ok", f"{home.settings_file} is valid, with {len(triggers)} trigger(s).")
    else:
        finding = Finding("settings", "ok", f"There is no {home.settings_file}, so the defaults and variables hold.")
    return finding, UsableSettings(settings)


def _salvage(home: Home) -> UsableSettings:
    """Each section that is sound, from the file and the variables together."""
    values: dict[str, Any] = {}
    set_aside = ""
    try:
        try:
            values = read_settings_file(home.settings_file).values
        except UserError:
            # Without its zeros, UTF-16 can be searched like any other encoding.
            text = home.settings_file.read_bytes().replace(b"\0", b"").decode("latin-1")
            set_aside = re.sub(r"(?m)^\s*#[^\r\n]*", "", text)
    except OSError:
        return UsableSettings(_sound_sections(_with_variables({}))[0], None)
    settings, refused = _sound_sections(_with_variables(values))
    return UsableSettings(settings, set_aside + repr(refused))


def _sound_sections(values: dict[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """The settings without the sections that are refused, and those sections."""
    sound, refused = dict[str, Any](), dict[str, Any]()
    for name, value in values.items():
        with suppress(ValidationError):
            if name in Settings.model_fields:
                _WithoutVariables(**sound, **{name: value})
                sound[name] = value
        if name not in sound:
            refused[name] = value
    return _WithoutVariables(**sound), refused


def _with_variables(values: dict[str, Any]) -> dict[str, Any]:
    for variable, text in sorted(os.environ.items()):
        if not variable.lower().startswith(_PREFIX) or variable.lower() == "bsli_home":
            continue
        value: Any = text
        if text.lstrip().startswith(("[", "{")):
            with suppress(ValueError):
                value = json.loads(text)
        for name in reversed(variable.lower().removeprefix(_PREFIX).split("__")):
            value = {name: value}
        values = _merged(values, value)
    return values


def _merged(under: Any, over: Any) -> Any:
    if isinstance(under, dict) and isinstance(over, dict):
        return under | {name: _merged(under.get(name), value) for name, value in over.items()}
    return over
