"""The optional libraries of the full benchmark."""

from importlib.util import find_spec

from bsli.errors import MethodError


def require(*libraries: str) -> None:
    if missing := [name for name in libraries if find_spec(name) is None]:
        raise MethodError(
            f"This needs {' and '.join(missing)}, from the optional extra `benchmark`. In the bsli checkout, run "
            "`pip install -e '.[benchmark]'`. `bsli benchmark --quick` works without it."
        )
