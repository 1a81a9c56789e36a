"""What only programs written against an earlier release need. `bsli.moves` leads them here."""

from contextlib import AbstractContextManager, nullcontext

from orchestration.defs.assets import ASSETS
from orchestration.pipeline import STAGES

# Influenza's assets, each under its name.
globals().update({one.key.path[0]: one for one in ASSETS[1 : len(STAGES)]})
# `ASSETS` holds them all.
PATHOGEN_ASSETS: list[object] = []
RETRAINED = tuple(stage.name for stage in STAGES if stage.for_retraining)


def quick_event_log(storage: object) -> AbstractContextManager[None]:
    return nullcontext()
