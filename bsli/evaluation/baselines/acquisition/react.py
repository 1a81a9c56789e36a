"""A ReAct router (Yao et al., 2023): a local instruction model reads the summaries, thinks, and names a tool.

The action is the likeliest of the valid names after the thought, so no reply can fail to parse.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from bsli.catalog.subsets import ACTIONS, STOP, STREAMS, blocks_of
from bsli.errors import MethodError
from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, Cases, System
from bsli.evaluation.baselines.networks import Networks
from bsli.evaluation.baselines.workflows import affordable
from bsli.inference.devices import choose_device

_TOOLS = ("emergency visits", "hospital admissions", "test positivity", "H5 in wastewater and dairy herds")
_PROMPT = (
    "You monitor influenza in a US state, and must call its phase and whether a surge comes within two weeks.\n"
    "Observations: {seen}.\nTools: {tools}.\n"
    "Use a tool only if it is worth its cost. Give one sentence of thought, then an action: a tool's name, or stop."
)
_THOUGHT_TOKENS = 32


class Agent:
    """The model may be a decoder, such as the paper's Qwen, or an encoder and decoder, such as Flan-T5."""

    def __init__(self, folder: Path) -> None:
        import transformers

        transformers.utils.logging.disable_progress_bar()
        try:
            self.tokenizer: Any = transformers.AutoTokenizer.from_pretrained(folder, local_files_only=True)
            self.has_encoder = transformers.AutoConfig.from_pretrained(folder, local_files_only=True).is_encoder_decoder
            kind = transformers.AutoModelForSeq2SeqLM if self.has_encoder else transformers.AutoModelForCausalLM
            model: Any = kind.from_pretrained(folder, local_files_only=True, use_safetensors=True, dtype="auto")
        # transformers, tokenizers and safetensors share no exception class.
        except Exception as error:
            raise MethodError(
                f"The instruction model in {folder} could not be loaded ({error}). Set benchmark.react_model to a "
                "folder with a language model in safetensors, or leave it unset."
            ) from error
        self.model = model.eval().to(choose_device())

    def _tokens(self, text: str) -> torch.Tensor:
        """[1, tokens]. A text for an encoder and decoder ends in EOS; a chat template brings its own marks."""
        tokens = self.tokenizer(text, add_special_tokens=self.has_encoder)["input_ids"]
        return torch.tensor([tokens], device=self.model.device)

    def _thought(self, prompt: str) -> str:
        asked = self._tokens(prompt)
        reply = self.model.generate(
            asked,
            attention_mask=torch.ones_like(asked),
            max_new_tokens=_THOUGHT_TOKENS,
            do_sample=False,
            pad_token_id=self.tokenizer.eos_token_id,
        )
        new = reply[0] if self.has_encoder else reply[0, asked.shape[1] :]
        return self.tokenizer.decode(new, skip_special_tokens=True).partition("Action")[0].strip()

    def _log_likelihoods(self, prompt: str, options: Sequence[str]) -> list[float]:
        context = self._tokens(prompt)
        read = self.model.get_encoder()(context) if self.has_encoder else None

        def of(option: str) -> float:
            name = self._tokens(f" {option}")
            if self.has_encoder:
                logits = self.model(encoder_outputs=read, labels=name).logits[0]
            else:
                logits = self.model(torch.cat([context, name], 1)).logits[0, context.shape[1] - 1 : -1]
            return float(logits.float().log_softmax(-1).gather(1, name.T).sum())

        return [of(option) for option in options]

    @torch.no_grad()
    def act(self, prompt: str, options: Sequence[str]) -> int:
        if self.tokenizer.chat_template:
            message = [{"role": "user", "content": prompt}]
            prompt = self.tokenizer.apply_chat_template(message, tokenize=False, add_generation_prompt=True)
        thought = self._thought(f"{prompt}\nThought:")
        return int(np.argmax(self._log_likelihoods(f"{prompt}\nThought: {thought}\nAction:", options)))


def fit(bench: Bench) -> System:
    """The budget caps each episode. Summaries are binned, so each distinct situation is put to the model once."""
    assert bench.react_model is not None
    agent, networks = Agent(bench.react_model), bench.shared(Networks)

    @cache
    def decide(seen: str, offered: tuple[int, ...]) -> int:
        tools = "; ".join(f"{STREAMS[m]} ({_TOOLS[m]}, cost {bench.costs[m]:g})" for m in offered)
        actions = [STOP, *(m + 1 for m in offered)]
        return actions[agent.act(_PROMPT.format(seen=seen, tools=tools), [ACTIONS[a] for a in actions])]

    def route(cases: Cases, budget: float) -> np.ndarray:
        def choose(rows: np.ndarray, subsets: np.ndarray) -> np.ndarray:
            is_open = cases.is_usable[rows] & ~paths.HOLDS[subsets] & affordable(subsets, bench.costs, budget)
            chosen = np.zeros(len(rows), int)
            for n in np.flatnonzero(is_open.any(axis=1)):
                seen = ". ".join(cases.texts[rows[n], blocks_of(subsets[n])])
                chosen[n] = decide(seen, tuple(np.flatnonzero(is_open[n]).tolist()))
            return chosen[:, None] == 1 + np.arange(len(STREAMS))

        return paths.follow(choose, cases.is_usable)

    budgets = [budget for budget in bench.budgets if budget >= bench.costs.min()]
    return lambda cases: {budget: networks.view(cases).outcome(route(cases, budget)) for budget in budgets}
