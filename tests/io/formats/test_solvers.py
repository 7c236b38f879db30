"""Exodus, CGNS, EnSight, OpenFOAM, Fluent, Tecplot and glTF."""

import shutil

import numpy as np
import pytest

from amls_viz import io
from tests.io import mesh_files as made
from tests.io.helpers import cut, noted, read, refusal
from tests.io.mesh_files import heat, measure


@pytest.mark.parametrize(
    ("maker", "time"), [(made.exodus, 1.5), (made.ensight, 1.5), (made.cgns, 0), (made.tecplot, 0)]
)
def test_each_node_and_each_volume_counts_once(tmp_path, maker, time):
    data = io.read(maker(tmp_path))
    assert sorted(data.points.tolist()) == sorted(made.POINTS.tolist())
    assert data.fields["heat"] == pytest.approx(heat(data.points, time))
    assert measure(data) == pytest.approx([1, 1])
    assert noted(data, "Time 1.5") == bool(time)


@pytest.mark.parametrize(
    ("maker", "name", "time"), [(made.openfoam, "heat", 1.5), (made.fluent, "TEMPERATURE", 0)]
)
def test_finite_volumes_keep_their_values_in_the_cells(tmp_path, maker, name, time):
    data = io.read(maker(tmp_path))
    assert data.cell_fields[name] == pytest.approx(heat(made.CENTRES, time))
    assert name not in data.fields
    assert measure(data) == pytest.approx([1, 1])


def test_a_decomposed_case_is_read_from_its_processors(tmp_path):
    made.openfoam(tmp_path / "processor0")
    path = made.openfoam(tmp_path)
    shutil.rmtree(tmp_path / "1.5")
    assert io.read(path).cell_fields["heat"] == pytest.approx(heat(made.CENTRES, 1.5))


@pytest.mark.parametrize(
    "maker", [made.exodus, made.ensight, lambda folder: made.tecplot(folder, times=made.TIMES)]
)
def test_layer_chooses_a_time(tmp_path, maker):
    data = io.read(maker(tmp_path), io.ReadOptions(layer="0.5"))
    assert len(data.points) == 12
    assert data.fields["heat"] == pytest.approx(heat(data.points, 0.5))


def test_layer_chooses_a_side_set(tmp_path):
    data = io.read(made.exodus(tmp_path), io.ReadOptions(layer="inlet"))
    assert data.points[:, 0].tolist() == [0] * 4
    assert data.cell_fields["load"].tolist() == [7]


def test_a_side_set_is_read_if_nothing_else_has_values(tmp_path):
    data = io.read(made.exodus(tmp_path, nodal=False))
    assert len(data.points) == 12
    assert data.cell_fields["load"] == pytest.approx([np.nan, np.nan, 7], nan_ok=True)


@pytest.mark.parametrize("maker", [made.gltf, made.glb])
def test_gltf_is_placed_and_sewn(tmp_path, maker):
    data = io.read(maker(tmp_path))
    assert sorted(data.points.tolist()) == [[5, 0, 0], [5, 1, 0], [6, 0, 0], [6, 1, 0]]
    assert measure(data) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("maker", "part", "keep"),
    [
        (made.exodus, "bar.exo", 0.95),
        (made.cgns, "bar.cgns", 0.9),
        (made.ensight, "bar.geo", 0.45),  # This one crashes VTK.
        (made.ensight, "bar.heat1", 0.45),
        (made.openfoam, "1.5/heat", 0.8),
        (made.fluent, "bar.cas", 0.45),
        (made.tecplot, "bar.tec", 0.95),
        (made.glb, "square.glb", 0.95),
    ],
)
def test_a_cut_file_is_refused_quietly(tmp_path, capfd, maker, part, keep):
    path = maker(tmp_path)
    cut(tmp_path / part, keep)
    assert "damaged" in refusal(path)
    assert capfd.readouterr() == ("", "")


def test_reading_can_be_cancelled(tmp_path):
    asked = []

    def progress(share):
        asked.append(share)
        if len(asked) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        io.read(made.exodus(tmp_path), progress=progress)
    assert asked == [0, 0]


def test_tecplot_points_keep_their_digits_under_any_names(tmp_path):
    text = 'VARIABLES = "T", "north [m]", "east [m]"\nZONE\n1 6000000.125 5.25\n2 6000001.125 6.5\n'
    data = read(tmp_path, text, "points.dat")
    assert data.points.tolist() == [[5.25, 6000000.125], [6.5, 6000001.125]]
    assert data.fields["T"].tolist() == [1, 2]


def test_tecplot_blocks_share_variables_and_repeat_numbers(tmp_path):
    layout = "I=3, J=2, DATAPACKING=BLOCK, VARLOCATION=([4]=CELLCENTERED), STRANDID=1"
    data = read(
        tmp_path,
        f'TITLE="plate"\nVARIABLES="X"\n"Y"\n"u" "p"\nZONE T="a zone" {layout}\nSOLUTIONTIME=1\n'
        "0 1 3 0 1 3\n3*0, 3*2\n6*0\n0 0\n# later\n"
        f'ZONE T="a zone" {layout}, SOLUTIONTIME=2, VARSHARELIST=([1-2]=1)\n1 2 3 4 5 6D0\n7 8\n',
        "plate.dat",
    )
    assert data.points[:, :2].tolist() == [[x, y] for y in (0, 2) for x in (0, 1, 3)]
    assert data.fields["u"].tolist() == [1, 2, 3, 4, 5, 6]
    assert data.cell_fields["p"].tolist() == [7, 8]
    assert measure(data) == pytest.approx([2, 4])
