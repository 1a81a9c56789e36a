"""Keeping a model at work while its text encoder cannot be loaded."""

from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from bsli.errors import EncoderUnavailable
from orchestration.run import Run
from orchestration.stages.learning.encoders import Adapter
from warehouse.store import embeddings
from warehouse.store.models import ModelRecord


def is_encoder_out(run: Run, adapter: Adapter) -> bool:
    """Whether the settings ask for an encoder, and none could be had."""
    is_wanted = run.settings.encoder.model != "none" and run.settings.method.posterior.text_adapter
    return is_wanted and adapter.embed is None


class ModelEmbedder:
    """The `Embed` that a stored model was trained with, or else the vectors that it left in the cache.

    Training has embedded nearly every text. One that it never met is read as the most similar text that it did,
    and is listed in `replaced`.
    """

    def __init__(self, run: Run, adapter: Adapter, record: ModelRecord) -> None:
        self.run, self.record = run, record
        self.replaced: set[str] = set()
        self._embed = adapter.embed if adapter.revision == record.encoder_revision else None

    @cached_property
    def cached(self) -> dict[str, np.ndarray]:
        with self.run.database() as con:
            return embeddings.of_revision(con, str(self.record.encoder_revision))

    def __call__(self, texts: Sequence[str], instruction: str) -> np.ndarray:
        if self._embed:
            try:
                return self._embed(texts, instruction)
            except EncoderUnavailable:
                self._embed = None
        if not self.cached:
            raise EncoderUnavailable(
                f"The model {self.record.model_id} needs the encoder {self.record.encoder}, which cannot be loaded. "
                'Restore it, or set encoder.model = "none" to train a model without it.'
            )
        self.replaced |= set(texts) - set(self.cached)
        known = (text if text in self.cached else get_close_matches(text, self.cached, 1, 0)[0] for text in texts)
        return np.stack([self.cached[text] for text in known])
