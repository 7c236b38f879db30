import pytest

from amls_viz.jobs import manual


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_help_opens_the_manual(user, cache, qtbot, monkeypatch):
    page = cache / "amls-viz" / "manual" / manual._edition() / "index.html"
    page.parent.mkdir(parents=True)
    page.touch()
    opened = []
    browser = "amls_viz.app.manual.QDesktopServices.openUrl"
    monkeypatch.setattr(browser, lambda url: opened.append(url.toLocalFile()) or True)
    user.press("manual")
    qtbot.waitUntil(lambda: opened == [str(page)], timeout=60_000)


def test_a_manual_that_cannot_be_built_says_why(user, cache, qtbot):
    from qtpy.QtWidgets import QMessageBox

    cache.write_text("no folder")
    user.press("manual")
    qtbot.waitUntil(lambda: user.window.findChild(QMessageBox) is not None, timeout=60_000)
    assert "amls-viz manual --out" in user.window.findChild(QMessageBox).text()
