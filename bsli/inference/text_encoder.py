"""The frozen text encoder, loaded through `transformers` from a folder."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from bsli.errors import EncoderUnavailable
from bsli.inference.devices import halving_batch

LARGE_MODEL = "intfloat/e5-mistral-7b-instruct"
SMALL_MODEL = "sentence-transformers/all-MiniLM-L6-v2"
# 14.5 GB of half-precision weights, and room to work.
_LARGE_MODEL_BYTES = 18e9
_DECODER_TYPES = {"mistral", "llama", "qwen2", "qwen3"}
_MAX_TOKENS = 128


def default_model(device: torch.device) -> str:
    """E5-Mistral where a GPU can hold it, else MiniLM."""
    fits = device.type == "cuda" and torch.cuda.get_device_properties(device).total_memory >= _LARGE_MODEL_BYTES
    return LARGE_MODEL if fits else SMALL_MODEL


def last_token(hidden: Tensor, mask: Tensor) -> Tensor:
    """The state [batch, d] of each last real token. Found by the mask, because Mistral pads with its EOS token."""
    position = (mask * torch.arange(mask.shape[1], device=mask.device)).argmax(1)
    return hidden[torch.arange(len(hidden), device=hidden.device), position]


class TextEncoder:
    """A decoder such as E5-Mistral takes an instruction and pools its last token; other models pool the mean.

    The weights are read on first use, so a week whose texts are all cached never loads them.
    """

    def __init__(self, folder: Path, device: torch.device, batch: int = 64) -> None:
        self.folder, self.device, self.batch = folder, device, batch
        try:
            model_type = json.loads((folder / "config.json").read_text(encoding="utf-8"))["model_type"]
        except (OSError, ValueError, KeyError) as error:
            raise EncoderUnavailable(f"{folder} holds no readable config.json of a transformers model") from error
        self.is_decoder = model_type in _DECODER_TYPES

    @property
    def dtype(self) -> torch.dtype:
        return torch.float16 if self.device.type == "cuda" else torch.float32

    def prompt(self, instruction: str) -> str:
        """What goes in front of each text."""
        return f"Instruct: {instruction}\nQuery: " if self.is_decoder and instruction else ""

    @cached_property
    def _loaded(self) -> tuple[Any, Any]:
        import transformers

        transformers.utils.logging.disable_progress_bar()
        try:
            tokenizer = transformers.AutoTokenizer.from_pretrained(self.folder, local_files_only=True)
            model: Any = transformers.AutoModel.from_pretrained(
                self.folder, local_files_only=True, use_safetensors=True, dtype=self.dtype
            )
            return tokenizer, model.requires_grad_(False).eval().to(self.device)
        # transformers, tokenizers and safetensors share no exception class.
        except Exception as error:
            raise EncoderUnavailable(f"the model in {self.folder} could not be loaded ({error})") from error

    def tokenize(self, texts: Sequence[str]) -> dict[str, Tensor]:
        tokenizer = self._loaded[0]
        if not self.is_decoder:
            return dict(
                tokenizer(list(texts), padding=True, truncation=True, max_length=_MAX_TOKENS, return_tensors="pt")
            )
        # Whether the tokenizer adds BOS and EOS depends on the version of transformers, so they are added here, once.
        bos, eos = tokenizer.bos_token_id, tokenizer.eos_token_id
        bodies = tokenizer(list(texts), add_special_tokens=False)["input_ids"]
        start = [] if bos is None else [bos]
        rows = [
            torch.tensor([*start, *[token for token in body if token not in (bos, eos)][: _MAX_TOKENS - 2], eos])
            for body in bodies
        ]
        pad = torch.nn.utils.rnn.pad_sequence
        return {
            "input_ids": pad(rows, batch_first=True, padding_value=eos),
            "attention_mask": pad([torch.ones_like(row) for row in rows], batch_first=True),
        }

    @torch.no_grad()
    def _encode_batch(self, texts: Sequence[str]) -> Tensor:
        tokens = {name: values.to(self.device) for name, values in self.tokenize(texts).items()}
        hidden, mask = self._loaded[1](**tokens).last_hidden_state.float(), tokens["attention_mask"]
        pooled = last_token(hidden, mask) if self.is_decoder else (hidden * mask[..., None]).sum(1)
        return torch.nn.functional.normalize(pooled, dim=-1).cpu()

    def encode(self, texts: Sequence[str], instruction: str = "") -> np.ndarray:
        """Unit vectors [texts, d]."""
        prompted = [self.prompt(instruction) + text for text in texts]

        def in_batches(size: int) -> Tensor:
            return torch.cat([self._encode_batch(prompted[i : i + size]) for i in range(0, len(prompted), size)])

        return halving_batch(in_batches, self.batch).numpy()
