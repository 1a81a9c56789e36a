import pytest

from tests.orchestration.live_weeks import release, server  # noqa: F401


@pytest.fixture(autouse=True)
def _fits_are_shared(request, monkeypatch):
    if request.node.get_closest_marker("slow"):
        from tests.orchestration.shared_fits import share_fits

        share_fits(monkeypatch.setattr)
