"""Names in a sentence, the same in a trace and in the brief."""

from collections.abc import Sequence


def listed(names: Sequence[str], most: int | None = None, word: str = "and") -> str:
    """With commas and `word`. Beyond `most`, the rest are counted."""
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
