"""Settings of every kind are added to the declaration alone, and reach each front end."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from amls_viz.pipeline import settings
from tests.system import missing

DECLARATIONS = """
    tidy_up: bool = option(False, "A switch.", group="Output")
    flavour: str = option("plain", "A choice.", choices=("plain", "log"), group="Fit")
    far_limit: float | None = option(None, "A number.", float, choices=("auto",), group="Output")
    margin: float | str | None = option(None, "A length.", Length, group="Grid")
    marks: tuple[float, ...] = option((), "Numbers.", float, repeated=True, group="Output")
    clock: str | None = option(None, "A column.", Column, group="Samples")
    fence: Path | None = option(None, "A file.", Path, group="Fit")
    rules: tuple[str, ...] = option((), "Texts.", str, repeated=True, group="Samples")
"""
PRELUDE = """
import json, shlex, sys, types
from pathlib import Path

module = sys.modules["amls_viz.pipeline.settings"] = types.ModuleType("amls_viz.pipeline.settings")
exec(Path("declared.txt").read_text("utf-8"), vars(module))
WANTED = {"tidy_up": True, "flavour": "log", "far_limit": 2.5, "margin": "3km",
          "marks": (-1.0, 2.0), "clock": "t", "fence": Path("f.csv").absolute(),
          "rules": ("a>1", "b c<2")}

def check(found, **other):
    assert {name: getattr(found, name) for name in WANTED} == WANTED | other, found
"""
IN_PARAVIEW = """
import inspect
from paraview import simple

inspect.getargspec = inspect.getfullargspec
simple.LoadPlugin("amls_viz_paraview.py")
samples = simple.Calculator(Input=simple.Sphere(), ResultArrayName="t", Function="coordsX")
samples.UpdatePipeline()
simple.AMLSGrid(
    Input=samples, TidyUp=1, Flavour="log", FarLimit="2.5", Margin="3 km", Marks="-1, 2",
    Clock=["POINTS", "t"], Fence="f.csv", Rules="a>1; b c<2",
).UpdatePipeline()
"""
IN_QGIS = """
import sys
from qgis import core

application = core.QgsApplication([], False)
application.initQgis()
sys.path.insert(0, ".")
plugin = __import__("amls_viz_qgis").classFactory(None)
plugin.initProcessing()
given = dict(
    INPUT="p.geojson", FIELD="v", OUTPUT="o.tif", TIDY_UP=True, FLAVOUR="log", FAR_LIMIT="2.5",
    MARGIN="3 km", MARKS="-1, 2", CLOCK="t", FENCE="f.csv", RULES="a>1; b c<2",
)
context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
application.processingRegistry().algorithmById("amls:grid").run(given, context, feedback)
"""


@pytest.fixture
def run(tmp_path):
    """Runs a program in a Python whose declaration, and nothing else, has the new settings."""
    source, anchor = Path(settings.__file__).read_text("utf-8"), "    outside: str = "
    assert anchor in source
    declared = source.replace(anchor, DECLARATIONS + anchor, 1)
    (tmp_path / "declared.txt").write_text(declared, "utf-8")

    def run(program):
        command = [sys.executable, "-c", PRELUDE + program]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run


def test_they_are_flags_recipe_keys_and_part_of_the_copied_command(run):
    run("""
from amls_viz.cli import commands, grid

def recipe_of(words):
    made = []
    grid.perform = lambda recipe, extras: made.append(recipe)
    commands.parse(words)()
    return made[0]

line = "grid --marks -1 --marks 2 a.csv b.tif --tidy-up --flavour log --far-limit 2.5 --margin 3km"
line += f" --clock t --fence '{WANTED['fence']}' --rules 'a>1' --rules 'b c<2'"
check(recipe := recipe_of(shlex.split(line)))
check(recipe_of(shlex.split(recipe.command())[1:]))
stored = json.loads(json.dumps(recipe.to_dict(Path())))
assert stored["fence"] == "f.csv" and WANTED["fence"] in recipe.inputs
check(type(recipe).from_dict(stored, Path.cwd()))
assert recipe_of("grid a.csv b.tif --far-limit auto".split()).far_limit == "auto"
""")


def test_they_are_setters_and_arguments_of_the_accessor(run):
    run("""
import numpy as np, pyvista as pv
from amls_viz.filters import GridFilter

names = {name: name.title().replace("_", "") for name in WANTED}

def held(algorithm):
    return types.SimpleNamespace(**{n: getattr(algorithm, f"Get{v}")() for n, v in names.items()})

algorithm = GridFilter()
for name, value in WANTED.items():
    getattr(algorithm, f"Set{names[name]}")(value)
check(held(algorithm))
seen = []
GridFilter.Run = lambda self, progress=None: seen.append(held(self)) or pv.ImageData()
pv.PolyData(np.eye(3)).amls.grid(**WANTED)
check(*seen)
""")


@pytest.mark.parametrize(
    ("host", "needs", "python", "script", "clock"),
    [
        ("paraview", "pvpython", "pvpython", IN_PARAVIEW, "t"),
        ("qgis", "qgis_process.bin", "/usr/bin/python3", IN_QGIS, "t for clock"),
    ],
    ids=["paraview", "qgis"],
)
def test_they_are_parameters_of_a_plugin(run, tmp_path, host, needs, python, script, clock):
    if not shutil.which(needs):
        missing(needs)
    run(f"from amls_viz.cli import main; exit(main('plugin install {host} --to .'.split()))")
    point = {"type": "Point", "coordinates": [1, 2]}
    feature = {"type": "Feature", "geometry": point, "properties": {"v": 1.5, "t": 2.5}}
    (tmp_path / "p.geojson").write_text(json.dumps(feature))
    (tmp_path / "script.py").write_text(script)
    (recorder := tmp_path / "recorder").write_text(f"#!/bin/sh\ncp job.json '{tmp_path}'\n")
    recorder.chmod(0o755)
    environment = {"HOME": str(tmp_path), "PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}"}
    environment |= {"QT_QPA_PLATFORM": "offscreen", "AMLS_VIZ_PYTHON": str(recorder)}
    done = subprocess.run([python, "script.py"], cwd=tmp_path, env=environment, capture_output=True)
    assert (tmp_path / "job.json").exists(), done.stderr.decode()
    run(f"""
from amls_viz.cli.forms import entered_settings

form = entered_settings({host!r}, json.loads(Path("job.json").read_text())["form"])
check(module.Settings(**{{each.name: value for each, value in form}}), clock={clock!r})
""")
