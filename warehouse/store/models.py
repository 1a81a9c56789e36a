"""The register of trained models, and their files."""

import json
from dataclasses import asdict, dataclass, fields
from datetime import date, datetime
from pathlib import Path
from typing import Literal

import duckdb

from bsli.catalog.subsets import STREAMS
from warehouse.atomic import replacing
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store.damaged_models import is_damaged
from warehouse.store.old_models import MAY_BE_PRUNED
from warehouse.transactions import transaction

Status = Literal["accepted", "rejected", "rolled_back", "retrospective"]


@dataclass(frozen=True)
class ModelRecord:
    """A row of the `models` table, which describes each field."""

    model_id: str
    as_of: date
    trained_at: datetime
    status: Status
    is_pinned: bool
    trained_because: str
    verdict: str
    last_week: date
    episode_count: int
    snapshot_ids: list[str]
    settings: str
    seed: int
    router: str
    encoder: str | None
    encoder_revision: str | None
    encoder_note: str | None
    device: str
    code_version: str
    certificate_threshold: float
    risk_scale: float
    cost_scale: float
    faults: list[str] | None = None

    @property
    def labels(self) -> dict[str, float]:
        return json.loads(self.settings)["labels"]

    @property
    def knows_the_catalog(self) -> bool:
        """False once a stream has been added: the model's lattice is then of another size."""
        return list(json.loads(self.settings)["costs"]) == [stream.lower() for stream in STREAMS]


_COLUMNS = [field.name for field in fields(ModelRecord)]


def weights_file(home: Home, model_id: str) -> Path:
    return home.models / model_id / "model.safetensors"


def read_weights(home: Home, model_id: str) -> bytes:
    try:
        if is_damaged(home, model_id):
            raise UserError(f"The model {model_id} is damaged. `bsli run` sets it aside, and goes on with another.")
        return weights_file(home, model_id).read_bytes()
    except OSError as error:
        raise UserError(
            f"Cannot read {error.filename}: {error.strerror}. Restore it, or run `bsli retrain`."
        ) from error


def records(con: duckdb.DuckDBPyConnection) -> list[ModelRecord]:
    """Every model, newest first."""
    rows = con.execute(f"SELECT {', '.join(_COLUMNS)} FROM models ORDER BY as_of DESC, trained_at DESC").fetchall()
    return [ModelRecord(*row) for row in rows]


def register(con: duckdb.DuckDBPyConnection, home: Home, record: ModelRecord, weights: bytes) -> None:
    """The file first, so that no record lacks its weights. The same weights again get the new verdict."""
    with replacing(weights_file(home, record.model_id)) as draft:
        draft.write_bytes(weights)
    (home.models / record.model_id / MAY_BE_PRUNED).touch()
    with transaction(con):
        earlier = con.execute("DELETE FROM models WHERE model_id = ? RETURNING is_pinned", [record.model_id]).fetchall()
        values = asdict(record) | {"is_pinned": any(row[0] for row in earlier)}
        con.execute(f"INSERT INTO models ({', '.join(values)}) VALUES (${', $'.join(values)})", values)


def pin(con: duckdb.DuckDBPyConnection, model_id: str | None) -> None:
    """Pin one model, or none."""
    known = {record.model_id: record for record in records(con)}
    if model_id is not None and model_id not in known:
        raise UserError(f"There is no model {model_id!r}. `bsli model list` shows their ids.")
    if model_id is not None and known[model_id].status not in ("accepted", "rolled_back"):
        raise UserError(f"The model {model_id} is {known[model_id].status}; pin one that passed its checks.")
    con.execute("UPDATE models SET is_pinned = model_id IS NOT DISTINCT FROM ?", [model_id])


def rollback_pair(con: duckdb.DuckDBPyConnection) -> tuple[str, str]:
    """The model in use, and the accepted one before it."""
    serving = [record for record in records(con) if record.status == "accepted" or record.is_pinned]
    start = next((place for place, record in enumerate(serving) if record.is_pinned), 0)
    if len(serving) < start + 2:
        raise UserError("There is no earlier accepted model to go back to. `bsli model list` shows them all.")
    return serving[start].model_id, serving[start + 1].model_id


def roll_back(con: duckdb.DuckDBPyConnection) -> tuple[str, str]:
    """Withdraw the model in use and pin the one before it. Returns both ids."""
    withdrawn, earlier = rollback_pair(con)
    with transaction(con):
        con.execute("UPDATE models SET status = 'rolled_back' WHERE model_id = ?", [withdrawn])
        pin(con, earlier)
    return withdrawn, earlier
