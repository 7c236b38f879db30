"""The default where there are no samples: between casts and sections, in holes, beside a road."""

import numpy as np
import pytest
from scipy.stats import special_ortho_group

import amls_viz as av
from amls_viz.core.domains.gaps import pieces
from amls_viz.core.grid import lattice_points
from amls_viz.core.study.functions import franke
from amls_viz.core.validation.folds import gap_folds
from tests.core.validation.fields import rough_field


def rms(misses):
    return np.sqrt(np.mean(misses**2))


def codes(field):
    return [warning.code for warning in field.report.warnings]


def is_right_and_honest(points, values, targets, truth, most):
    field = av.fit(points, values)
    missed = rms(field(targets, "extrapolate") - truth)
    assert missed < most
    assert missed / 3 < field.report.rmse < most
    assert "aspect" not in codes(field)
    return field


def thermocline(depth, level, thickness):
    return 12 - 8 * np.tanh((depth - level) / thickness)


def test_a_layered_section(rng):
    def heat(points):
        return thermocline(points[:, 1], 100 + points[:, 0] / 3000, 40)

    points = lattice_points([np.linspace(0, 3e5, 10), np.arange(5, 400, 10.0)])
    targets = rng.uniform([0, 5], [3e5, 395], (300, 2))
    field = is_right_and_honest(points, heat(points).round(3), targets, heat(targets), 0.025)
    again = av.fit(points, heat(points).round(3), field.method)
    np.testing.assert_allclose(again(targets), field(targets), atol=1e-9)
    assert "aspect" not in codes(again)
    slopes = (field(targets + np.array([0, 0.01])) - field(targets)) / 0.01
    np.testing.assert_allclose(field.gradient(targets)[:, 1], slopes, atol=2e-3)


def test_casts_are_held_out_whole(rng):
    def heat(points):
        return thermocline(points[:, 2], 120 + points[:, 0] / 6e3, 50)

    depths, stations = np.arange(0, 330, 15.0), rng.uniform(0, 2e5, (18, 2))
    points = np.column_stack([stations.repeat(len(depths), 0), np.tile(depths, 18)])
    targets = rng.uniform([5e4, 5e4, 10], [15e4, 15e4, 300], (300, 3))
    field = is_right_and_honest(points, heat(points).round(3), targets, heat(targets), 0.05)
    samples = field._fits[0].samples
    assert len(set(pieces(samples))) >= 10  # Casts close together make one piece.
    for held in gap_folds(samples)[0]:
        assert np.isin(held[samples.rows].reshape(18, -1).mean(axis=1), (0, 1)).all()


def test_three_depths_at_each_site_are_no_twins(rng):
    points = np.column_stack([rng.uniform(0, 2e4, (40, 2)).repeat(3, 0), [0.1, 0.4, 0.9] * 40])
    assert av.fit(points, points[:, 2], "shepard").report.used == 120


def test_sections_of_a_bending_river(rng):
    def place(along, across):
        return (300 + across)[:, None] * np.column_stack([np.cos(along / 300), np.sin(along / 300)])

    along, across = rng.permutation(
        lattice_points([np.arange(11) * 80.0, np.arange(-25, 26, 2.0)])
    ).T
    heights, middle = 6 - 0.001 * along + 4 * (across / 25) ** 2, np.arange(5, 800, 5.0)
    given = place(along, across).round(2), heights.round(2)
    is_right_and_honest(*given, place(middle, 0 * middle), 6 - 0.001 * middle, 0.05)


def test_beside_a_road_the_field_levels_off_and_says_that_it_guesses():
    angle, radius = lattice_points([np.linspace(0, 2.5, 150), np.arange(1170, 1240, 10.0)]).T
    points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    field = av.fit(points, 99 + 8 * np.sin(6 * angle) + 1e-3 * (radius - 1200) ** 2)
    assert "untested" in codes(field)
    inside = field.on_grid(av.Grid((-900, 0), 30, (70, 42)))
    assert 88 < np.nanmin(inside) < np.nanmax(inside) < 111
    assert 3 < field.error([[300, 500]])[0] < 40
    assert np.median(field.error(points)) < 0.2
    field(points)
    assert "untested" not in codes(field)


def test_one_quadratic_brick(rng):
    nodes = lattice_points([np.array([0, 0.5, 1])] * 3)
    nodes, targets = nodes[(nodes == 0.5).sum(axis=1) < 2], rng.random((100, 3))
    values, truth = (2 * at[:, 2] * (1 - at[:, 2]) + at[:, 0] for at in (nodes, targets))
    field = av.fit(nodes, values)
    np.testing.assert_allclose(field(targets), truth, atol=1e-12)
    assert np.mean(np.abs(field(targets) - truth) <= field.error(targets)) > 0.8
    assert np.median(field.error(targets)) < 1e-9


def test_a_graded_lattice_is_followed_undeclared(rng):
    def speed(points):
        return 10 * np.tanh(points[:, 1] / (2e-3 * (1 + points[:, 0])))

    points = lattice_points([np.linspace(0, 1, 16), np.append(0, np.geomspace(5e-5, 0.3, 34))])
    targets = np.column_stack([rng.random(500), 10 ** rng.uniform(-5, -0.6, 500)])
    field = is_right_and_honest(points, speed(points), targets, speed(targets), 0.02)
    assert any(name.startswith("Amls") for name, _ in field.report.tried)


@pytest.mark.parametrize("seed", range(6))
def test_turning_and_stretching_the_samples_costs_less_than_a_factor_two(seed):
    rng, width = np.random.default_rng(seed), 2 + (seed == 5)
    points, targets = rng.random((400, width)), rng.uniform(0.1, 0.9, (300, width))
    truth = rough_field(rng) if seed % 2 else franke
    factors = np.append(10 ** (4 - 0.6 * seed), np.ones(width - 1))
    first, second = special_ortho_group.rvs(width, size=2, random_state=rng)

    def missed(matrix):
        field = av.fit(points @ matrix, truth(points[:, :2]))
        return rms(field(targets @ matrix, "extrapolate") - truth(targets[:, :2]))

    assert missed(first * factors @ second) < 2 * missed(np.eye(width))


def test_the_leading_rmse_is_that_of_targets_under_clouds(rng):
    truth, clouds, nodes = rough_field(rng), rough_field(rng), rng.random((3000, 2))
    hidden = clouds(nodes / 2) > np.quantile(clouds(nodes / 2), 0.65)
    field = av.fit(nodes[~hidden], truth(nodes[~hidden]), "multilevel")
    targets = rng.random((2000, 2))
    misses, report = field(targets) - truth(targets), field.report
    known = np.isfinite(misses)
    assert 0.6 < report.rmse / rms(misses[known]) < 1.6 and report.holdout_rmse < report.rmse
    assert 0.82 < np.mean(np.abs(misses[known]) <= field.error(targets[known])) < 0.97


def test_overshoot_is_a_warning_of_the_library_too(rng):
    points = rng.random((200, 2))
    field = av.fit(points, points[:, 0], "multilevel")
    assert not codes(field)
    field([[9, 0.5]], "extrapolate")
    assert codes(field) == ["untested", "overshoot"]


def test_uneven_sections_round_a_bend_are_joined_like_to_like(rng):
    def place(along, across):
        return (300 + across)[:, None] * np.column_stack([np.cos(along / 300), np.sin(along / 300)])

    def bed(along, across):
        return 4 * (across / 25) ** 2 + 0.3 * np.sin(along / 90)

    counts = rng.integers(15, 30, 12)
    sampled = (
        np.repeat(np.arange(12) * 60.0, counts),
        np.concatenate([np.linspace(-25, 25, n) for n in counts]),
    )
    wanted = rng.uniform([0, -20], [660, 20], (300, 2)).T
    field = av.fit(place(*sampled), bed(*sampled))
    # A chord between sections lies up to 1.5 m inside the bend, where the bed rises 0.26 a metre.
    assert rms(field(place(*wanted)) - bed(*wanted)) < 0.25
