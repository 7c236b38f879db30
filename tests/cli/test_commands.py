import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import amls_viz as av
from amls_viz import jobs
from amls_viz.cli import terminal
from amls_viz.cli.commands import COMMANDS, parse
from amls_viz.core.methods.catalog import METHOD_NAMES, method_class, method_from_data
from amls_viz.core.options import options_of
from tests.jobs.helpers import (
    FIXED,
    las,
    raster,
    refusal,
    report,
    scatter,
    status_of,
    succeed,
    table,
)

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, y = scatter(100)
    return table(tmp_path / "s.csv", x=x, y=y, f=np.sin(x) + y)


def loaded_by(*arguments):
    program = "import sys; from amls_viz.cli import main; s = main(); print(*sys.modules); exit(s)"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    words = subprocess.check_output(command, encoding="utf-8").split()
    return {word.split(".")[0] for word in words}


def test_commands_load_only_what_they_need(tmp_path):
    drawing = {"pyvista", "matplotlib", "qtpy", "PyQt5", "PySide6", "distributed"}
    assert not loaded_by("--help") & {*drawing, "vtkmodules", "numba", "numpy"}
    assert not loaded_by("grid", "--help") & {*drawing, "vtkmodules", "numba", "scipy"}
    x, y = scatter()
    loaded = loaded_by("grid", las(tmp_path / "s.laz", x, y, x), tmp_path / "z.tif", *FIXED)
    assert "laspy" in loaded and not loaded & {*drawing, "vtkmodules"}


@pytest.mark.parametrize("command", [*COMMANDS, "plugin install"])
def test_every_command_has_help(capsys, command):
    succeed(*command.split(), "--help")
    assert f"Usage: amls-viz {command}" in capsys.readouterr().out


def test_every_option_of_a_method_is_a_flag(source, capsys):
    succeed("grid", "--help")
    flags = {flag.replace("-", "_") for flag in re.findall(r"--([\w-]+)", capsys.readouterr().out)}
    for name in METHOD_NAMES:
        assert {o.name for o in options_of(method_class(name)) if not o.hidden} <= flags
    chosen = ("--method", "shepard", "--neighbors", 5, "--no-interpolate")
    method = report(capsys, "grid", source, "f.tif", *chosen)["fields"]["f"]["method"]
    assert method_from_data(method) == av.Shepard(neighbors=5, interpolate=False)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gird s.csv f.tif", "amls-viz grid"),
        ("grid s.csv", "OUTPUT"),
        ("grid absent.csv f.tif", "absent.csv"),
        ("grid s.csv f.tif --cel 1", "--cell"),
        ("grid s.csv f.tif --cell wide", "wide"),
        ("grid s.csv f.tif --cell nan", "finite"),
        ("grid s.csv f.tif --field g", "'f'"),
        ("grid s.csv f.tif --weights g", "--weights"),
        ("grid s.csv f.tif --extent 0 0 1", "4 or 6"),
        ("grid s.csv f.tif --extent 0 1 1 0", "minimum"),
        ("grid s.csv f.tif --bounds 2 1", "LOW HIGH"),
        ("grid s.csv f.tif --exclude 104", "0 to 103"),
        ("grid s.csv f.tif --dims 3", "--z"),
        ("grid s.csv f.tif --method guesswork", "multilevel"),
        ("grid s.csv f.tif --method {", "JSON"),
        ("grid s.csv f.tif --degree 1", "--method multilevel"),
        ("grid s.csv f.tif --method mls --degree 7", "0 to 6"),
        ("grid s.csv f.tif --method mls --order 2", "no option 'order'"),
        ("grid s.csv f.tif --crs EPSG:32632 --domain globe", "longitude"),
        ("grid s.csv f.tif --interval 2", "--contours"),
        ("grid example:moon f.tif", "terrain"),
        ("map s.csv s.csv f.csv --target-x east", "--target-x"),
        ("map s.csv s.csv f.tif", "Cannot write points"),
        ("demo --out s.csv", "folder"),
        ("run absent.json", "absent.json"),
    ],
)
def test_a_mistake_gets_one_message_with_its_cure(source, capsys, line, words):
    assert words in refusal(capsys, *line.split())
    assert [*source.parent.iterdir()] == [source]


def test_grid_asks_which_of_several_fields_and_takes_many(source, capsys):
    x, y = scatter()
    table(source, x=x, y=y, zinc=x, lead=y)
    assert "'zinc', 'lead'" in refusal(capsys, "grid", source, "f.tif")
    succeed("grid", source, "f.tif", "--field", "LEAD", "--field", "zinc", "--no-error", *FIXED)
    bands, x, y = raster("f.tif")
    np.testing.assert_allclose(bands, [y, x])


def test_an_interrupt_is_130_and_a_fault_is_not_hidden(source, monkeypatch):
    def fail(error):
        def run(*_):
            raise error

        monkeypatch.setattr(jobs, "run", run)
        return status_of("grid", source, "f.tif")

    assert fail(KeyboardInterrupt) == 130
    assert fail(MemoryError) == 1
    with pytest.raises(ZeroDivisionError):
        fail(ZeroDivisionError)


@pytest.mark.parametrize("name", ["=1+1", "[/b]x[red]", "<b>x</b>", ":smile:"])
def test_users_text_is_shown_as_it_is(source, capsys, monkeypatch, name):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)  # With the progress bar.
    x, y = scatter()
    table(source, x=x, y=y, **{name: x})
    for arguments in (["info", source], ["grid", source, "f.tif", *FIXED]):
        succeed(*arguments)
        assert name in capsys.readouterr().out
    assert name in refusal(capsys, "grid", source, "f.tif", "--cell", name)
    with terminal.progress_bar(name) as progress:
        progress(0.5)


def test_control_characters_do_not_reach_the_terminal(capsys):
    terminal.show("a\x1b[2Jb")
    assert capsys.readouterr().out == "a\\x1b[2Jb\n"


def test_info_as_json(source, capsys):
    table(source, x=[1, 2, 2], y=[5, 3, 3], f=[7, "", -2])
    found = report(capsys, "info", source, "--crs", "EPSG:32632")
    assert (found["points"], found["bounds"]) == (3, [[1, 2], [3, 5]])
    assert found["fields"] == {"f": {"min": -2, "max": 7, "missing": 1}}
    assert "32632" in found["crs"] and found["notes"]
    assert report(capsys, "info", source, "--missing", -2, 7)["fields"]["f"]["missing"] == 3


def test_a_saved_recipe_replays_to_another_file(source):
    succeed("grid", source, "first.tif", "--save-recipe", "job.json", *FIXED)
    succeed("run", "job.json", "--out", "second.tif")
    np.testing.assert_array_equal(raster("second.tif")[0], raster("first.tif")[0])


def test_demo_writes_a_raster_and_a_picture_where_there_is_no_display(source, monkeypatch):
    from matplotlib.image import imread

    monkeypatch.setattr("amls_viz.app.display_available", lambda: False)
    succeed("demo")
    bands, x, y = raster("amls-viz-demo/terrain.tif")
    errors = bands[0].ravel() - jobs.EXAMPLES["terrain"].truth(np.c_[x.ravel(), y.ravel()])
    assert 0.8 < np.mean(np.abs(errors) <= bands[1].ravel()) < 0.97
    assert imread("amls-viz-demo/terrain.png")[..., :3].std() > 0.05


def test_files_go_to_the_window(source, monkeypatch):
    opened = []
    monkeypatch.setattr("amls_viz.app.launch", lambda files: opened.append(files) or 0)
    succeed(source)
    succeed()
    assert opened == [[source], []]


def test_the_manuals_commands_parse():
    text = "\n".join(
        page.read_text("utf-8") for page in [*DOCS.glob("*.md"), DOCS / "../README.md"]
    )
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    lines = re.findall(r"^amls-viz (.*)$", blocks, re.MULTILINE)
    assert lines
    for line in lines:
        assert callable(parse(shlex.split(line, comments=True)))


def test_the_manuals_recipe_and_program_run(source, capsys):
    page = (DOCS / "recipes.md").read_text("utf-8")
    recipe, program = re.findall(r"```(?:json|python)\n(.*?)```", page, re.DOTALL)
    x, y = scatter(30)
    las(Path("survey.laz"), x, y, 0 * x + 5)
    Path("dtm.json").write_text(recipe)
    succeed("run", "dtm.json")
    np.testing.assert_allclose(raster("dtm.tif")[0][0], 5)
    capsys.readouterr()
    exec(program, {})
    truth = jobs.EXAMPLES["halton"].truth(np.array([[0.5, 0.5]]))[0]
    assert float(capsys.readouterr().out.strip("[]\n")) == pytest.approx(truth, abs=0.01)
