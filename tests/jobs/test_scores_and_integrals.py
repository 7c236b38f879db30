import numpy as np
import pytest
import pyvista as pv

import amls_viz as av
from amls_viz import io
from amls_viz.core.methods.catalog import METHOD_NAMES
from amls_viz.vtk_common import convert
from tests.jobs.helpers import polygon_file, refusal, report, scatter, succeed, table


def test_check_gives_each_methods_own_hold_out_error_best_first(tmp_path, capsys):
    x, y = scatter(200)
    values = np.sin(x / 2) * y
    source = table(tmp_path / "s.csv", x=x, y=y, f=values)
    scores = report(capsys, "check", source, "--method", "mls", "--degree", 1)["scores"]
    errors = {score["name"]: score["rmse"] for score in scores}
    assert set(errors) == {"auto", *METHOD_NAMES, "yours"}
    assert [*errors.values()] == sorted(errors.values())
    for name, method in (("shepard", av.Shepard()), ("yours", av.Mls(degree=1))):
        residuals = av.fit(np.c_[x, y], values, method).residuals
        assert errors[name] == pytest.approx(np.sqrt(np.mean(residuals**2)))


@pytest.mark.parametrize(
    ("region", "area", "integral"),
    [("hull", 100, 2500), ("extent", 8, 32), ("polygon", 15, 64 - 2.25)],
)
def test_integrate_is_exact_for_a_polynomial(tmp_path, capsys, region, area, integral):
    x, y = scatter()
    source = table(tmp_path / "s.csv", x=x, y=y, f=x * y)
    ring, hole = [(0, 0), (4, 0), (4, 4), (0, 4)], [(1, 1), (2, 1), (2, 2), (1, 2)]
    flags = {
        "hull": (),
        "extent": ("--extent", 0, 1, 4, 3),
        "polygon": ("--over", polygon_file(tmp_path / "p.geojson", ring, hole)),
    }
    found = report(capsys, "integrate", source, *flags[region])["fields"]["f"]
    expected = {"integral": integral, "mean": integral / area, "measure": area}
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_integrate_over_a_tilted_surface(tmp_path, capsys):
    corners = np.stack(np.meshgrid(np.arange(11.0), np.arange(11.0)), -1).reshape(-1, 2)
    quads = np.flatnonzero((corners < 10).all(axis=1))[:, None] + [0, 1, 12, 11]
    roof = convert.polygons(np.c_[corners, corners[:, 0]], np.full(100, 4), quads.ravel())
    io.write(tmp_path / "roof.vtp", roof)
    x, y = scatter()
    source = table(tmp_path / "s.csv", x=x, y=y, z=x, f=y)
    found = report(capsys, "integrate", source, "--over", tmp_path / "roof.vtp")["fields"]["f"]
    assert [found["measure"], found["mean"]] == pytest.approx([100 * np.sqrt(2), 5])


def test_areas_of_longitude_and_latitude_are_in_square_metres(tmp_path, capsys):
    lon, lat = scatter(low=(10, 59), high=(14, 62))
    source = table(tmp_path / "s.csv", lon=lon, lat=lat, f=0 * lon + 3)
    found = report(capsys, "integrate", source, "--extent", 11, 60, 13, 61)["fields"]["f"]
    on_a_sphere = 6371e3**2 * np.radians(2) * np.diff(np.sin(np.radians([60, 61])))[0]
    assert found["integral"] == pytest.approx(3 * on_a_sphere, rel=0.01)
    succeed("integrate", source)
    assert "convex hull" in capsys.readouterr().out
    assert "one out" in refusal(
        capsys, "integrate", source, "--over", source, "--extent", 0, 0, 1, 1
    )


def test_cell_data_of_a_solid_is_integrated_up_to_its_walls(tmp_path, capsys):
    block = pv.ImageData(dimensions=(4, 4, 4))
    block.cell_data["f"] = block.cell_centers().points[:, 0]
    block.save(tmp_path / "block.vti")
    found = report(capsys, "integrate", tmp_path / "block.vti")
    assert found["region"] == "the samples' own cells"
    assert found["fields"]["f"]["integral"] == pytest.approx(27 * 1.5)


def test_an_extent_across_the_date_line_is_explained_and_then_works(tmp_path, capsys):
    lon, lat = scatter(low=(175, -5), high=(185, 5))
    source = table(tmp_path / "s.csv", lon=(lon + 180) % 360 - 180, lat=lat, f=lon)
    assert "XMAX is 184" in refusal(capsys, "integrate", source, "--extent", 178, -1, -176, 1)
    found = report(capsys, "integrate", source, "--extent", 178, -1, 184, 1)
    assert found["fields"]["f"]["mean"] == pytest.approx(181, abs=0.01)


@pytest.mark.parametrize(
    ("extent", "share", "mean"),
    [
        ((), 1, 1 / 3),
        ((-180, -90, 180, 90), 1, 1 / 3),
        ((0, 0, 360, 30), 1 / 4, 1 / 12),
        ((150, 0, 240, 30), 1 / 16, 1 / 12),
    ],
)
def test_samples_all_over_the_globe_are_integrated(tmp_path, capsys, extent, share, mean):
    lon, sine = scatter(1500, low=(-180, -1), high=(180, 1))
    source = table(tmp_path / "s.csv", lon=lon, lat=np.degrees(np.arcsin(sine)), f=sine**2)
    flags = ("--extent", *extent) if extent else ()
    found = report(capsys, "integrate", source, *flags)["fields"]["f"]
    assert [found["measure"], found["mean"]] == pytest.approx([5.1e14 * share, mean], rel=0.01)
