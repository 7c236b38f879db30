"""`amls-viz plugin install` and the launcher, which need no host."""

import ast
import configparser
import json
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from amls_viz.cli import child, main
from amls_viz.cli.forms import entered_method, method_controls
from amls_viz.cli.plugin import usual_folder
from amls_viz.core.methods.catalog import METHOD_NAMES, method_class
from amls_viz.core.notes import Caution, Note, Use

HOSTS_OWN = {"paraview": {"paraview", "vtkmodules"}, "qgis": {"qgis"}}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    for variable in ("APPDATA", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "AMLS_VIZ_PYTHON"):
        monkeypatch.delenv(variable, raising=False)
    return tmp_path


@pytest.mark.parametrize(
    ("platform", "paraview", "qgis"),
    [
        ("linux", ".config", ".local/share"),
        ("darwin", ".config", "Library/Application Support"),
        ("win32", "AppData/Roaming", "AppData/Roaming"),
    ],
)
def test_the_usual_folders(home, platform, paraview, qgis):
    assert usual_folder("paraview", platform) == home / paraview / "ParaView/Plugins"
    assert (
        usual_folder("qgis", platform) == home / qgis / "QGIS/QGIS3/profiles/default/python/plugins"
    )
    profiles = home / qgis / "QGIS/QGIS4/profiles"
    (profiles / "work").mkdir(parents=True)
    (profiles / "profiles.ini").write_text("[core]\ndefaultProfile=work\n")
    assert usual_folder("qgis", platform) == profiles / "work/python/plugins"


@pytest.mark.parametrize("host", HOSTS_OWN)
def test_a_plugin_needs_only_its_host_numpy_and_python_3_9(home, host, capsys):
    for _ in range(2):
        assert main(["plugin", "install", host, "--to", str(home / "a b")]) == 0
        printed = capsys.readouterr()
    (installed,) = (home / "a b").iterdir()
    assert printed.out == f"{installed}\n"
    assert "Manage" in printed.err
    for path in (home / "a b").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.level:
                assert (node.level, path.with_name(f"{node.module}.py").exists()) == (1, True)
            elif isinstance(node, ast.ImportFrom):
                names = [node.module]
            allowed = {*sys.stdlib_module_names, "numpy", *HOSTS_OWN[host]}
            assert {name.split(".")[0] for name in names} <= allowed


def test_a_folder_that_cannot_be_made_is_a_mistake_in_input(home, capsys):
    (home / "file").touch()
    assert main(["plugin", "install", "qgis", "--to", str(home / "file")]) == 2
    assert "--to" in capsys.readouterr().err


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_an_untouched_form_gives_the_methods_defaults(name):
    form = {option["name"]: option["default"] for option in method_controls()[name]["options"]}
    assert entered_method({"name": name, **form}) == method_class(name)()


@pytest.fixture
def launch(home):
    main(["plugin", "install", "qgis", "--to", str(home)])
    run_child = runpy.run_path(home / "amls_viz_qgis/launcher.py")["run_child"]
    return lambda **job: run_child("qgis", home, job, lambda _: None, print)


def test_the_hosts_python_does_not_reach_the_child_and_an_old_plugin_is_told(launch, monkeypatch):
    monkeypatch.setenv("PYTHONHOME", "/the/hosts/python")
    with pytest.raises(Exception, match="another version of amls-viz"):
        launch(protocol=0)


def test_the_child_has_the_search_paths_of_the_installation_and_not_the_hosts(home, monkeypatch):
    (package := home / "modules/amls_viz/cli").mkdir(parents=True)
    (package.parent / "__init__.py").touch()
    (package / "child.py").write_text(
        "import json, os, sys\n"
        "print(json.dumps({'answer': [os.environ['LD_LIBRARY_PATH'], sys.flags.optimize]}))"
    )
    monkeypatch.chdir(home)
    monkeypatch.setenv("PYTHONPATH", "modules")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(home / "lib"))
    main(["plugin", "install", "qgis", "--to", str(home)])
    for name in ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "PYTHONOPTIMIZE"):
        monkeypatch.setenv(name, "2")
    run_child = runpy.run_path(home / "amls_viz_qgis/launcher.py")["run_child"]
    assert run_child("qgis", home, {}, lambda _: None, print) == [str(home / "lib"), 0]


@pytest.mark.parametrize(("setting", "words"), [("cell", "“Cell size”"), ("mask", "--mask")])
def test_a_refusal_names_the_plugins_control_or_else_the_flag(launch, setting, words):
    recipe = {"format": 2, "source": {"path": "example:terrain"}, setting: -1}
    with pytest.raises(Exception, match=f"^{words} is -1"):
        launch(task="raster", recipe=recipe, method={"name": "auto"})


def test_a_warning_has_its_level_and_the_first_word_that_older_launchers_know(capsys):
    cure = Use("outside", "extrapolate")
    notes = [Note("a", "Warning: is a name."), Caution("b", "Try {cure}.", cure=cure)]
    child._tell({"labels": {"outside": "Extrapolate"}}, {}, notes, held_out=False)
    assert [*map(json.loads, capsys.readouterr().out.splitlines())] == [
        {"note": "Warning: is a name.", "level": "note"},
        {"note": "Warning: Try “Extrapolate”.", "level": "warning"},
    ]


def test_the_qgis_category_is_a_menu_of_qgis(home):
    main(["plugin", "install", "qgis", "--to", str(home)])
    (metadata := configparser.ConfigParser()).read(home / "amls_viz_qgis/metadata.txt")
    assert metadata["general"]["category"] in ("Raster", "Vector", "Database", "Mesh", "Web")


def test_a_child_whose_host_has_died_stops_and_clears_up(tmp_path):
    (folder := tmp_path / "amls-viz-job").mkdir()
    recipe = {"format": 1, "source": {"path": "example:terrain"}}
    job = {"protocol": 1, "task": "raster", "recipe": recipe, "method": {"name": "auto"}}
    (folder / "job.json").write_text(json.dumps(job))
    command = [sys.executable, "-m", "amls_viz.cli.child"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform == "win32", reason="The stand-in for Python is a shell script.")
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo noise; echo 7; kill -9 $$", "killed. If memory ran out"),
        ('echo "[$PROJ_LIB$LD_LIBRARY_PATH] $*" >&2; exit 3', r"status 3: \[\] -E -m amls_viz"),
    ],
)
def test_a_child_that_dies_gives_one_message(launch, home, monkeypatch, script, message):
    (python := home / "python").write_text(f"#!/bin/sh\n{script}\n")
    python.chmod(0o755)
    monkeypatch.setenv("AMLS_VIZ_PYTHON", str(python))
    monkeypatch.setenv("PROJ_LIB", "/the/hosts/proj")
    monkeypatch.setenv("LD_LIBRARY_PATH", "/the/hosts/lib")
    with pytest.raises(Exception, match=message):
        launch()


def test_the_zip_holds_the_folder_that_install_writes(home, monkeypatch, capsys):
    monkeypatch.chdir(home)
    assert main(["plugin", "zip"]) == 0
    assert capsys.readouterr().out == f"{home / 'amls_viz_qgis.zip'}\n"
    main(["plugin", "install", "qgis", "--to", "."])
    with zipfile.ZipFile("amls_viz_qgis.zip") as archive:
        held = {name: archive.read(name).decode() for name in archive.namelist()}
    files = Path("amls_viz_qgis").iterdir()
    assert held == {path.as_posix(): path.read_text("utf-8") for path in files}


@pytest.mark.parametrize("name", ["wells.gpkg", "wells.gpkg/plugin.zip"])
def test_a_bad_name_for_the_zip_costs_no_file(home, name, capsys):
    (home / "wells.gpkg").write_text("kept")
    assert main(["plugin", "zip", str(home / name)]) == 2
    assert "wells.gpkg" in capsys.readouterr().err
    assert [path.read_text() for path in home.iterdir()] == ["kept"]
