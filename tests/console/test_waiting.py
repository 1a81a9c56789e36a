from tests.console.reading import text
from warehouse import progress
from warehouse.home import Home


def test_an_empty_console_follows_the_run_and_forgets_a_killed_one(tmp_path, visit, monkeypatch):
    home = Home(tmp_path)
    home.progress_file.parent.mkdir()
    progress.note(home.of("rsv"), "posterior", 5, 11, "step <b>64</b> of 320")
    assert all(part in text(visit(home)) for part in ("RSV, stage 5 of 11: posterior", "step <b>64</b> of 320"))
    monkeypatch.setattr(progress.psutil, "pid_exists", lambda process: False)
    assert "Nothing is published yet" in text(visit(home))
