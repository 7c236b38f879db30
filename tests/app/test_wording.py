"""Notes and typed values in the window's words."""

import shlex

import pytest

from amls_viz import io
from amls_viz.app.state.wording import in_window, parse_value, value_text
from amls_viz.core.notes import Note, Use, about
from amls_viz.core.options import Column, Option
from amls_viz.pipeline.settings import Settings, settings_for
from tests.app.helpers import settle


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (Use("x"), "the import option “x”"),
        (Use("crs", of_target=True), "the target's import option “crs”"),
        (Use("dims", 3), "the target “Volume”"),
        (Use("outside", "extrapolate"), "“Outside” set to “Extrapolate”"),
        (Use("cell", 2.0), "“Cell size” set to “2”"),
        (Use("fields", "rain"), "“Field” set to “rain”"),
        (Use("gradient", False), "“Gradient” switched off"),
    ],
)
def test_a_note_names_controls_and_leaves_the_users_text_alone(use, words):
    note = about("/data/a --x --dims 3.csv", Note("trial", "Try {cure}.", cure=use))
    assert in_window(note) == f"/data/a --x --dims 3.csv: Try {words}."


def test_the_mosaic_command_arrives_whole(opened, survey):
    opened.open(survey, io.ReadOptions(x="x", y="y", crs="EPSG:32633"))
    settle(opened)
    opened.edit("cell size", cell=1e-4, bounds=(0, 200))
    settle(opened)
    advice, line = opened.hub.problem.text.split("\n")
    assert "--" not in advice
    words = shlex.split(line)
    assert words[:3] == ["amls-viz", "mosaic", str(survey)]
    given = {"--x": "x", "--crs": "EPSG:32633", "--field": "rain", "--cell": "0.0001"}
    assert {flag: words[words.index(flag) + 1] for flag in given} == given


@pytest.mark.parametrize(
    ("name", "value"),
    [("cell", 0.1), ("cell", "10m"), ("extent", (0, -1.5, 2, 1e9)), ("axis_scales", (1, 1, 10))],
)
def test_a_setting_survives_its_entry(name, value):
    (setting,) = [each for each in settings_for("window") if each.name == name]
    typed = parse_value(setting, value_text(value))
    assert getattr(Settings(**{name: typed}), name) == value
    assert parse_value(setting, " ") is None


def test_names_may_hold_spaces_and_commas():
    names = ("height, m", "sea distance")
    columns = Option("columns", (), "", Column, repeated=True)
    assert columns.checked(parse_value(columns, value_text(names))) == names
