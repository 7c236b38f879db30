"""The children run stand-ins for the workouts, which would take minutes to compile."""

import subprocess
import sys

import psutil
import pytest

from amls_viz.cli import compile as command
from amls_viz.cli import main
from amls_viz.jobs import warming

# Every Python that the test starts finds these in place of the real workouts.
_STAND_INS = """
import os, pathlib, time
from amls_viz.jobs.workouts import WORKOUTS
here = pathlib.Path(__file__).parent
def note():
    with (here / "runs").open("a") as file:
        print(os.nice(0) if hasattr(os, "nice") else 19, file=file)
def linger():
    note()
    time.sleep(60)
WORKOUTS.update(note=note, linger=linger, broken=lambda: 1 / 0)
"""


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """Gives the priority of each run of a workout so far."""
    (tmp_path / "sitecustomize.py").write_text(_STAND_INS)
    (tmp_path / "runs").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("AMLS_VIZ_WARMING", raising=False)
    monkeypatch.delenv("NUMBA_DISABLE_JIT", raising=False)
    return lambda: (tmp_path / "runs").read_text().split()


def test_the_background_works_once_for_each_cache_and_version(runs, monkeypatch, tmp_path):
    assert warming.start(["note"]).wait(60) == 0
    assert runs() == ["19"]
    assert warming.start(["note"]) is None
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "another"))
        assert not warming.is_done("note")
    assert warming.is_done("note")
    monkeypatch.setattr(warming, "_version", lambda: "upgraded")
    assert not warming.is_done("note")


def test_the_background_can_be_turned_off(runs, monkeypatch):
    monkeypatch.setenv("AMLS_VIZ_WARMING", "0")
    assert warming.start(["note"]) is None


def test_the_background_ends_with_a_parent_that_is_killed(runs):
    program = (
        "import pathlib, sys, time; from amls_viz.jobs import warming\n"
        "child = warming.start(['linger'])\n"
        "runs = pathlib.Path(sys.modules['sitecustomize'].here, 'runs')\n"
        "while child.poll() is None and not runs.read_text(): time.sleep(0.02)\n"
        "print(child.pid, flush=True); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    for _ in range(200):  # In a container, nothing may reap an orphan.
        if psutil.wait_procs([child], 0.1)[0] or child.status() == psutil.STATUS_ZOMBIE:
            break
    else:
        child.kill()
        pytest.fail("The child outlived its parent.")
    assert not warming.is_done("linger")


def test_compile_tells_what_failed_and_where_the_code_is(runs, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(command, "WORKOUTS", ["broken", "note"])
    monkeypatch.setattr(command.compileall, "compile_dir", lambda *_, **__: True)
    assert main(["compile"]) == 1
    out, err = capsys.readouterr()
    assert "Failed at broken: ZeroDivisionError" in err and "Compiled note." in err
    assert "1 of 2" in out and str(tmp_path / "cache") in out
    assert len(runs()) == 1 and warming.is_done("note") and not warming.is_done("broken")


def test_compile_names_the_cure_if_nothing_can_be_written(monkeypatch, capsys):
    monkeypatch.setattr(warming, "_is_writable", lambda folder: False)
    assert main(["compile"]) == 2
    assert "Set NUMBA_CACHE_DIR" in capsys.readouterr().err
