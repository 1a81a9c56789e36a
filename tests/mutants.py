"""Plants one fault at a time with mutmut, and counts those that the tests catch: `python -m tests.mutants [PATTERN]`.

The work is done on a copy in `build/`, which is kept so that `mutmut browse` can be run there.
"""

import ast
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).parents[1]
COPY = ROOT / "build" / "mutation"
CAUGHT = ("killed", "timeout")


def with_plain_properties(source):
    """mutmut passes over a decorated function, so `@property def x` becomes `def x`, and `x = property(x)` after it."""
    lines = source.splitlines()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef) and len(node.decorator_list) == 1:
            [decorator] = node.decorator_list
            if (kind := ast.unparse(decorator)) in ("property", "cached_property"):
                lines[decorator.lineno - 1] = ""
                lines[node.end_lineno - 1] += f"\n{' ' * node.col_offset}{node.name} = {kind}({node.name})"
    return "\n".join(lines) + "\n"


def copy_project(settings):
    shutil.rmtree(COPY, ignore_errors=True)
    for folder in (*settings["source_paths"], "tests"):
        shutil.copytree(ROOT / folder, COPY / folder, ignore=shutil.ignore_patterns("__pycache__", "released"))
    shutil.copy(ROOT / "pyproject.toml", COPY)
    for path in COPY.rglob("*.py"):
        if any(fnmatch(path.relative_to(COPY).as_posix(), pattern) for pattern in settings["only_mutate"]):
            path.write_text(with_plain_properties(path.read_text(encoding="utf-8")), encoding="utf-8")


def mutmut(*arguments, **options):
    return subprocess.run([sys.executable, "-m", "mutmut", *arguments], cwd=COPY, check=True, text=True, **options)


def main():
    copy_project(tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["mutmut"])
    mutmut("run", *sys.argv[1:])
    tried, caught = Counter(), Counter()
    for line in mutmut("results", "--all", "true", capture_output=True).stdout.splitlines():
        name, _, status = line.strip().partition(": ")
        if status != "not checked":
            tried[module := name.rpartition(".")[0]] += 1
            caught[module] += status in CAUGHT
    for module in sorted(tried):
        print(f"{module:45} {caught[module]:5} of {tried[module]:5}")
    print(f"Caught {caught.total():,} of {tried.total():,}. See the others with `mutmut browse` in {COPY}.")


if __name__ == "__main__":
    main()
