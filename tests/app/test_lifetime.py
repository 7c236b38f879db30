"""Starting, cancelling, quitting, and leaving nothing behind."""

import gc
import subprocess
import sys
import threading
import weakref

import pytest
from qtpy.QtCore import QEvent, QSettings, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QMessageBox
from vtkmodules.vtkCommonCore import vtkObjectBase

import amls_viz as av
from amls_viz import app
from amls_viz.app.window import MainWindow
from tests.app.helpers import ORIGIN, PATIENCE, SIZE, endless_fit
from tests.app.user import User
from tests.scene.helpers import changed

QUIT_DURING_A_JOB = """
import sys, time
from qtpy.QtCore import QSettings, QTimer
from amls_viz import cli, jobs
from amls_viz.app.startup import make_application

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[2])
application, real_run, busy = make_application(), jobs.run_filters, []

def run(recipe, progress, cache):
    busy.append(True)
    while True:
        time.sleep(1) if sys.argv[3] == "deaf" else real_run(recipe, progress)

def quit_when_busy():
    if busy:
        print("closing", flush=True)
        application.closeAllWindows()

jobs.run_filters, timer = run, QTimer(interval=200, timeout=quit_when_busy)
timer.start()
sys.exit(cli.main([sys.argv[1]]))
"""


def test_cancel_stops_the_fit_and_keeps_the_last_result(surveyor, qtbot, monkeypatch):
    user, status, before = surveyor, surveyor.window.status, surveyor.subject
    picture = user.picture()
    with endless_fit(monkeypatch) as (started, stopped):
        user.session.edit("method", method="shepard")
        qtbot.waitUntil(lambda: started.is_set() and status.progress.value() > 400)
        assert changed(picture, user.picture()) == 0 and "Fitting" in status.text.text()
        user.press(status.cancel)
        assert stopped.is_set() and user.subject is before
    assert "earlier result" in user.window.banner.text.text()
    qtbot.waitUntil(lambda: not status.cancel.isVisible())
    user.press(user.window.banner.retry)
    assert isinstance(user.subject.field.method, av.Shepard)


@pytest.mark.parametrize("job", ["fitting", "deaf"])
def test_quitting_during_a_job_exits_with_status_0(survey, tmp_path, job):
    """A job that is compiling is deaf to Cancel."""
    command = [sys.executable, "-c", QUIT_DURING_A_JOB, str(survey), str(tmp_path), job]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert (done.returncode, done.stdout.split()[:1]) == (0, ["closing"]), done.stderr
    assert "Traceback" not in done.stderr


def census():
    for _ in range(3):
        QTest.qWait(5)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()
    threads = [t for t in threading.enumerate() if not t.name.startswith("amls-viz_")]
    drawn = [found for found in gc.get_objects() if issubclass(type(found), vtkObjectBase)]
    # Qt 5 makes widgets for the desktop whenever it first needs them, and keeps them.
    widgets = [w for w in QApplication.allWidgets() if w.windowType() != Qt.WindowType.Desktop]
    return {"widgets": len(widgets), "threads": len(threads), "vtk": len(drawn)}


def test_no_widget_thread_or_vtk_object_leaks(qapp, survey, tmp_path):
    def work(user):
        user.drop(survey)
        user.type(user.window.target.settings.controls["cell"], "8")
        for tool in ("scales", "arrows", "split"):
            user.press(tool)
        user.click_at(ORIGIN + SIZE / 2)
        with user.answering(lambda dialog: dialog.reject()):
            user.press("options")
        with user.answering(QMessageBox.StandardButton.Discard):
            user.press("close")
        return census()

    def visit(rounds):
        window = MainWindow(QSettings(str(tmp_path / "window.ini"), QSettings.Format.IniFormat))
        window.resize(900, 600)
        window.show()
        counts = [work(User(window)) for _ in range(rounds)]
        assert window.close()
        window.deleteLater()
        return counts, weakref.ref(window), weakref.ref(window.session)

    visit(1)  # Libraries keep a few objects from their first use.
    before = census()
    (first, second), *gone = visit(2)
    assert first == second and first["vtk"] > before["vtk"]
    assert census() == before and [found() for found in gone] == [None, None]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can lack a display.")
def test_with_no_display_the_window_says_what_to_do(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert not app.display_available()
    with pytest.raises(av.InputError, match=r"no display.*amls-viz --help"):
        app.launch([])


def test_a_qt_that_cannot_start_is_explained_and_does_not_abort(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    with pytest.raises(av.InputError, match=r"cannot start .*absent"):
        app.launch([])
