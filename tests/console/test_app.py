from streamlit.testing.v1 import AppTest

from tests.support import ROOT


def test_the_page_shows_a_states_steps(replayed_home, monkeypatch):
    monkeypatch.setenv("BSLI_HOME", str(replayed_home.root))
    app = AppTest.from_file(str(ROOT / "console" / "app.py"), default_timeout=60).run()
    app.selectbox[0].select("CO").run()
    assert not app.exception
    assert app.title[0].value == "CO, week ending 2025-12-06"
    assert app.subheader[0].value == "Step 0: WW"
