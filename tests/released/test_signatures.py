"""The check on released signatures can fail."""

import inspect

import pytest

from tests.released.signatures import why_broken, why_incompatible


@pytest.mark.parametrize(
    ("now", "why"),
    [
        (lambda a, b=1, *, c=2: None, None),
        (lambda a, b=1, c=2, d=3: None, None),
        (lambda a, *, c=2: None, "the parameter b is gone"),
        (lambda a, d=0, b=1, *, c=2: None, "the parameter b has moved"),
        (lambda a, *, b=1, c=2: None, "the parameter b has moved"),
        (lambda a, /, b=1, *, c=2: None, "the parameter a can no longer be named"),
        (lambda a, b, *, c=2: None, "the parameter b lost its default"),
        (lambda a, b=1, *, c=2, d: None, "the new parameter d has no default"),
    ],
)
def test_only_changes_that_keep_every_old_call_pass(now, why):
    assert why_incompatible("(a, b=..., *, c=...)", inspect.signature(now)) == why


@pytest.mark.parametrize("line", ["bsli.nowhere", "warehouse.home:House", "warehouse.home:Home.attic(self)"])
def test_a_missing_name_is_reported(line):
    assert why_broken(line) == "it is gone"
