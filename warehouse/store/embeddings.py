"""The cache of frozen text vectors, which all pathogens share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import duckdb
import numpy as np
import pandas as pd

from warehouse.store.database import append


@dataclass(frozen=True)
class CacheKey:
    """With the text, everything that a vector depends on."""

    model: str
    revision: str
    prompt: str


def cached(con: duckdb.DuckDBPyConnection, key: CacheKey) -> dict[str, np.ndarray]:
    found = con.execute(
        "SELECT text, vector FROM main.embeddings WHERE model = $model AND revision = $revision AND prompt = $prompt",
        asdict(key),
    ).fetchnumpy()
    return dict(zip(found["text"], found["vector"], strict=True))


def of_revision(con: duckdb.DuckDBPyConnection, revision: str) -> dict[str, np.ndarray]:
    """All that one encoder has left. A text is only ever embedded under one prompt."""
    found = con.execute(
        "SELECT text, vector FROM main.embeddings WHERE revision = ? ORDER BY text", [revision]
    ).fetchnumpy()
    return dict(zip(found["text"], found["vector"], strict=True))


def save(con: duckdb.DuckDBPyConnection, key: CacheKey, vectors: Mapping[str, np.ndarray]) -> None:
    known = cached(con, key)
    rows = [asdict(key) | {"text": text, "vector": vector} for text, vector in vectors.items() if text not in known]
    append(con, "main.embeddings", pd.DataFrame(rows))
