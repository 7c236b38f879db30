import json
from pathlib import Path

import pytest
import pyvista as pv
from numpy.testing import assert_allclose

import amls_viz as av
from amls_viz.core.methods.catalog import METHOD_NAMES, method_class
from amls_viz.core.options import options_of
from tests.filters.helpers import FIXED, cloud, examples, image, side, wall, wave

NAME = "<b>é</b>"


def weighted(time):
    samples = cloud(flat=True, function=lambda points: time + wave(points))
    samples["w"] = 1 + samples.points[:, 0]
    return samples


@pytest.fixture(scope="module")
def library():
    """Made before ParaView starts, so that its children find the kernels compiled."""
    samples, later, centres = cloud(flat=True, function=wave), weighted(2), image().cell_centers()
    fields = {
        "grid": av.fit(samples.points[:, :2], samples["f"], bounds=(None, 0.5)),
        "later": av.fit(
            later.points[:, :2], later["f"], FIXED, weights=later["w"], axis_scales=(1, 2)
        ),
        "cells": av.fit(centres.points, wave(centres.points), FIXED, domain=av.Patch((2, 2, 3))),
    }
    wall().amls.approximate(method="shepard")
    samples.amls.grid(gradient=True)
    return fields


@pytest.fixture(scope="module")
def seen(machine, library):
    plugin, home = machine.install("paraview", "pvpython"), machine.home
    assert plugin == home / ".config/ParaView/Plugins/amls_viz_paraview.py"
    samples, box = cloud(flat=True, function=wave), image()
    samples["site"], box.cell_data["c"] = ["a"] * 200, wave(box.cell_centers().points)
    samples.save(home / "samples é.vtp")
    box.save(home / "box.vti")
    axes = box.cast_to_rectilinear_grid()
    axes["f"] = wave(axes.points)
    axes.save(home / "box.vtr")
    wall().split_bodies().save(home / "wall.vtm")
    for time in (1, 2):
        weighted(time).save(home / f"step{time}.vtp")
    steps = "".join(f'<DataSet timestep="{time}" file="step{time}.vtp"/>' for time in (1, 2))
    series = f'<VTKFile type="Collection"><Collection>{steps}</Collection></VTKFile>'
    (home / "series.pvd").write_text(series)
    (home / "manual.py").write_text("".join(examples("paraview.md")))
    machine.share_compiled_kernels()
    machine.run("pvpython", Path(__file__).with_name("in_paraview.py"), plugin)
    return json.loads((home / "seen.json").read_text())


def output(seen, name):
    assert seen[name]["messages"] == ""
    return seen[name]["output"]


def test_the_grid_has_the_librarys_numbers_and_can_be_saved(seen, library, machine):
    saved, field = pv.read(machine.home / "grid.vti"), library["grid"]
    assert (saved.dimensions, saved.origin) == ((8, 6, 1), (0.0625, 0.3125, 0))
    nodes = saved.points[:, :2]
    assert_allclose(saved["f"], field(nodes), atol=1e-12)
    assert_allclose(saved["f_error"], field.error(nodes), atol=1e-12)
    assert_allclose(saved["f_gradient"][:, :2], field.gradient(nodes), atol=1e-12)
    assert saved["vtkValidPointMask"].all()
    notes = "\n".join(output(seen, "grid")["notes"])
    assert "f: 200 samples, hold-out RMSE" in notes
    assert "Passed over text: 'site'" in notes


def test_blocks_are_filled_along_their_surface_and_the_input_is_untouched(seen):
    blocks = zip(
        output(seen, "wall"), output(seen, "wall's input"), wall().split_bodies(), strict=True
    )
    for filled, given, block in blocks:
        assert filled["type"] == "vtkUnstructuredGrid"
        assert_allclose(filled["points"]["f"], side(block), atol=1e-6)
        assert_allclose(given["points"]["f"], block["f"])


def test_local_scales(seen):
    assert_allclose(output(seen, "scales")["points"]["local_scale"], (0.25 * 0.3 * 0.3) ** (1 / 3))


def test_residuals_of_a_chosen_cell_array(seen, library):
    cells = output(seen, "residuals")["cells"]
    assert list(cells) == ["c", NAME, f"{NAME}_residual"]
    assert_allclose(cells[f"{NAME}_residual"], library["cells"].residuals, atol=1e-12)


@pytest.mark.parametrize("file", ["samples é.vtp", "box.vtr"])
def test_markup_in_any_name_is_text(seen, file):
    found = output(seen, f"markup in {file}")
    assert len(found["points"]['<a> & "b"_residual']) == found["count"] > 0


def test_a_later_time_step_with_the_advanced_settings(seen, library):
    mapped = output(seen, "later")
    assert (mapped["type"], list(mapped["cells"])) == ("vtkImageData", ["c", NAME])
    assert_allclose(mapped["points"]["f"], library["later"](image().points[:, :2]), atol=1e-12)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("bad option", ["neighbors", "'many'"]),
        ("no interpreter", ["/no/such/python", "amls-viz plugin install paraview"]),
        ("failing child", ["No module named 'amls_viz'", "amls-viz plugin install paraview"]),
    ],
)
def test_a_failure_gives_one_message_and_an_empty_output(seen, case, words):
    (message,) = seen[case]["messages"].splitlines()
    assert all(word in message for word in words)
    assert seen[case]["output"]["count"] == 0


def test_abort_leaves_no_process_and_no_file(seen, machine):
    assert (len(seen["aborted"]["running"]), seen["aborted"]["left"]) == (1, [])
    assert output(seen, "aborted")["count"] == 0
    assert machine.leftovers() == []


def test_the_menu_has_the_filters_and_the_panel_every_option(seen):
    names = ("AMLSApproximate", "AMLSGrid", "AMLSLocalScales", "AMLSResiduals")
    assert seen["menus"] == dict.fromkeys(names, "AMLS")
    for method in METHOD_NAMES:
        for option in options_of(method_class(method)):
            assert (method.title() + option.name.title() in seen["properties"]) != option.hidden


def test_the_manuals_example_prints_what_it_says(seen, machine):
    said = examples("paraview.md")[-1].rsplit("  # ")[-1]
    assert (machine.home / "printed.txt").read_text().split() == said.split()


def test_conserved_loads_keep_their_total(seen):
    total = cloud(flat=True, function=wave)["f"].sum()
    assert sum(output(seen, "loads")["points"]["f"]) == pytest.approx(total, rel=1e-9)
