"""The record that goes with a model."""

import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version

from bsli.data.episodes import Episodes
from bsli.lifecycle.model import Model
from bsli.lifecycle.source_files import method_files
from orchestration.run import Run
from orchestration.stages.learning.encoders import Adapter
from warehouse.clock import now
from warehouse.store.models import ModelRecord, Status


@cache
def code_version() -> str:
    sources = b"".join(path.read_bytes() for path in method_files())
    return f"{version('bsli')}+{hashlib.sha256(sources).hexdigest()[:8]}"


def model_record(
    run: Run,
    model: Model,
    weights: bytes,
    trained_on: Episodes,
    snapshot_ids: list[str],
    adapter: Adapter,
    *,
    status: Status,
    because: str,
    verdict: str,
    faults: Sequence[str] = (),
) -> ModelRecord:
    return ModelRecord(
        model_id=f"{run.as_of}-{hashlib.sha256(weights).hexdigest()[:8]}",
        as_of=run.as_of,
        trained_at=now(),
        status=status,
        is_pinned=False,
        trained_because=because,
        verdict=verdict,
        last_week=trained_on.week_end.max().item(),
        episode_count=len(trained_on),
        snapshot_ids=snapshot_ids,
        settings=model.config.model_dump_json(),
        seed=model.config.seed,
        router=model.config.routing.router,
        encoder=adapter.name,
        encoder_revision=adapter.revision,
        encoder_note=adapter.note,
        device=model.posterior.centre.device.type,
        code_version=code_version(),
        certificate_threshold=model.units.certificate_threshold,
        risk_scale=model.units.risk_scale,
        cost_scale=model.units.cost_scale,
        faults=list(faults),
    )
