import numpy as np
import pytest
import pyvista as pv
import shapely
from scipy.spatial import KDTree

import amls_viz as av
from amls_viz.scene.patches import Patches
from amls_viz.scene.subject import Subject

GAUSSIAN_REACH = np.sqrt(np.log(100))


def _world(subject, shape):
    return subject.transform.to_world(np.asarray(shape.points, float))


def test_a_grid_has_its_own_cells_coloured_by_the_root_of_their_area(fitted):
    along = np.linspace(1, 2, 9)
    x, y = np.meshgrid(along**2, np.linspace(0, 1, 6))
    grid = pv.StructuredGrid(x, y, 0 * x)
    subject = Subject(fitted(grid, grid.points[:, 0].copy(), cell=0.1, method=av.Amls()))
    patches = Patches(subject)
    assert patches.edges.n_lines == 9 * 5 + 8 * 6
    corners = _world(subject, patches.cells)[patches.cells.regular_faces]
    areas = np.ptp(corners[..., :2], axis=1).prod(axis=1)
    assert patches.cells.cell_data["paint"] == pytest.approx(np.sqrt(areas), rel=1e-3)

    lit = patches.light(np.array([2.26, 0.41, 0]))
    assert grid.points[lit.row] == pytest.approx([2.25, 0.4, 0])
    assert lit.scale == pytest.approx(np.sqrt(2 * 1.5 / 8 * 0.2))
    patch = _world(subject, lit.patch)[:, :2]
    assert [*patch.min(axis=0), *patch.max(axis=0)] == pytest.approx(
        [along[3] ** 2, 0.2, along[5] ** 2, 0.6]
    )


def test_scatter_has_voronoi_cells_and_a_round_reach(fitted, rng):
    points = rng.random((200, 2))
    subject = Subject(fitted(points, points[:, 0], cell=0.004, method=av.Amls(D=2)))
    patches, known = Patches(subject), np.isfinite(subject.values)
    nearest = KDTree(points).query(subject.places[known, :2])[1]
    assert patches.on_shape[known] == pytest.approx(subject.field.scales[nearest], rel=1e-6)
    assert np.isnan(patches.on_shape[~known]).all()

    lit = patches.light(np.array([0.5, 0.5, 0]))
    assert lit.row == KDTree(points).query([0.5, 0.5])[1]
    cells = shapely.voronoi_polygons(shapely.multipoints(points)).geoms
    (cell,) = [cell for cell in cells if cell.contains(shapely.Point(0.5, 0.5))]
    flat = lit.patch.scale((*1 / subject.transform.scale[:2], 1e-12))
    assert flat.area == pytest.approx(cell.area, rel=0.01)
    assert lit.radius == pytest.approx(GAUSSIAN_REACH * np.sqrt(2) * lit.scale)
    radii = np.linalg.norm(_world(subject, lit.reach)[:, :2] - points[lit.row], axis=1)
    assert len(radii) > 100 and radii == pytest.approx(lit.radius, rel=1e-3)


def test_a_straightened_reach_counts_cells_and_passes_the_seam(fitted):
    radius, turn = np.meshgrid(np.linspace(1, 2, 21), np.arange(61) % 60 * np.pi / 30)
    ring = pv.StructuredGrid(radius * np.cos(turn), radius * np.sin(turn), 0 * turn)
    method = av.Amls(D=3, straighten=True)
    subject = Subject(fitted(ring, ring.points[:, 0].copy(), cell=0.1, method=method))
    lit = Patches(subject).light(np.array([1.5, 0, 0]))
    assert lit.in_cells and lit.radius == pytest.approx(GAUSSIAN_REACH * np.sqrt(3))
    x, y, _ = _world(subject, lit.reach).T
    steps = np.hypot((np.hypot(x, y) - 1.5) / 0.05, np.arctan2(y, x) * 30 / np.pi)
    assert steps == pytest.approx(lit.radius, rel=0.02) and y.min() < -0.5 < 0.5 < y.max()
    assert lit.patch.n_cells == 4


@pytest.mark.parametrize("dims", [2, 3])
def test_another_method_has_a_patch_but_no_reach(fitted, rng, dims):
    points = rng.random((100, dims))
    subject = Subject(fitted(points, points[:, 0], cell=0.04, dims=dims))
    lit = Patches(subject).light(np.full(3, 0.5))
    assert lit.patch.n_cells and lit.radius is None and not lit.reach.n_cells
