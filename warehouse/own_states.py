"""The setting `states`. It is read here, so that the console follows a change at once and needs no other setting."""

import json
import os
import tomllib
from collections.abc import Iterable

from bsli.catalog.places import find_state
from warehouse.errors import UserError
from warehouse.home import Home


def postal_codes(names: Iterable[object]) -> tuple[str, ...]:
    found = {str(name): find_state(str(name)) for name in names}
    if unknown := [repr(name[:40]) for name, state in found.items() if state is None]:
        raise UserError(f"{', '.join(unknown)} is not one of the 50 states or DC. Give a postal code or a name.")
    return tuple(dict.fromkeys(state.code for state in found.values() if state))


def own_states(home: Home) -> tuple[str, ...]:
    """The states that the team answers for; none if it answers for all."""
    try:
        text = home.settings_file.read_text(encoding="utf-8-sig") if home.settings_file.exists() else ""
        given = os.environ.get("BSLI_STATES")
        names = json.loads(given) if given else tomllib.loads(text).get("states", [])
    except (ValueError, OSError) as error:
        raise UserError(
            f"Cannot read the setting `states` from {home.settings_file} or BSLI_STATES: {error}"
        ) from error
    if not isinstance(names, list):
        raise UserError('The setting `states` must be a list, as in states = ["GA"].')
    return postal_codes(names)
