"""The settings `states` and `pathogens`, read here so that the console follows a change at once and needs no other."""

import json
import os
from collections.abc import Iterable

from bsli.catalog.pathogens import PATHOGENS
from bsli.catalog.places import find_state
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.last_good_settings import file_in_force
from warehouse.settings_file import read_settings_file


def postal_codes(names: Iterable[object]) -> tuple[str, ...]:
    found = {str(name): find_state(str(name)) for name in names}
    if unknown := [repr(name[:40]) for name, state in found.items() if state is None]:
        raise UserError(f"{', '.join(unknown)} is not one of the 50 states or DC. Give a postal code or a name.")
    return tuple(dict.fromkeys(state.code for state in found.values() if state))


def _names(home: Home, setting: str, example: str) -> list[object]:
    variable = f"BSLI_{setting.upper()}"
    given = os.environ.get(variable)
    try:
        names = json.loads(given) if given else read_settings_file(file_in_force(home)).values.get(setting, [])
    except json.JSONDecodeError as error:
        raise UserError(
            f"Cannot read the setting `{setting}` from {variable}: {error}. Write it as {example}."
        ) from error
    if not isinstance(names, list):
        raise UserError(f"The setting `{setting}` must be a list, as in {setting} = {example}.")
    return names


def own_states(home: Home) -> tuple[str, ...]:
    """The states that the team answers for; none if it answers for all."""
    return postal_codes(_names(home, "states", '["GA"]'))


def allowed_pathogens(home: Home) -> tuple[str, ...]:
    """Those that the setting `pathogens` does not turn off."""
    names = _names(home, "pathogens", '["influenza"]')
    return tuple(name for name in PATHOGENS if name in names or not names)
