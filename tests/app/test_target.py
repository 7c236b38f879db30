"""The real window: the second step's cell size and known values."""

import numpy as np

from amls_viz.vtk_common.blocks import positions
from tests.jobs.helpers import array, table


def test_the_cell_box_takes_a_unit(surveyor):
    surveyor.type(surveyor.window.target.settings.controls["cell"], "0,004 km")
    assert (
        surveyor.window.target.settings.controls["cell"].text()
        == surveyor.session.recipe.cell
        == "0.004km"
    )
    assert surveyor.subject.result.output.GetSpacing()[:2] == (4, 4)


def test_a_dumped_raster_is_shown_as_it_is_until_it_is_smoothed(user, tmp_path, rng):
    x, y = np.indices((9, 8)).reshape(2, -1)
    values = rng.random((9, 8))
    user.drop(table(tmp_path / "d.csv", x=x, y=y, f=values.ravel()))
    output = user.subject.result.output
    known = values[tuple(positions([output]).astype(int).T[:2])]
    np.testing.assert_array_equal(array(output, "f"), known)
    assert user.window.target.settings.controls["smooth"].isVisible()
    user.press(user.window.target.settings.controls["smooth"])
    assert array(user.subject.result.output, "f").std() < 0.9 * known.std()
