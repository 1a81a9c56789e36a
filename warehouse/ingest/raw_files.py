"""The unedited copies under a home's raw folder, and the hashes that vouch for them."""

import hashlib
import re
import shutil
from pathlib import Path

from warehouse.atomic import discard_drafts, replacing
from warehouse.errors import UserError


def keep_copy(path: Path, raw: Path, sha256: str) -> None:
    if raw.exists():
        return
    discard_drafts(raw.parent)
    with replacing(raw) as draft:
        shutil.copyfile(path, draft)
        if hash_file(draft) != sha256:
            raise UserError(f"{path} changed while it was being stored. Wait until it is complete, then retry.")


def is_intact(raw: Path, sha256: str) -> bool:
    return raw.is_file() and hash_file(raw) == sha256


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_extension(path: Path) -> str:
    found = re.search(r"(\.[a-z]\w{0,7}){1,2}$", path.name.lower(), re.ASCII)
    return found[0] if found else ""
