"""The field as a linear map of the values, and its transpose."""

import numpy as np
import pytest

import amls_viz as av

random = np.random.default_rng(3)


def lattice(*shape):
    return np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij"), -1).reshape(
        -1, len(shape)
    )


def scatter(count, width=2):
    return random.random((count, width)), 0.15 + 0.7 * random.random((60, width)), {}


def clustered():
    """With rows that merge or are dropped, unequal weights, and a far origin."""
    points, targets, _ = scatter(200)
    points = np.vstack([points, points[:30], points[:60] + 1e-7, [[np.nan, 0]]])
    weights = random.uniform(0.2, 3, len(points))
    weights[[3, 100]] = 0
    return points + 1000, targets + 1000, {"weights": weights, "axis_scales": (1, 2)}


def grid(holes=False, bent=False):
    points, targets, options = lattice(22, 19), scatter(1)[1], {}
    if bent:
        points, options["domain"] = points + 0.1 * points[:, ::-1] ** 2, av.Patch((22, 19))
    if holes:
        options["weights"] = 1.0 * (random.random(len(points)) > 0.05)
    return points, targets, options


def mesh():
    def lifted(flat):
        return np.column_stack([flat, 0.3 * np.sin(4 * flat[:, 0]) * np.cos(2 * flat[:, 1])])

    corners = np.arange(30 * 30).reshape(30, 30)[:-1, :-1].reshape(-1, 1)
    faces = np.vstack([np.add(corners, [0, 30, 31]), np.add(corners, [0, 31, 1])])
    vertices = lifted(lattice(30, 30))
    inner = faces[random.permutation(len(faces))[:60]]
    return vertices[::2], vertices[inner].mean(axis=1), {"domain": av.Surface(vertices, faces)}


def globe():
    points, targets, _ = scatter(400)
    return *((a - 0.5) * [360, 160] for a in (points, targets)), {"domain": av.Globe()}


def region():
    points, targets, _ = scatter(400)
    square = np.array([[-0.1, -0.1], [1.1, -0.1], [1.1, 1.1], [-0.1, 1.1]])
    walls = [np.array([[0.5, -0.2], [0.45, 0.7]]), np.array([[-0.2, 0.8], [1.2, 0.83]])]
    return points, targets, {"domain": av.Region(av.Polygon(square), barriers=walls)}


LAYOUTS = {
    "line": scatter(80, 1),
    "plane": scatter(700),
    "solid": scatter(400, 3),
    "clustered": clustered(),
    "grid": grid(),
    "holed": grid(holes=True),
    "patch": grid(holes=True, bent=True),
    "mesh": mesh(),
    "globe": globe(),
    "region": region(),
}
FLAT = ["line", "plane", "solid", "clustered", "grid", "patch"]
LATTICES = ["grid", "holed", "patch"]
# A method, where it is tried, and those of them where it reproduces planes.
METHODS = [
    (av.Multilevel(), [*FLAT, "mesh", "globe", "region"], [*FLAT, "mesh", "region"]),
    (av.Multilevel(1, (1e-3, 0.3), stretch=(1, 0.3, 0, 2), finest=0.1), ["plane"], ["plane"]),
    (av.Multilevel(0), ["plane", "mesh"], []),
    (av.Multilevel(along=True), ["region"], ["region"]),
    (av.Mls(), [*FLAT, "mesh", "globe", "region"], FLAT),
    (av.Shepard(), ["plane", "mesh", "region"], []),
    (av.Linear(), ["line", "plane", "grid", "globe"], ["line", "plane", "grid"]),
    (av.Amls(), [*FLAT, "holed", "mesh", "globe", "region"], ["plane", "grid", "patch"]),
    (av.Amls(iterations=2, straighten=True), LATTICES, ["patch"]),
    (av.Amls(iterations=1, weight="wendland"), ["plane", "patch"], ["plane", "patch"]),
    (av.Amls(weight="bspline", order=6), LATTICES, LATTICES),
    (av.Kriging(nugget=1e-4), ["line", "solid", "clustered", "globe"], []),
    (av.Kriging(blocks=50, sloped=True), ["plane"], ["plane"]),
    (av.Blend((av.Multilevel(), av.Mls()), (1, 3)), ["plane"], ["plane"]),
    (av.Blend((av.Multilevel(), av.Kriging(nugget=0.01)), stretch=(1, 0.5, 0, 6)), ["plane"], []),
    ("auto", ["clustered"], []),
]


def wave(points, pace):
    unit = (points - np.nanmin(points, axis=0)) / np.ptp(points[:-1], axis=0)
    return np.sin(pace * unit[:, 0]) + np.cos(pace * unit[:, -1]) * unit[:, 0]


@pytest.mark.parametrize(
    ("method", "layout", "planes"),
    [(method, name, name in flat) for method, names, flat in METHODS for name in names],
    ids=lambda given: given if isinstance(given, str) else type(given).__name__,
)
def test_it_is_the_fit_and_its_transpose_keeps_force_and_moment(method, layout, planes):
    points, targets, options = LAYOUTS[layout]
    random = np.random.default_rng(0)
    values = wave(points, 3)
    field = av.fit(points, values, method, **options)
    operator = field.operator(targets, "extrapolate")
    assert operator.shape == (len(targets), len(points))
    np.testing.assert_allclose(operator @ values, field(targets, "extrapolate"), atol=1e-9)

    others = np.column_stack([wave(points, 7), random.normal(size=len(points))])
    fresh = av.fit(points, others, field.method, **options)(targets, "extrapolate")
    # On meshes and regions a fit holds back its plane by a hair, according to its values.
    restrained = isinstance(method, av.Multilevel) and layout in ("mesh", "region")
    np.testing.assert_allclose(operator @ others, fresh, atol=1e-4 if restrained else 1e-9)

    loads = 1 + random.normal(size=(len(targets), 2))
    carried, others = operator.T @ loads, np.nan_to_num(others)
    np.testing.assert_allclose(carried.T @ others, loads.T @ (operator @ others), atol=1e-9)
    np.testing.assert_allclose(carried.sum(axis=0), loads.sum(axis=0), rtol=1e-10)
    if planes:
        arms = np.nan_to_num(points - targets[0]), targets - targets[0]
        np.testing.assert_allclose(carried.T @ arms[0], loads.T @ arms[1], atol=1e-9)


def test_the_bare_sum_is_an_operator_too():
    for points, targets, options in (LAYOUTS["plane"], LAYOUTS["patch"], LAYOUTS["grid"]):
        field = av.fit(points, wave(points, 3), av.Amls(correct=False), **options)
        found = field.operator(targets) @ wave(points, 3)
        np.testing.assert_allclose(found, field(targets), atol=1e-10)


def test_a_load_beyond_the_samples_is_refused_and_a_value_there_is_nan():
    points, targets, _ = LAYOUTS["plane"]
    field = av.fit(points, points[:, 0], av.Multilevel())
    targets = np.vstack([targets[:2], [[5, 5], [np.nan, 0]]])
    operator = field.operator(targets)
    assert np.isnan(operator @ points[:, 1]).tolist() == [False, False, True, True]
    assert (operator.T @ [1, 2, 0, 0]).sum() == pytest.approx(3)
    with pytest.raises(av.InputError, match="outside"):
        operator.T @ [1, 2, 4, 0]
    assert (field.operator(targets, "extrapolate").T @ [1, 2, 4, 0]).sum() == pytest.approx(7)
    assert np.isnan(field.operator(targets[2:]) @ points[:, 1]).all()
    assert (field.operator(targets[:0]) @ points[:, 1]).shape == (0,)


def test_dropped_and_rejected_rows_have_no_say_and_take_no_load():
    points, targets, _ = LAYOUTS["plane"]
    values = wave(points, 3)
    values[[4, 9]] = np.nan, 500
    field = av.fit(points, values, av.Mls(), outliers="reject")
    operator = field.operator(targets)
    np.testing.assert_allclose(operator @ values, field(targets), atol=1e-12)
    assert not (operator.T @ np.ones(len(targets)))[[4, 9]].any()
    values[5] = np.nan
    with pytest.raises(av.InputError, match="row 5"):
        operator @ values


def test_a_survey_line_with_a_slight_bend_does_not_run_wild_beside_it():
    along = np.linspace(0, 1, 200)
    points = np.column_stack([along, 1e-5 * (along - 0.5) ** 2])
    operator = av.fit(points, along, av.Multilevel()).operator([[0.5, 0.01]], "extrapolate")
    assert (operator @ along**2)[0] == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"bounds": (0, 2)}, "bounds"),
        ({"kind": "log"}, "kind"),
        ({"kind": "angle"}, "kind"),
        ({"covariates": LAYOUTS["plane"][0][:, 0] ** 2}, "covariates"),
    ],
)
def test_what_is_not_linear_is_refused_by_name(options, word):
    points, targets, _ = LAYOUTS["plane"]
    with pytest.raises(av.InputError, match=word):
        av.fit(points, 3 + wave(points, 3), av.Shepard(), **options).operator(targets)
