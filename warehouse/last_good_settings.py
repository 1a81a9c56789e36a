"""A copy of the last settings file that was accepted, which stays in force while `bsli.toml` has a mistake."""

import hashlib
from contextlib import suppress
from pathlib import Path

from warehouse.atomic import remove_unless_held, replacing, write_text
from warehouse.errors import UserError
from warehouse.home import Home


def saved_bytes(path: Path) -> bytes | None:
    """An absent file is an empty one. None where it cannot be read."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError:
        return None


def _digest(home: Home) -> bytes:
    return hashlib.sha256(repr(saved_bytes(home.settings_file)).encode()).hexdigest().encode()


def keep(home: Home, accepted: bytes) -> None:
    """Only its owner may read the copy, as it may hold secrets."""
    with suppress(UserError, OSError):
        remove_unless_held(home.refused_settings)
        is_kept = home.last_good_settings.exists() and saved_bytes(home.last_good_settings) == accepted
        if home.root.is_dir() and not is_kept:
            with replacing(home.last_good_settings) as draft:
                draft.touch(mode=0o600)
                draft.write_bytes(accepted)


def mark_refused(home: Home) -> None:
    """So that readers which do not judge the settings, such as the console, go by the same ones."""
    if saved_bytes(home.refused_settings) != _digest(home):
        with suppress(UserError):
            write_text(home.refused_settings, _digest(home).decode())


def file_in_force(home: Home) -> Path:
    is_refused = home.last_good_settings.exists() and saved_bytes(home.refused_settings) == _digest(home)
    return home.last_good_settings if is_refused else home.settings_file
