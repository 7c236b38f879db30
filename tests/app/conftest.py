import pytest

from amls_viz.app.state import session as sessions
from tests.app.helpers import settle, write_survey
from tests.system import missing


@pytest.fixture(autouse=True)
def short_pause(monkeypatch):
    monkeypatch.setattr(sessions, "PAUSE", 0.02)


@pytest.fixture
def survey(tmp_path):
    return write_survey(tmp_path / "survey.csv")


@pytest.fixture
def session():
    session = sessions.Session()
    yield session
    assert session.close(60)


@pytest.fixture
def opened(session, survey):
    session.open(survey)
    settle(session)
    return session


@pytest.fixture(scope="session")
def qapp(tmp_path_factory):
    """As the product makes it, but with Qt's own settings and dialogs kept from the user's."""
    from qtpy.QtCore import QSettings, Qt

    from amls_viz.app.startup import display_available, make_application

    if not display_available():  # Qt would abort the whole run.
        missing("a display; install Xvfb with `sudo apt-get install xvfb xauth`")
    folder = str(tmp_path_factory.mktemp("settings"))
    for kind in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
        QSettings.setPath(kind, QSettings.Scope.UserScope, folder)
    application = make_application()
    application.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    return application


@pytest.fixture
def new_user(qtbot, tmp_path):
    """Opens a window. All of one test share their settings."""
    from qtpy.QtCore import QEvent, QSettings
    from qtpy.QtWidgets import QApplication

    from amls_viz.app.window import MainWindow
    from tests.app.user import User

    windows = []

    def start():
        window = MainWindow(QSettings(str(tmp_path / "window.ini"), QSettings.Format.IniFormat))
        windows.append(window)
        window.resize(1200, 680)
        with qtbot.waitExposed(window):
            window.show()
        return User(window)

    yield start
    for window in windows:
        assert window.shut_down()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def user(new_user):
    return new_user()


@pytest.fixture
def surveyor(user, survey):
    """Has dropped the survey on the window."""
    user.drop(survey)
    return user
