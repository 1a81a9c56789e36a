"""The folder that holds all state, and where each thing lives in it."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from warehouse.errors import UserError


@dataclass(frozen=True)
class Home:
    """Pathogens share the warehouse and the raw files. Each has its own schema, receipts, models and reviews."""

    root: Path
    pathogen: Pathogen = field(default=INFLUENZA, hash=False, repr=False)

    def of(self, name: str) -> "Home":
        """The same folder, for another pathogen."""
        known = {text.casefold(): one for one in PATHOGENS.values() for text in (one.name, one.title, one.hub_name)}
        if (pathogen := known.get(name.casefold())) is None:
            raise UserError(f"There is no pathogen {name[:40]!r}. Choose one of {', '.join(PATHOGENS)}.")
        return Home(self.root, pathogen)

    def own(self, name: str) -> str:
        """The pathogen's own name for a file or a folder. Influenza's is the plain one."""
        return name if self.pathogen == INFLUENZA else f"{name}_{self.pathogen.name}"

    @property
    def flag(self) -> str:
        """What a command needs to mean this pathogen."""
        return f" --pathogen {self.pathogen.name}" * (self.pathogen != INFLUENZA)

    @classmethod
    def locate(cls, path: Path | None = None) -> "Home":
        """The given folder, else `$BSLI_HOME`, else `~/.bsli`. Nothing is created."""
        root = Path(path or os.environ.get("BSLI_HOME") or "~/.bsli").expanduser().resolve()
        if root.exists() and not root.is_dir():
            raise UserError(f"The home {root} is a file. Give a folder with --home or BSLI_HOME.")
        return cls(root)

    @property
    def settings_file(self) -> Path:
        return self.root / "bsli.toml"

    @property
    def source_file(self) -> Path:
        return self.root / "source.json"

    @property
    def raw(self) -> Path:
        return self.root / "raw"

    @property
    def receipts(self) -> Path:
        return self.raw / self.own("receipts")

    @property
    def delphi_requests(self) -> Path:
        return self.root / "pipeline" / "delphi_requests.txt"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def models(self) -> Path:
        return self.root / self.own("models")

    @property
    def private_db(self) -> Path:
        return self.root / "pipeline" / "warehouse.duckdb"

    @property
    def lock_file(self) -> Path:
        return self.root / "pipeline" / "warehouse.lock"

    @property
    def analyst_db(self) -> Path:
        return self.root / "bsli.duckdb"

    @property
    def outdated_note(self) -> Path:
        return self.root / "bsli.duckdb.OUTDATED.txt"

    @property
    def analyst_copies(self) -> Path:
        return self.published / "analyst"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def pointer_file(self) -> Path:
        return self.published / "CURRENT"

    @property
    def reviews_db(self) -> Path:
        return self.root / f"{self.own('reviews')}.sqlite"

    @property
    def history_request(self) -> Path:
        """The console leaves this file to ask for retrospective calls."""
        return self.root / "requests" / self.own("history")

    @property
    def progress_file(self) -> Path:
        return self.root / "pipeline" / "progress.json"

    @property
    def operation(self) -> Path:
        """What is known of the home's own running. It can be deleted: at worst, something is told again."""
        return self.root / "operation"

    @property
    def last_good_settings(self) -> Path:
        return self.operation / "last_good.toml"

    @property
    def refused_settings(self) -> Path:
        """Holds the hash of a settings file that was refused."""
        return self.operation / "refused_settings.txt"

    @property
    def troubles(self) -> Path:
        return self.operation / "troubles"

    @property
    def outbox(self) -> Path:
        return self.operation / "outbox"

    @property
    def last_run(self) -> Path:
        return self.operation / "last_run.json"

    @property
    def told_week(self) -> Path:
        return self.operation / "told_week.txt"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def damaged(self) -> Path:
        """Where damaged files are set aside."""
        return self.root / "damaged"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"
