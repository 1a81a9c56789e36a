"""Finding the text encoder, and serving its vectors through the cache."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import httpx
import numpy as np
import torch

from bsli.data.summaries import TASK
from bsli.errors import EncoderUnavailable
from bsli.inference.devices import choose_device
from bsli.inference.text_encoder import TextEncoder, default_model
from orchestration.run import Run
from orchestration.settings import Settings
from warehouse.errors import UserError
from warehouse.ingest.sources import network
from warehouse.store import embeddings

_MODEL_FILES = ["*.json", "model*.safetensors", "*.txt", "*.model"]
_HUB_TIMEOUT_SECONDS = 120
_HASHED_BYTES = 2**20


@dataclass(frozen=True)
class Encoder:
    name: str
    revision: str
    model: TextEncoder


class CachedEmbedder:
    """An `Embed` that asks the encoder only for texts that the warehouse has not seen."""

    def __init__(self, run: Run, encoder: Encoder) -> None:
        self.run, self.encoder = run, encoder
        self.found = self.computed = 0
        self._vectors: dict[embeddings.CacheKey, dict[str, np.ndarray]] = {}

    def __call__(self, texts: Sequence[str], instruction: str) -> np.ndarray:
        key = embeddings.CacheKey(self.encoder.name, self.encoder.revision, self.encoder.model.prompt(instruction))
        if key not in self._vectors:
            with self.run.database() as con:
                self._vectors[key] = embeddings.cached(con, key)
        known = self._vectors[key]
        missing = sorted(set(texts) - set(known))
        if missing:
            fresh = dict(zip(missing, self.encoder.model.encode(missing, instruction), strict=True))
            with self.run.database() as con:
                embeddings.save(con, key, fresh)
            known |= fresh
        self.computed += len(missing)
        self.found += len(set(texts)) - len(missing)
        return np.stack([known[text] for text in texts])


@dataclass(frozen=True)
class Adapter:
    """The embedder, or else a `note` on why the model runs without the text adapter."""

    embed: CachedEmbedder | None
    note: str | None = None

    @property
    def name(self) -> str | None:
        return self.embed.encoder.name if self.embed else None

    @property
    def revision(self) -> str | None:
        return self.embed.encoder.revision if self.embed else None


def find_adapter(run: Run) -> Adapter:
    """Its counts of texts found and computed start from zero."""
    adapter = run.once("adapter", lambda: _try_encoder(run))
    if adapter.embed:
        adapter.embed.found = adapter.embed.computed = 0
    return adapter


def _try_encoder(run: Run) -> Adapter:
    settings = run.settings
    device = choose_device(settings.device)
    if settings.encoder.model == "none" or not settings.method.posterior.text_adapter:
        return Adapter(None, "Running without the text adapter: it is turned off in the settings.")
    try:
        embed = CachedEmbedder(run, _locate(settings, run.home.root, device))
        # On first use this loads the weights, so a broken model shows here and not halfway through training.
        embed([TASK], "")
    except EncoderUnavailable as error:
        remedy = "To use it, set encoder.model to a hub id that can be reached, or to a model folder."
        return Adapter(None, f"Running without the text adapter: {error}. {remedy}")
    return Adapter(embed)


def _locate(settings: Settings, home: Path, device: torch.device) -> Encoder:
    encoder = settings.encoder
    name = default_model(device) if encoder.model == "auto" else encoder.model
    if folder := own_folder(name, home):
        return _open(str(folder), _folder_revision(folder), folder, device, encoder.batch)
    # A cached copy is never updated behind one's back.
    if not (folder := cached_folder(name, encoder.revision)):
        reach_hub(name, settings.sources.connect_seconds)
        folder = download_model(name, encoder.revision)
    return _open(name, folder.name, folder, device, encoder.batch)


def own_folder(name: str, home: Path) -> Path | None:
    """The folder that `name` is, or None if it is a hub id."""
    folder = home / Path(name).expanduser()
    if folder.is_dir():
        return folder
    if name.startswith((".", "~")) or Path(name).is_absolute():
        raise EncoderUnavailable(f"there is no folder {folder}")
    return None


@cache
def _open(name: str, revision: str, folder: Path, device: torch.device, batch: int) -> Encoder:
    return Encoder(name, revision, TextEncoder(folder, device, batch))


def _folder_revision(folder: Path) -> str:
    """A hash of each file's size, head and tail: reading 14 GB of weights every week would take too long."""
    digest = hashlib.sha256()
    for path in sorted({path for pattern in _MODEL_FILES for path in folder.glob(pattern)}):
        size = path.stat().st_size
        with path.open("rb") as file:
            digest.update(f"{path.name}:{size}".encode() + file.read(_HASHED_BYTES))
            file.seek(max(size - _HASHED_BYTES, 0))
            digest.update(file.read())
    return digest.hexdigest()[:16]


def cached_folder(name: str, revision: str | None) -> Path | None:
    """The model's folder in the hub cache, named by its commit, if it is there with its weights."""
    try:
        folder = _snapshot(name, revision, local_files_only=True)
        return folder if any(folder.glob("*.safetensors")) else None
    except (OSError, ValueError):
        return None


def reach_hub(name: str, connect_seconds: float) -> None:
    """Raise at once if the hub is out of reach. Its own client retries for minutes on a machine without internet."""
    from huggingface_hub import constants

    if constants.HF_HUB_OFFLINE:
        raise EncoderUnavailable(f"{name} is not in the hub cache, and HF_HUB_OFFLINE is set")
    with _fetching(name), network.open_client(connect_seconds, connect_seconds) as probe:
        probe.head(constants.ENDPOINT)


def download_model(name: str, revision: str | None, cache_dir: Path | None = None) -> Path:
    """The model's folder in the hub cache, or in `cache_dir` in its place."""
    with _fetching(name):
        _share_certificates_with_hub()
        return _snapshot(name, revision, local_files_only=False, cache_dir=cache_dir)


def _snapshot(name: str, revision: str | None, *, local_files_only: bool, cache_dir: Path | None = None) -> Path:
    import huggingface_hub as hub

    # One file at a time: threads that shared the system's certificates have been seen to hang in the handshake.
    return Path(
        hub.snapshot_download(
            name,
            revision=revision,
            allow_patterns=_MODEL_FILES,
            local_files_only=local_files_only,
            cache_dir=cache_dir,
            max_workers=1,
        )
    )


@contextmanager
def _fetching(name: str) -> Iterator[None]:
    from huggingface_hub import constants

    try:
        yield
    # The hub raises the errors of whichever HTTP library its version uses.
    except Exception as error:
        cause = _why_not_fetched(error, constants.ENDPOINT).removesuffix(".")
        raise EncoderUnavailable(f"{name} could not be fetched from the hub. {cause}") from error


def _share_certificates_with_hub() -> None:
    import huggingface_hub as hub

    # The client's class differs between the hub's versions, so the new one is modelled on its own.
    own = hub.get_session()
    hub.set_client_factory(
        lambda: type(own)(
            verify=network.trusted_certificates(),
            event_hooks=own.event_hooks,
            follow_redirects=own.follow_redirects,
            timeout=_HUB_TIMEOUT_SECONDS,
        )
    )


def _why_not_fetched(error: Exception, endpoint: str) -> str:
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
        return network.why_no_connection(error, endpoint)
    return network.why_untrusted(error) or f"The download failed ({type(error).__name__})."
