import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose

import amls_viz as av
from amls_viz.filters import GridFilter
from tests.filters.helpers import cloud, plane, run, wave


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"CellSize": 0}, "above 0"),
        ({"CellSize": np.nan}, "above 0"),
        ({"CellSize": 1e-6}, "1,000,000,000,000 cells"),
        ({"Extent": (0, 1, 0, 1)}, "XMIN YMIN XMAX YMAX"),
        ({"Grid": (1, 2)}, "must be a Grid"),
    ],
)
def test_a_bad_layout_is_refused(settings, message):
    with pytest.raises(av.InputError, match=message):
        run(GridFilter, cloud(flat=True), **settings)


def test_a_window_shares_its_pixels_with_the_whole():
    samples = cloud(flat=True, function=wave)
    whole = run(GridFilter, samples, CellSize=0.1)["f"].reshape(10, 10)
    window = run(GridFilter, samples, CellSize=0.1, Extent=(0.2, 0.3, 0.6, 0.5))
    assert_allclose(window["f"].reshape(2, 4), whole[3:5, 2:6])
    nodes = run(GridFilter, samples, Grid=av.Grid((0.25, 0.35), (0.2, 0.1), (2, 3)))
    assert_allclose(nodes["f"].reshape(3, 2), whole[3:6, 2:6:2])


def test_a_flat_cloud_is_gridded_where_it_lies():
    for order, dimensions in (([0, 1, 2], (4, 4, 1)), ([0, 2, 1], (4, 1, 4))):
        samples = pv.PolyData((cloud(flat=True).points + np.array([0, 0, 7.3]))[:, order])
        samples["f"] = plane(samples.points)
        output = run(GridFilter, samples, CellSize=0.25)
        assert output.dimensions == dimensions
        assert_allclose(output["f"], plane(output.points))


def test_a_terrain_gives_a_raster_unless_a_volume_is_asked_for():
    samples = cloud(flat=True)
    samples.points[:, 2] = 0.3 * wave(samples.points)
    assert run(GridFilter, samples, CellSize=0.25).dimensions == (4, 4, 1)
    assert run(GridFilter, samples, CellSize=0.25, Dimensions=3).dimensions == (4, 4, 3)
    assert run(GridFilter, samples, CellSize=0.25, AxisScales=(1, 2, 3)).dimensions == (4, 4, 1)
    rough = cloud(function=lambda points: points[:, 2])
    assert run(GridFilter, rough, CellSize=0.25).dimensions == (4, 4, 1)
