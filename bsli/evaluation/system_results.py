"""What a system did on the test episodes, in the one form that is scored and kept for resuming."""

import json
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import safetensors.numpy

Family = Literal["bsli", "ablation", "bound", "simple_rule", "paper_baseline"]


@dataclass(frozen=True)
class Row:
    """A line of the results. `budget` is None for a system with one operating point."""

    scenario: str
    system: str
    family: Family
    budget: float | None


@dataclass(frozen=True)
class Outcome:
    """`phase` is [N, 4]. `actions` [N, 4] are the queries in order, as positions in ACTIONS, padded with STOP."""

    phase: np.ndarray
    alert: np.ndarray
    actions: np.ndarray
    answerability: np.ndarray
    is_answered: np.ndarray


@dataclass(frozen=True)
class OracleReference:
    """What a BSLI model's oracle and gates say of the test episodes.

    `risk` and `gates_passed` are [N, 16]; `prices` [budgets, N, 4] are the calibrated costs at each of `budgets`.
    """

    risk: np.ndarray
    gates_passed: np.ndarray
    budgets: np.ndarray
    prices: np.ndarray


@dataclass(frozen=True)
class Results:
    """One system, season and seed. Only a BSLI model has `referees`, by scenario, and `weights`."""

    outcomes: dict[Row, Outcome]
    referees: dict[str, OracleReference] = field(default_factory=dict)
    weights: bytes = b""

    def dump(self) -> bytes:
        index = json.dumps({"rows": [vars(row) for row in self.outcomes], "referees": list(self.referees)})
        parts = [*self.outcomes.values(), *self.referees.values()]
        arrays = {f"{n}.{k}": np.ascontiguousarray(v) for n, part in enumerate(parts) for k, v in vars(part).items()}
        raw = {"index": index.encode(), "weights": self.weights}
        return safetensors.numpy.save(arrays | {name: np.frombuffer(data, np.uint8) for name, data in raw.items()})

    @staticmethod
    def load(data: bytes) -> "Results":
        arrays = safetensors.numpy.load(data)
        index = json.loads(arrays["index"].tobytes())

        def part(number: int) -> dict[str, np.ndarray]:
            return {name.partition(".")[2]: value for name, value in arrays.items() if name.startswith(f"{number}.")}

        outcomes = {Row(**row): Outcome(**part(n)) for n, row in enumerate(index["rows"])}
        referees = {name: OracleReference(**part(n)) for n, name in enumerate(index["referees"], start=len(outcomes))}
        return Results(outcomes, referees, arrays["weights"].tobytes())
