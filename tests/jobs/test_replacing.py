"""Recipes from other people, and commands for other shells."""

import json
import sys

import pytest

from amls_viz.jobs.copying import shell_line
from tests.jobs.helpers import refusal, scatter, succeed, table


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Writes a recipe with these outputs, in a folder of its own."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    (folder := tmp_path / "download").mkdir()
    x, y = scatter(20)
    table(folder / "a.csv", x=x, y=y, level=x + y)

    def write(**outputs):
        recipe = {"format": 1, "source": {"path": "a.csv"}, "method": "shepard", "error": False}
        (folder / "job.json").write_text(json.dumps({**recipe, "outputs": outputs}))
        return folder / "job.json"

    return write


@pytest.mark.parametrize(
    ("key", "named", "victim"),
    [
        ("data", "../mine.csv", "mine.csv"),
        ("data", "../mine.tif", "mine.tif"),
        ("data", "../mine.asc", "mine.prj"),
        ("residuals", "link.csv", "mine.csv"),
        ("contours", "../mine.shp", "mine.dbf"),
    ],
)
def test_a_file_outside_the_recipes_folder_goes_only_on_request(
    job, tmp_path, capsys, key, named, victim
):
    (mine := tmp_path / victim).write_text("mine")
    (tmp_path / "download/link.csv").symlink_to(mine)
    recipe = job(**{key: named})
    assert "--overwrite" in refusal(capsys, "run", recipe)
    succeed("run", recipe, "--out", tmp_path / "other.tif")
    assert mine.read_bytes() == b"mine"
    succeed("run", recipe, "--overwrite")
    assert not mine.exists() or mine.read_bytes() != b"mine"


def test_a_recipe_replaces_its_own_results_until_somebody_edits_them(job, tmp_path, capsys):
    (tmp_path / "download/near.csv").write_text("old")
    recipe = job(data="../far.csv", residuals="near.csv")
    for _ in range(2):
        succeed("run", recipe)
    (tmp_path / "far.csv").write_text("edited")
    assert "far.csv" in refusal(capsys, "run", recipe)
    succeed("run", recipe, "--out", tmp_path / "far.csv")


@pytest.mark.parametrize(("name", "saved"), [("far.csv", True), ("far.tif", False)])
def test_a_commands_result_is_its_recipes_own(job, tmp_path, name, saved):
    recipe = job(data=f"../{name}")
    flags = ("--method", "shepard", *(("--save-recipe", recipe) if saved else ()))
    succeed("grid", recipe.with_name("a.csv"), tmp_path / name, *flags)
    succeed("run", recipe)


def test_a_geotiff_from_other_samples_is_not_the_recipes_own(job, tmp_path, capsys):
    recipe = job(data="../far.tif")
    mine = tmp_path / "a.csv"
    mine.write_bytes(recipe.with_name("a.csv").read_bytes())
    succeed("grid", mine, tmp_path / "far.tif", "--method", "shepard")
    assert "--overwrite" in refusal(capsys, "run", recipe)


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\data\é.csv", r"C:\data\é.csv"),
        (r"C:\R&D\a.csv", r'"C:\R&D\a.csv"'),
        ("a^b|c>(d);e,f", '"a^b|c>(d);e,f"'),
        ("%PATH%.csv", '^%"PATH"^%".csv"'),
        ('{"a&b":1}', '"{""a&b"":1}"'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ("", '""'),
    ],
)
def test_a_copied_command_is_quoted_for_the_command_prompt(monkeypatch, word, typed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_line([word]) == f"amls-viz {typed}"
