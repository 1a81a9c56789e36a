"""The public Python names of the four packages, with their parameters, and whether later code still honours them.

A line is `module`, `module:NAME`, or `module:name(parameters)`, where `=...` marks a parameter that has a default.
"""

import ast
import dataclasses
import inspect
from functools import cached_property, reduce
from importlib import import_module
from importlib.util import find_spec
from inspect import Parameter

from tests.support import ROOT

PACKAGES = ("bsli", "warehouse", "orchestration", "console")
# Importing these would run them.
SCRIPTS = ("console.app", "orchestration.cli.__main__")
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def public_signatures():
    lines = []
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        lines.append(name)
        if name not in SCRIPTS:
            module = import_module(name)
            for public in sorted({*_defined(ast.parse(path.read_text()).body), *getattr(module, "__all__", ())}):
                lines += [f"{name}:{line}" for line in _described(public, getattr(module, public))]
    return lines


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = getattr(node, "targets", None) or [node.target]
            names = [part.id for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)]
        else:
            names = []
        yield from (name for name in names if not name.startswith("_"))


def _described(name, value):
    is_ours = str(getattr(value, "__module__", "")).startswith(PACKAGES)
    signature = _signature(value) if is_ours and (inspect.isroutine(value) or inspect.isclass(value)) else None
    yield name + (_written(signature) if signature is not None else "")
    if is_ours and inspect.isclass(value):
        for member in sorted(_members(value)):
            is_method = inspect.isroutine(found := getattr(value, member, None)) and not isinstance(
                found, cached_property
            )
            yield f"{name}.{member}" + (_written(inspect.signature(found)) if is_method else "")


def _members(cls):
    """What our own classes declare, fields included, but not what a library's base class brings."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith(PACKAGES)]
    names = {name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    return {name for name in names if name == "__call__" or not name.startswith(("_", "model_config"))}


def _signature(value):
    try:
        return inspect.signature(value)
    except ValueError:
        # An exception that adds nothing to its built-in base.
        return None


def _written(signature):
    bare = [
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else ...)
        for one in signature.parameters.values()
        if not one.name.startswith("_")
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def why_broken(line):
    """Why a program that relies on a recorded line would fail today, or None."""
    head, bracket, parameters = line.partition("(")
    module, _, path = head.partition(":")
    try:
        if module in SCRIPTS:
            return None if find_spec(module) else "it is gone"
        *owners, name = path.split(".")
        owner = reduce(getattr, owners, import_module(module))
        if not path or (not bracket and _has_field(owner, name)):
            return None
        found = getattr(owner, name)
    except (ImportError, AttributeError):
        return "it is gone"
    return why_incompatible(bracket + parameters, inspect.signature(found)) if bracket else None


def _has_field(owner, name):
    if dataclasses.is_dataclass(owner):
        return name in {field.name for field in dataclasses.fields(owner)}
    return inspect.isclass(owner) and name in _members(owner)


def why_incompatible(written, now):
    """Why some call that the written parameters took would no longer bind in the same way, or None."""
    then = inspect.signature(eval(f"lambda {written[1:-1]}: None")).parameters
    order = [one.name for one in now.parameters.values() if one.kind in _POSITIONAL]
    kinds = {one.kind for one in now.parameters.values()}
    for place, old in enumerate(then.values()):
        new = now.parameters.get(old.name)
        if old.kind in _VARIADIC:
            if old.kind not in kinds:
                return f"it no longer takes {old}"
        elif new is None:
            return f"the parameter {old.name} is gone"
        elif old.kind in _POSITIONAL and order[place : place + 1] != [old.name]:
            return f"the parameter {old.name} has moved"
        elif new.kind == Parameter.POSITIONAL_ONLY != old.kind:
            return f"the parameter {old.name} can no longer be named"
        elif old.default is not old.empty and new.default is new.empty:
            return f"the parameter {old.name} lost its default"
    for new in now.parameters.values():
        if new.name not in then and new.default is new.empty and new.kind not in _VARIADIC:
            return f"the new parameter {new.name} has no default"
    return None
