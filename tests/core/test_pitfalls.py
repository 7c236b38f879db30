"""Small inputs on which other tools fail their users."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import amls_viz as av
from amls_viz.core.study.functions import franke

SQUARE = np.array([[0, 0], [100, 0], [0, 100], [100, 100]], float)
CENTRE = [[50.0, 50.0]]


def lattice(side):
    return av.Grid(0, 1 / (side - 1), (side, side)).points()


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("unit", [1, 1000])
def test_four_corners_give_their_value_at_the_centre(unit):
    assert_allclose(av.fit(unit * SQUARE, [10] * 4)(unit * np.array(CENTRE)), 10)


@pytest.mark.parametrize("layout", ["scattered", "gridded"])
@pytest.mark.parametrize(("unit", "offset"), [(1000, 0), (1e-6, 0), (1, (5e5, 5e6))])
def test_units_and_offsets_change_nothing(rng, layout, unit, offset):
    points = rng.random((400, 2)) if layout == "scattered" else lattice(20)
    values, targets = franke(points) + 0.02 * rng.normal(size=400), rng.uniform(0.1, 0.9, (99, 2))
    moved = av.fit(points * unit + offset, values)(targets * unit + offset)
    assert_allclose(moved, av.fit(points, values)(targets), atol=1e-6 * np.ptp(values))


def test_a_corner_given_twice_is_one_sample_of_the_mean():
    twice = av.fit([SQUARE[0], *SQUARE], [1, 3, 5, 7, 4])
    targets = [[10, 20], [50, 50], [0, 0]]
    assert_allclose(twice(targets), av.fit(SQUARE, [2, 5, 7, 4])(targets))
    assert (twice.report.used, twice.report.merged) == (4, 1)
    assert "Merged 1" in str(twice.report)
    assert_allclose(twice.residuals[0] - twice.residuals[1], 2)


@pytest.mark.parametrize(
    "values",
    [
        [10, 10, 10, 10, np.nan],
        [10, 10, 10, 10, np.inf],
        [10, 10, 10, 10, None],
        np.ma.masked_equal([10, 10, 10, 10, -1], -1),
    ],
)
def test_a_missing_centre_is_dropped_and_reported(values):
    field = av.fit([*SQUARE, *CENTRE], values)
    assert_allclose(field(100 * lattice(5)), 10)
    assert field.report.dropped == 1
    assert np.isnan(field.residuals).tolist() == [False] * 4 + [True]


def test_a_true_zero_makes_a_dip():
    field = av.fit([*SQUARE, *CENTRE], [10, 10, 10, 10, 0])
    assert field(CENTRE)[0] < 5 < field(SQUARE).min()


@pytest.mark.parametrize("tilt", [0, 0.7])
def test_a_plane_in_space_is_exact_within_it(rng, tilt):
    flat = rng.random((220, 2))
    points = np.column_stack([flat, tilt * flat[:, 0]])
    values = flat @ [2, 3]
    field = av.fit(points[:200], values[:200])
    assert_allclose(field(points[200:]), values[200:], atol=1e-10)
    assert np.isnan(field([[0.5, 0.5, 9.0]])).all()
    assert not field.report.warnings


@pytest.mark.parametrize("direction", [(1, 0), (1, 2), (1, -2, 3)])
def test_samples_on_a_line_are_exact_along_it(rng, direction):
    along, between = np.linspace(0, 1, 30), rng.random(20)
    field = av.fit(np.outer(along, direction) + 5, 4 * along)
    targets = np.outer(between, direction) + 5
    assert_allclose(field(targets), 4 * between, atol=1e-10)
    assert_allclose(field.gradient(targets) @ direction, 4)


def test_there_is_no_sag_on_the_edge():
    points, edge = lattice(11), np.column_stack([np.ones(31), np.linspace(0, 1, 31)])
    assert_allclose(av.fit(points, points[:, 0])(edge), 1, atol=1e-12)


def test_a_sliver_is_supported_along_its_long_edge(rng):
    ends = np.array([[0.0, 0.0], [100.0, 30.0]])
    points = np.vstack([ends, ends[0] + [0, 0.01] + 0.001 * rng.random((30, 2))])
    assert_allclose(av.fit(points, np.ones(32))(np.linspace(*ends, 101)), 1)


def test_far_targets_are_nan_and_counted(rng):
    points = rng.random((50, 2))
    field, targets = av.fit(points, points[:, 0]), [[0.5, 0.5], [30, 30], [-9, 0]]
    for answers in (field.error(targets), field.gradient(targets)[:, 0], field(targets)):
        assert np.isnan(answers).tolist() == [False, True, True]
    assert field.report.unsupported == 2
    assert_allclose(field(targets, outside="extrapolate"), [0.5, 30, -9])


def test_unequal_units_are_named_and_axis_scales_mends_them(rng):
    points, targets, units = rng.random((300, 2)), rng.uniform(0.1, 0.9, (50, 2)), [1e4, 1]
    values = franke(points)
    assert "axis_scales" in av.fit(points * units, values, "multilevel").report.warnings[0]
    found = av.fit(points * units, values)
    assert not found.report.warnings
    assert_allclose(found(targets * units), franke(targets), atol=0.01)
    mended = av.fit(points * units, values, axis_scales=[1e-4, 1])
    assert not mended.report.warnings
    assert_allclose(mended(targets * units), av.fit(points, values)(targets), atol=1e-8)


def test_bounds_stop_an_undershoot_and_change_nothing_else():
    points, targets = lattice(30), lattice(101)
    step = (points[:, 0] > 0.5).astype(float)
    free = av.fit(points, step, kind="plain")(targets)
    bounded = av.fit(points, step, bounds=(0, None))(targets)
    assert free.min() < 0 == bounded.min()
    assert_allclose(bounded[free >= 0], free[free >= 0])
    far = np.abs(targets[:, 0] - 0.5) > 0.2
    assert_allclose(bounded[far], targets[far, 0] > 0.5, atol=2e-3)


def test_one_sample_two_samples_and_none():
    one = av.fit([[3, 4]], [7])
    assert_allclose(one([[3, 4], [9, 9]]), 7)
    assert np.isnan([*one.error([[3, 4]]), *one.residuals]).all()
    assert_allclose(av.fit([[0, 0], [2, 2]], [0, 10])([[0.5, 0.5], [1, 1]]), [2.5, 5])
    with pytest.raises(av.InputError, match="at least one"):
        av.fit(np.empty((0, 2)), [])


def test_one_far_sample_costs_a_million_neither_memory_nor_accuracy(rng):
    cluster, targets = rng.random((1_000_000, 2)), rng.uniform(0.05, 0.95, (1000, 2))
    points, values = np.vstack([cluster, [[1e7, 1e7]]]), np.append(franke(cluster), 0)
    field, peak = peak_bytes(lambda: av.fit(points, values))
    assert peak < 500e6
    assert np.std(field(targets) - franke(targets)) < 1e-7


def test_stations_in_pairs_give_the_field_of_the_merged_pairs(rng):
    towns = rng.uniform(0, 1e5, (6, 2)).repeat(40, axis=0) + rng.normal(0, 500, (240, 2))
    stations = np.vstack([towns, rng.uniform(0, 1e5, (60, 2))])
    values = franke(stations / 1e5) + 0.01 * rng.normal(size=300)
    apart, differ = 0.0005 * np.array([0.6, 0.8]), 0.02 * rng.normal(size=300)
    pairs = av.fit(
        [*(stations - apart), *(stations + apart)], [*(values - differ), *(values + differ)]
    )
    merged, targets = av.fit(stations, values), rng.uniform(3e4, 7e4, (100, 2))
    assert pairs.report.merged == 300
    assert_allclose(pairs(targets), merged(targets), atol=1e-6)
    assert_allclose(pairs.error(targets), merged.error(targets), rtol=1e-4)


@pytest.mark.parametrize(("samples", "targets"), [(100, 1_000_000), (1_000_000, 100)])
def test_lopsided_jobs_take_bounded_memory(rng, samples, targets):
    points, aims = rng.random((samples, 2)), rng.random((targets, 2))
    values = franke(points)
    answers, peak = peak_bytes(lambda: av.fit(points, values)(aims))
    assert peak < 500e6
    assert np.nanstd(answers - franke(aims)) < 0.03


@pytest.mark.parametrize("bend", [1e-4, 1e-2])
def test_a_slightly_bent_transect_gives_no_cliff_beside_it(bend):
    along = np.linspace(0, 1, 200)
    points, values = np.column_stack([along, bend * (2 * along - 1) ** 2]), np.sin(9 * along)
    beside = av.fit(points, values, "multilevel")(points + np.array([0, 0.02]), "extrapolate")
    assert_allclose(beside, values, atol=0.05)


def test_a_plane_keeps_its_slope_across_a_narrow_strip(rng):
    points = rng.random((200, 2)) * [1, 0.002]
    assert_allclose(av.fit(points, points @ [2, 3]).gradient(points), [[2, 3]] * 200)
