"""Fixtures for the window's tests. They run under real OpenGL, and fail on any unexpected error in a job or a slot."""

import gc

import pytest
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtWidgets import QApplication

import volstudio as vs
from volstudio.bundled import resource
from volstudio.files.project import Project
from volstudio.gui.app import application
from volstudio.gui.screenshot import wait_until_settled
from volstudio.gui.window import MainWindow


@pytest.fixture(scope="session")
def qapp():
    qt = application()
    qt.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    return qt


@pytest.fixture(scope="session")
def sample_path():
    return resource("samples", "synthetic-chain.xlsx")


@pytest.fixture(scope="session")
def sample_fit(sample_path):
    return vs.fit(vs.read_quotes(sample_path))


@pytest.fixture
def settle():
    """settle(window) returns once no job is running and every visible panel is up to date."""
    return wait_until_settled


@pytest.fixture
def make_window(qtbot, tmp_path, monkeypatch, caplog):
    """make_window(fit=None, use_3d=True). `window.notices` lists the messages that it gave."""
    monkeypatch.setenv("VOLSTUDIO_HOME", str(tmp_path / "home"))
    windows = []

    def make(fit=None, use_3d=True):
        window = MainWindow(use_3d)
        windows.append(window)
        window.notices = []
        window.workspace.noticed.connect(window.notices.append)
        window.resize(1366, 768)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        if fit is not None:
            window.document.reset(Project(fit.quotes, fit, fit.model, fit.settings))
            wait_until_settled(window)
        return window

    gc.disable()  # as in the application: a collection in a worker would delete Qt objects from the wrong thread
    yield make
    for window in windows:
        window.close_now()
        window.deleteLater()
    windows.clear()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(0)
    gc.enable()
    unexpected = [record.exc_info[1] for record in caplog.get_records("call") if record.name == "volstudio"]
    if unexpected:
        raise unexpected[0]


@pytest.fixture
def empty_window(make_window):
    return make_window()


@pytest.fixture
def window(make_window, sample_fit):
    """With the synthetic sample open and fitted. It draws the heat map, which is quicker to set up than OpenGL."""
    return make_window(sample_fit, use_3d=False)


@pytest.fixture
def on_dialog(qapp):
    """on_dialog(respond) calls respond(dialog) on the next modal dialog, which it must close."""
    waiting, timer = [], QTimer(interval=10)

    def check():
        if waiting and (dialog := QApplication.activeModalWidget()) is not None:
            try:
                waiting.pop(0)(dialog)
            except BaseException:
                dialog.reject()
                raise

    timer.timeout.connect(check)
    timer.start()
    yield waiting.append
    timer.stop()
    assert not waiting, "an expected dialog never appeared"
