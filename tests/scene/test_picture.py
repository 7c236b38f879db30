import os
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
from matplotlib.image import imread

from amls_viz import scene
from amls_viz.scene import opengl
from amls_viz.scene.colors import ColorScale
from tests.scene.helpers import value_of

WITH_NO_DISPLAY = """
import sys
from pathlib import Path
from amls_viz import jobs, scene
from amls_viz.scene import opengl

source = jobs.Source(Path(sys.argv[1]))
recipe = jobs.Recipe(source, target=source, method="multilevel")
scene.save_picture(jobs.run(recipe), sys.argv[2])
print(opengl.can_draw())
"""


def rise_of_value(path):
    """From left to right and from bottom to top, across the left pane, on a scale of 0 to 1."""
    picture = imread(path)[130:, :900, :3]
    rows, columns = np.nonzero(np.ptp(picture, axis=-1) > 0.15)
    assert len(rows) > 20_000
    rows, columns, scale = rows[::97], columns[::97], ColorScale("viridis", 0, 1, 0, 1)
    values = [value_of(color, scale) for color in picture[rows, columns]]
    return np.corrcoef([values, columns, -rows])[0, 1:]


def test_a_picture_needs_no_display(fitted, tmp_path):
    sheet = pv.Plane(i_resolution=20, j_resolution=20).triangulate()
    sheet.clear_data()
    fitted(sheet, sheet.points[:, 0].copy(), onto_itself=True)
    unset = ("DISPLAY", "WAYLAND_DISPLAY")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    command = [sys.executable, "-c", WITH_NO_DISPLAY, tmp_path / "samples.vtp", tmp_path / "a.png"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "True" and "WARN" not in done.stderr
    assert rise_of_value(tmp_path / "a.png")[0] > 0.8


@pytest.mark.parametrize("kind", ["raster", "volume", "surface"])
def test_with_no_opengl_the_picture_is_flat_and_north_is_up(
    fitted, rng, tmp_path, monkeypatch, kind
):
    monkeypatch.setattr(opengl, "can_draw", lambda: False)
    if kind == "surface":
        dome = pv.Sphere(theta_resolution=40, phi_resolution=40).scale((1, 1, 0.5))
        result = fitted(dome, dome.points[:, 1].copy(), onto_itself=True)
    else:
        points = rng.random((300, 2 + (kind == "volume")))
        points[:, 2:] /= 2
        result = fitted(points, points[:, 1], cell=0.025)
    scene.save_picture(result, tmp_path / "a.png")
    assert rise_of_value(tmp_path / "a.png")[1] > 0.9


def test_a_crash_in_the_trial_means_no_opengl(monkeypatch):
    monkeypatch.setattr(opengl, "_TRIAL", "import os; os._exit(139)")
    assert not opengl._passes_trial.__wrapped__()
