"""A region: shores, faults and breaklines."""

import pickle

import numpy as np
import pytest
import shapely

import amls_viz as av
from amls_viz.core.domains.region.walls import on_lines

METHODS = ["auto", "multilevel", av.Multilevel(along=True), "mls", "shepard", "amls"]
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
FAULT = np.array([(0.5, 0.3), (0.52, 0.6), (0.5, 1.2)])


def scatter(count, seed=0):
    return np.random.default_rng(seed).random((count, 2))


def spiral(points):
    """It jumps across the upper part of x = 0.5, and is continuous round the tip."""
    x, y = (points - [0.5, 0.3]).T
    return np.hypot(x, y) ** 2 * np.arctan2(x, -y)


def embankment(points):
    return 20 + 0.01 * points[:, 1] + np.interp(points[:, 0], [30, 42, 55, 70], [0, 4, 4, 0])


def edges_of_the_embankment():
    flat = [np.array([(x, 0.0), (x, 100.0)]) for x in (30, 42, 55, 70)]
    return [np.column_stack([line, embankment(line)]) for line in flat]


def rms(misses):
    return np.sqrt(np.mean(misses**2))


@pytest.mark.parametrize("method", METHODS)
def test_nothing_passes_through_a_barrier_that_spans_the_survey(method):
    points, targets = scatter(300), 0.05 + 0.9 * scatter(2000, 1)
    region = av.Region(barriers=[[(0.4, 0), (0.6, 1)]])

    def step(at):
        return 100.0 * (at[:, 0] > 0.4 + 0.2 * at[:, 1])

    field = av.fit(points, step(points), method, domain=region)
    assert field(targets) == pytest.approx(step(targets), abs=1e-6)
    assert np.abs(field.gradient(targets)).max() < 1e-4


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_field_jumps_across_a_fault_and_is_continuous_round_its_tip(method):
    points = scatter(1500)
    region = av.Region(barriers=[[(0.5, 0.3), (0.5, 1.2)]])
    field = av.fit(points, spiral(points), method, domain=region)
    sides = np.array([(0.499, 0.8), (0.501, 0.8)])
    assert field(sides) == pytest.approx(spiral(sides), abs=0.06)
    turn = np.linspace(-3.1, 3.1, 4000)
    around = np.column_stack([0.5 + 0.15 * np.sin(turn), 0.3 - 0.15 * np.cos(turn)])
    assert np.abs(np.diff(field(around))).max() < 0.01 * np.ptp(spiral(around))


def test_samples_right_on_a_barrier_speak_for_neither_side():
    points = np.indices((11, 11)).reshape(2, -1).T / 10
    region = av.Region(barriers=[[(0.3, -1), (0.3, 2)]])
    field = av.fit(points, np.sign(points[:, 0] - 0.3), "multilevel", domain=region)
    assert field([(0.29, 0.45), (0.31, 0.45)]) == pytest.approx([-1, 1])
    assert "are left out: 11" in " ".join(field.report.notes)


@pytest.mark.parametrize("seed", range(5))
def test_every_sample_on_a_slanting_barrier_is_found_and_none_beside_it(seed):
    rng = np.random.default_rng(seed)
    origin = [5e5, 6e6] if seed % 2 else [0, 0]
    lines = origin + 100 * rng.random((6, 2, 2))
    along = rng.uniform(0.01, 0.99, (6, 50, 1))
    on = (lines[:, :1] + along * np.diff(lines, axis=1)).reshape(-1, 2)
    others = np.vstack([on + 1e-2 * rng.normal(size=on.shape), origin + 300 * scatter(2000) - 100])
    found = on_lines(list(lines), np.vstack([on, others]))
    assert found[: len(on)].all()
    assert not found[len(on) :].any()


@pytest.mark.parametrize("others", [[], [[(0.3, -1), (0.3, 2)]]])
def test_a_barrier_of_no_length_parts_nothing(others):
    points = scatter(300)
    region = av.Region(barriers=[[(0.6, 0.6), (0.6, 0.6)], *others])
    field = av.fit(points, points @ [2, 3], "multilevel", domain=region)
    assert field([(0.59, 0.6), (0.61, 0.6)]) == pytest.approx([2.98, 3.02])


def test_land_is_nan_and_its_samples_are_left_out():
    island = [(0.4, 0.4), (0.6, 0.4), (0.6, 0.6), (0.4, 0.6)]
    points = np.vstack([scatter(600), (0.5, 0.5), (3, 3)])
    points = points[(np.abs(points - 0.5).max(axis=1) > 0.1) | (points[:, 0] == 0.5)]
    values = points @ [2, 3]
    values[-2:] = 1e6
    field = av.fit(points, values, domain=av.Region(av.Polygon(SQUARE, [island])))
    found = field([(0.5, 0.45), (1.01, 0.5), (0.39, 0.5), (1, 1)])
    assert found == pytest.approx([np.nan, np.nan, 2.28, 5], nan_ok=True)
    assert "outside the boundary are left out: 2" in " ".join(field.report.warnings)
    assert np.isnan(field.residuals[-2:]).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_pocket_with_no_sample_is_nan(method):
    points = scatter(400)
    points = points[np.abs(points - 0.5).max(axis=1) > 0.12]
    crossing = [[(a, 0.35), (a, 0.65)] for a in (0.4, 0.6)]
    touching = [[(0.4 + 1e-7, a), (0.6, a)] for a in (0.4, 0.6)]
    field = av.fit(points, points[:, 0], method, domain=av.Region(barriers=crossing + touching))
    asked = [(0.5, 0.5), (0.2, 0.2)]
    for answer in (field(asked), field(asked, "extrapolate"), field.error(asked)):
        assert np.isnan(answer).tolist() == [True, False]
    assert "pockets" in " ".join(field.report.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_an_embankment_comes_out_within_a_hundredth_of_its_height(seed):
    points, targets = 100 * scatter(100, seed), 5 + 90 * scatter(4000, 9)
    region = av.Region(breaklines=edges_of_the_embankment())
    field = av.fit(points, embankment(points), domain=region)
    assert rms(field(targets) - embankment(targets)) < 0.04
    beside = field.gradient([(41.9, 50), (42.1, 50)])
    assert beside[:, 0] == pytest.approx([1 / 3, 0], abs=0.02)
    assert (field.report.used, field.report.merged, len(field.residuals)) == (100, 0, 100)


@pytest.mark.parametrize("method", METHODS)
def test_a_breakline_is_honoured_along_its_whole_length_in_noise(method):
    points, offset = scatter(500), np.array([500_000, 5_400_000])
    values = np.random.default_rng(1).normal(10, 0.1, 500)
    line = np.array([(0.2, 0.2, 9), (0.5, 0.45, 8), (0.6, 0.8, 9.5)]) * [100, 100, 1]
    region = av.Region(breaklines=[line + np.append(offset, 0)])
    field = av.fit(100 * points + offset, values, method, domain=region)
    along = np.column_stack([np.interp(np.linspace(0, 2, 777), range(3), c) for c in line.T])
    for side in (-1e-5, 0, 1e-5):
        assert field(along[:, :2] + offset + [side, 0]) == pytest.approx(along[:, 2], abs=1e-3)


@pytest.mark.parametrize("method", ["multilevel", "mls"])
def test_gradients_are_the_slopes_of_the_values(method):
    points, targets = scatter(400), 0.1 + 0.8 * scatter(1500, 2)
    ridge = [(0.1, 0.5, 1), (0.3, 0.7, 2), (0.8, 0.75, 0)]
    region = av.Region(barriers=[FAULT], breaklines=[ridge])
    field = av.fit(points, spiral(points), method, domain=region, axis_scales=(1, 2))
    slopes = [(field(targets + step) - field(targets - step)) / 2e-7 for step in 1e-7 * np.eye(2)]
    misses = np.abs(field.gradient(targets) - np.transpose(slopes)).max(axis=1)
    # Mls takes its weights' slopes from the chord, which is not the path round a tip.
    assert np.quantile(misses, 0.995 if method == "multilevel" else 0.5) < 1e-4


def test_breaklines_that_cross_at_different_heights_are_named():
    points = scatter(200)
    lines = [[(0, 0.1, 0), (1, 0.1, 0)], [(0.2, 0.5, 1), (0.8, 0.5, 1)]]
    lines += [[(0.5, 0.3, 2), (0.5, 0.9, 2)], [(0.7, 0.4, 0), (0.7, 0.6, 2)]]
    field = av.fit(points, points[:, 0], "multilevel", domain=av.Region(breaklines=lines))
    (warning,) = (each for each in field.report.warnings if "Breaklines" in each)
    assert "they are 1 and 2 at (0.5, 0.5), with 1 and 2. Mend" in warning
    assert field([(0.5, 0.5)]) == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize("inside", ["nothing", "ripples", "a hill"])
def test_a_level_outline_holds_a_flat_lake_unless_the_samples_rise(inside):
    points, turn = scatter(1000), np.linspace(0, 2 * np.pi, 40)
    shore = np.column_stack([0.5 + 0.2 * np.cos(turn), 0.5 + 0.2 * np.sin(turn), 0 * turn + 7])
    beyond = np.hypot(*(points - 0.5).T) - 0.2
    within = {"nothing": np.nan, "ripples": 7 + 0.02 * (scatter(1000, 4)[:, 0] - 0.5)}
    values = np.where(beyond > 0, 7 + 5 * beyond, within.get(inside, 7 - 5 * beyond))
    field = av.fit(points, values, domain=av.Region(breaklines=[shore]))
    if inside == "a hill":
        assert field([(0.5, 0.6)]) == pytest.approx(7.5, abs=0.02)
    else:
        assert field(0.38 + 0.24 * scatter(200, 5)) == pytest.approx(7, abs=1e-9)


def test_the_band_holds_beside_breaklines():
    rng = np.random.default_rng(0)
    points, targets = 100 * scatter(600), 5 + 90 * scatter(3000, 1)
    region = av.Region(breaklines=edges_of_the_embankment())
    field = av.fit(points, embankment(points) + rng.normal(0, 0.05, 600), domain=region)
    misses = field(targets) - embankment(targets) - rng.normal(0, 0.05, 3000)
    assert 0.84 < np.mean(np.abs(misses) <= field.error(targets)) < 0.96
    assert 0.045 < field.report.holdout_rmse < 0.065


@pytest.mark.parametrize("seed", range(4))
def test_tangled_lines_part_the_plane_as_shapely_does(seed):
    rng, points = np.random.default_rng(seed), scatter(800, seed)
    lines = [rng.uniform(-0.2, 1.2, (3, 2)).round(1 if seed % 2 else 9) for _ in range(12)]
    lines += [lines[0] + 1e-4, lines[1]]
    drawn = shapely.union_all([*map(shapely.LineString, lines), shapely.LinearRing(SQUARE)])
    cells = shapely.STRtree(shapely.get_parts(shapely.polygonize([drawn])))

    def cell_of(at):
        return cells.query(shapely.points(at), "within")[1].astype(float)

    region = av.Region(av.Polygon(SQUARE), barriers=lines)
    field, targets = av.fit(points, cell_of(points), "multilevel", domain=region), scatter(3000, 7)
    expected = np.where(np.isin(cell_of(targets), cell_of(points)), cell_of(targets), np.nan)
    assert field(targets) == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_grids_pickles_and_shuffled_rows_give_the_same_field():
    points, grid = scatter(300), av.Grid((-0.05, -0.05), (0.05, 0.05), (23, 23))
    lines = {"barriers": FAULT, "breaklines": [[(0.1, 0.5, 1), (0.3, 0.7, 2)]]}
    region = av.Region([av.Polygon(SQUARE)], **lines)
    field = av.fit(points, spiral(points), domain=region)
    nodes = np.stack(np.meshgrid(*grid.axes(), indexing="ij"), axis=-1).reshape(-1, 2)
    expected = pytest.approx(field(nodes), nan_ok=True)
    assert field.on_grid(grid).ravel() == expected
    assert pickle.loads(pickle.dumps(field))(nodes) == expected
    assert (
        av.fit(points[::-1], spiral(points[::-1]), field.method, domain=region)(nodes) == expected
    )


@pytest.mark.parametrize("points", [[(0.2, 0.2)], [(0.1, 0.1), (0.2, 0.2), (0.3, 0.3)]])
@pytest.mark.parametrize(
    "lines", [{}, {"barriers": [FAULT]}, {"breaklines": [[(0, 1, 5), (1, 1, 5)]]}]
)
def test_a_few_samples_are_enough(points, lines):
    field = av.fit(points, [5] * len(points), domain=av.Region(**lines))
    assert field([(0.2, 0.2)]) == pytest.approx(5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: av.Region(SQUARE), "must be a Polygon"),
        (lambda: av.Region(breaklines=[FAULT]), r"must be \(n, 3\)"),
        (lambda: av.Region(barriers=[[(0, 0), (1, np.nan)]]), "in row 1"),
        (lambda: av.fit(np.eye(3), [1, 2, 3], domain=av.Region()), "in the plane"),
        (lambda: av.fit([(5, 5)], [1], domain=av.Region(av.Polygon(SQUARE))), "same units"),
        (
            lambda: av.fit(SQUARE, SQUARE, domain=av.Region(breaklines=edges_of_the_embankment())),
            "2 components",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cure(make, words):
    with pytest.raises(av.InputError, match=words):
        make()
