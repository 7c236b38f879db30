import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import amls_viz as av
from amls_viz.cli import main
from amls_viz.filters import ApproximateFilter, GridFilter
from tests.filters.helpers import plane, run

SIZE = np.array([0.2, 0.1, 0.1])
TURN = Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix()
SHAPES = {
    "thin along z": lambda p: p,
    "thin along x": lambda p: p[:, [2, 0, 1]],
    "thin along y": lambda p: p[:, [1, 2, 0]],
    "turned, in single precision": lambda p: (p @ TURN).astype("f4"),
    "bent": lambda p: (
        np.c_[np.cos(2 * p[:, 0]), 0 * p[:, 0], np.sin(2 * p[:, 0])] * (0.5 + p[:, 2:])
        + p * [0, 1, 0]
    ),
}


def pressure(points):
    return np.sin(20 * points[:, 0]) + 10 * points[:, 1]


def slab(*nodes):
    return pv.ImageData(dimensions=nodes, spacing=SIZE / np.maximum(np.subtract(nodes, 1), 1))


def with_cell_data(mesh, function=pressure):
    mesh.cell_data["p"] = function(mesh.cell_centers().points)
    return mesh


def shaped(image, shape):
    mesh = image.cast_to_structured_grid()
    mesh.points = SHAPES[shape](np.array(mesh.points, float))
    return mesh.cast_to_unstructured_grid()


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_the_command_line_maps_a_mesh_one_cell_thick(tmp_path):
    source, target, output = (str(tmp_path / f"{name}.vtu") for name in "abc")
    with_cell_data(slab(41, 21, 2)).cast_to_unstructured_grid().save(source)
    slab(31, 16, 2).cast_to_unstructured_grid().save(target)
    assert main(["map", source, target, output]) == 0
    result = pv.read(output)
    assert rms(result["p"] - pressure(result.points)) < 1e-3
    assert np.isfinite(result["p_error"]).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_field_is_constant_across_one_cell(shape):
    source, target = with_cell_data(slab(41, 21, 2)), slab(31, 16, 4)
    method = av.Multilevel(degree=3, damping=1e-6)
    result = run(ApproximateFilter, shaped(source, shape), shaped(target, shape), Method=method)
    assert rms(result["p"] - pressure(target.points)) < 1e-3


def test_blocks_that_are_stacked_are_not_one_cell_thick():
    layers = [slab(5, 5, 2).translate((0, 0, 0.1 * level)) for level in range(3)]
    source = pv.MultiBlock([with_cell_data(layer, plane) for layer in layers])
    target = pv.PolyData([[0.1, 0.05, 0.12], [0.0, 0.0, 0.3]])
    assert_allclose(run(ApproximateFilter, source, target)["p"], plane(target.points), atol=1e-6)


def test_targets_beyond_the_cells_or_in_one_with_no_value_get_none():
    source = with_cell_data(slab(21, 11, 2))
    source["p"][source.cell_centers().points[:, 0] > 0.15] = np.nan
    target = pv.PolyData([[0.1, 0.05, 0.0], [0.1, 0.05, 0.11], [0.19, 0.05, 0.0]])
    assert list(run(ApproximateFilter, source, target)["vtkValidPointMask"]) == [1, 0, 0]


@pytest.mark.parametrize("layers", [1, 4])
def test_stretched_cells_are_covered_to_the_boundary(layers):
    source = with_cell_data(slab(81, 4, layers), plane).cast_to_unstructured_grid()
    target = slab(7, 9, layers).cast_to_unstructured_grid()
    assert_allclose(run(ApproximateFilter, source, target)["p"], plane(target.points), atol=1e-5)
    grid = run(GridFilter, source, CellSize=0.01)
    assert_allclose(grid["p"], plane(grid.points), atol=1e-5)
