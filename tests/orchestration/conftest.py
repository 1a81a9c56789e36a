import pytest

from tests.orchestration.live_weeks import release, server  # noqa: F401
from tests.shared_work import share_empty_warehouse


@pytest.fixture(autouse=True)
def _work_is_shared(request, monkeypatch):
    share_empty_warehouse(monkeypatch.setattr)
    if request.node.get_closest_marker("slow"):
        from tests.orchestration.shared_fits import share_fits

        share_fits(monkeypatch.setattr)
