"""The source files on which a decision depends, for the hashes that tell one version of the method from another."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_NOT_THE_METHOD = ("ahead", "evaluation", "frames", "moves.py", "released.py", "trigger_rules.py")


def method_files() -> list[Path]:
    return sorted(path for path in _PACKAGE.rglob("*.py") if path.relative_to(_PACKAGE).parts[0] not in _NOT_THE_METHOD)
