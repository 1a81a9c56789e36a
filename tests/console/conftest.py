import altair as alt
import pytest
from streamlit.testing.v1 import AppTest

from tests.support import ROOT


@pytest.fixture
def visit(monkeypatch):
    """`visit(home, page, **url)` is the console at that page. It must not have raised, and its charts must be valid."""
    from console import charts

    draw = charts.draw

    def validated(chart, description):
        alt.LayerChart.validate(chart.to_dict(validate=False))
        draw(chart, description)

    def open_page(home, page="this_week", *, secrets=None, validate=False, **url):
        monkeypatch.setenv("BSLI_HOME", str(home.root))
        monkeypatch.setattr(charts, "draw", validated if validate else draw)
        app = AppTest.from_file(str(ROOT / "console" / "app.py"), default_timeout=120)
        app.secrets.update(secrets or {})
        if page != "this_week":
            app.run().switch_page(f"views/{page}.py")
        app.query_params.update(url)
        app.run()
        assert not app.exception
        return app

    return open_page
