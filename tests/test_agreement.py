"""The command line, the filters, the accessor and the window choose alike."""

import logging
from typing import Any, NamedTuple

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

import amls_viz as av
from amls_viz import jobs
from amls_viz.app.state.session import Session
from amls_viz.filters import ApproximateFilter, GridFilter
from amls_viz.pipeline.settings import settings_for
from tests.app.helpers import settle
from tests.jobs.helpers import report

SETTERS = {setting.name: f"Set{setting.vtk}" for setting in settings_for("filters")}
DOMAIN_NOTES = {"surface": "run along the surface", "patch": "lattice"}
ENDINGS = {pv.PolyData: "vtp", pv.StructuredGrid: "vts", pv.ImageData: "vti"}


def wave(points):
    return np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1]) + points[:, 2] ** 2


def sampled(data):
    data.clear_data()
    data["f"] = wave(np.array(data.points, float))
    return data


def volume():
    return sampled(pv.PolyData(np.random.default_rng(0).random((200, 3))))


def terrain():
    xy = np.random.default_rng(1).random((200, 2))
    return sampled(pv.PolyData(np.c_[xy, 0.1 * xy[:, 0] * xy[:, 1]]))


def slope():
    return sampled(pv.Plane(center=(0.5, 0.5, 0), direction=(0.1, 0, 1)).triangulate())


def heights(data):
    data["f"] = np.array(data.points[:, 2], float)
    return data


def ball(resolution=12):
    return sampled(
        pv.Sphere(
            radius=0.4, center=(0.5,) * 3, theta_resolution=resolution, phi_resolution=resolution
        )
    )


def lattice():
    x, y = np.meshgrid(np.linspace(0, 1, 12), np.linspace(0, 1, 10))
    return sampled(pv.StructuredGrid(x + 0.1 * y**2, y, 0 * x))


def dumped():
    nodes = np.indices((12, 9, 1)).reshape(3, -1).T * 0.09
    return sampled(pv.PolyData(np.random.default_rng(2).permutation(nodes)[5:]))


def cells():
    mesh = pv.Plane(center=(0.5, 0.5, 0)).triangulate()
    mesh.clear_data()
    mesh.cell_data["f"] = wave(np.array(mesh.cell_centers().points, float))
    return mesh


def several():
    data = volume()
    data["f_error"], data["wind"] = data["f"] ** 2, np.cos(data.points)
    return data


def counted():
    data = terrain()
    data["count"], data["id"] = (50 * data["f"]).astype(np.int32), np.arange(200)
    return data


def holed():
    data = ball()
    data["f"][::4] = np.nan
    return data


def probes():
    return pv.PolyData(np.random.default_rng(3).uniform(0.2, 0.8, (30, 3)))


def bare_ball():
    data = ball(9)
    data.clear_data()
    return data


class Case(NamedTuple):
    samples: Any
    dims: int
    domain: str = "space"
    target: Any = None
    """None for a new grid."""
    fields: tuple = ("f",)
    settings: tuple = ()
    """For every front end."""
    as_command_line: tuple = ()
    """For the filters, where docs/vtk.md states that their default differs."""


CASES = {
    "terrain": Case(terrain, 2, settings=(("method", "auto"),)),
    "volume": Case(volume, 3, settings=(("cell", 0.2), ("gradient", True))),
    "sloping mesh": Case(slope, 3, settings=(("cell", 0.05),)),
    "a mesh's height": Case(lambda: heights(slope()), 2, settings=(("cell", 0.05),)),
    "a rough cloud's height": Case(lambda: heights(volume()), 2),
    "z onto points": Case(lambda: heights(volume()), 3, target=probes),
    "scaled terrain": Case(
        terrain,
        3,
        settings=(("cell", 0.1), ("axis_scales", (1, 1, 2))),
        as_command_line=(("dims", 3),),
    ),
    "two scales": Case(volume, 2, target=probes, settings=(("axis_scales", (1, 2)),)),
    "terrain onto points": Case(terrain, 3, target=probes, settings=(("outside", "extrapolate"),)),
    "curved surface": Case(ball, 3, "surface", bare_ball),
    "volume onto a surface": Case(volume, 3, target=bare_ball),
    "lattice": Case(lattice, 2, "patch"),
    "dumped raster": Case(dumped, 2, as_command_line=(("own_grid", True), ("smooth", False))),
    "cell data": Case(cells, 2),
    "several fields": Case(several, 3, target=probes, fields=("f", "f_error", "wind")),
    "integers": Case(counted, 2, fields=("count",), settings=(("fields", ("count",)),)),
    "itself": Case(holed, 3, "surface", holed, as_command_line=(("smooth", False),)),
}


def flags(settings):
    for name, value in settings.items():
        yield "--field" if name == "fields" else f"--{name.replace('_', '-')}"
        yield from () if value is True else np.atleast_1d(value)


def by_filter(samples, target, settings):
    algorithm = GridFilter() if target is None else ApproximateFilter()
    algorithm.SetInputData(samples if target is None else target)
    if target is not None:
        algorithm.SetSourceData(samples)
    for name, value in settings.items():
        getattr(algorithm, SETTERS[name])(value)
    output = pv.wrap(algorithm.Run())
    return output, algorithm.GetNotes(), algorithm.GetOutcome().plan.settings


def by_accessor(samples, target, settings):
    options = {"names" if name == "fields" else name: value for name, value in settings.items()}
    if target is None:
        return samples.amls.grid(**options)
    return target.amls.approximate(samples, **options)


@pytest.fixture
def session():
    session = Session()
    yield session
    assert session.close(60)


def shown(session):
    settle(session)
    assert session.hub.problem is None
    return session.outcome.subject.result


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_all_four_choose_alike(case, tmp_path, session, capsys, caplog):
    samples, settings = case.samples(), {"method": "mls", **dict(case.settings)}
    target = samples if case.target is case.samples else case.target and case.target()
    files = [tmp_path / f"samples.{ENDINGS[type(samples)]}"]
    samples.save(files[0])
    if target is not None:
        files.append(files[0] if target is samples else tmp_path / "target.vtp")
        target.save(files[1])

    command, out = ("grid", "out.vti") if target is None else ("map", "out.vtp")
    saving = ("--save-recipe", tmp_path / "settled.json")
    told = report(capsys, command, *files, tmp_path / out, *flags(settings), *saving)
    written = pv.read(tmp_path / out)

    recipe = jobs.Recipe(jobs.Source(files[0]), **settings)
    if target is not None:
        recipe = jobs.Recipe(recipe.source, target=jobs.Source(files[1]), **settings)
    recipe.save(tmp_path / "open.json")
    session.open_recipe(tmp_path / "open.json", lambda path: None)
    window = shown(session)

    settings |= dict(case.as_command_line)
    filtered, notes, chosen = by_filter(samples, target, settings)
    with caplog.at_level(logging.INFO, "amls_viz"):
        accessed = by_accessor(samples, target, settings)

    for settled in (jobs.Recipe.load(tmp_path / "settled.json"), window.recipe, chosen):
        assert (settled.fields, settled.dims) == (case.fields, case.dims)
    for said in (told["notes"], window.notes, notes, caplog.messages):
        domains = [name for name, words in DOMAIN_NOTES.items() if words in " ".join(said)]
        assert (domains or ["space"]) == [case.domain]
    assert np.isfinite(written[case.fields[0]]).sum() >= 30
    # A job keeps the target's own array under another name, where a filter replaces it.
    names = set(written.point_data) - {"f_original"}
    for output in (pv.wrap(window.output), filtered, accessed):
        assert type(output) is type(written)
        assert_allclose(output.points, written.points, atol=1e-12)
        assert set(output.point_data) - {"f_original"} == names
        for name in names:
            assert_allclose(output[name], written[name], rtol=1e-9, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("name", ["terrain", "volume", "dumped raster"])
def test_the_window_opens_a_cloud_with_the_same_field_and_dimensions(name, tmp_path, session):
    CASES[name].samples().save(tmp_path / "a.vtp")
    opened = []
    session.open(tmp_path / "a.vtp", then=opened.append)
    settle(session)
    assert (opened[0].recipe.fields, opened[0].recipe.dims) == (("f",), CASES[name].dims)


def test_unasked_a_filter_takes_every_floating_point_array_and_a_job_the_evident_one(tmp_path):
    samples = counted()
    samples["g"] = samples["f"] + 1
    samples.save(tmp_path / "a.vtp")
    result = jobs.run(jobs.Recipe(jobs.Source(tmp_path / "a.vtp"), method="shepard"))
    assert result.recipe.fields == ("f",)
    assert by_filter(samples, None, {"method": "shepard"})[2].fields == ("f", "g")


def test_unasked_a_filter_lays_a_new_grid_over_a_dumped_raster():
    assert dumped().amls.grid(method="shepard").spacing[0] == pytest.approx(0.05)
    assert dumped().amls.grid(method="shepard", own_grid=True).spacing[0] == pytest.approx(0.09)


def test_onto_itself_auto_keeps_known_values_and_a_named_method_gives_its_own():
    samples = volume()
    samples["f"] += np.random.default_rng(4).normal(0, 0.1, 200)
    samples["f"][:20] = np.nan
    filled = samples.amls.approximate(error=False, outside="extrapolate")["f"]
    assert_array_equal(filled[20:], samples["f"][20:])
    assert np.isfinite(filled).all()
    smoothed = samples.amls.approximate(method="mls", error=False)["f"]
    assert_allclose(smoothed, av.fit(samples.points, samples["f"], "mls")(samples.points))
    assert np.abs(smoothed - samples["f"])[20:].max() > 0.05
