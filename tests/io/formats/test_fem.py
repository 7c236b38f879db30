"""Gmsh, Abaqus and Nastran."""

import meshio
import numpy as np
import pytest

from amls_viz import io
from tests.io import mesh_files as made
from tests.io.helpers import cut, noted, read, refusal, save
from tests.io.mesh_files import CUBES, POINTS, heat, measure, rows


@pytest.mark.parametrize("maker", [made.gmsh, made.abaqus, made.nastran])
def test_boundary_elements_are_no_part_of_a_solid(tmp_path, capfd, maker):
    data = io.read(maker(tmp_path))
    assert data.points.tolist() == POINTS.tolist()
    assert measure(data) == pytest.approx([1, 1])
    assert noted(data, "Boundary elements", "1")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("layer", "time"), [(None, 1.5), ("0.5", 0.5)])
def test_gmsh_values_go_by_their_tags_and_times(tmp_path, layer, time):
    data = io.read(made.gmsh(tmp_path), io.ReadOptions(layer=layer))
    assert data.fields["heat"] == pytest.approx(heat(POINTS, time))


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_binary_gmsh(tmp_path, version):
    mesh = meshio.Mesh(POINTS, [("hexahedron", CUBES)], {"u": POINTS * 2}, {"p": [[3.0, 4.0]]})
    meshio.gmsh.write(tmp_path / "bar.msh", mesh, version, binary=True)
    data = io.read(tmp_path / "bar.msh")
    assert data.fields["u"] == pytest.approx(data.points * 2)
    assert data.cell_fields["p"].tolist() == [3, 4]


def test_gmsh_4_with_values_on_some_nodes_and_elements(tmp_path):
    data = read(
        tmp_path,
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 3 2 9\n2 1 0 3\n9\n2\n5\n"
        "0 0 0\n1 0 0\n0 1 0\n$EndNodes\n$Elements\n2 2 4 6\n1 1 1 1\n6 9 2\n2 1 2 1\n4 9 2 5\n"
        '$EndElements\n$NodeData\n1\n"u"\n1\n0\n3\n0\n1\n2\n2 20\n9 90\n$EndNodeData\n'
        '$ElementData\n1\n"p"\n1\n0\n3\n0\n1\n1\n4 0.5\n$EndElementData\n',
        "plate.msh",
    )
    assert data.fields["u"] == pytest.approx([90, 20, np.nan], nan_ok=True)
    assert data.cell_fields["p"].tolist() == [0.5]


def test_an_element_of_two_physical_groups_counts_once(tmp_path):
    cells = rows([[5, 2, group, 1, *cube + 1] for group in (1, 2) for cube in CUBES], " ", True)
    text = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n12\n{rows(POINTS, ' ', True)}$EndNodes\n"
    data = read(tmp_path, f"{text}$Elements\n4\n{cells}$EndElements\n", "bar.msh")
    assert measure(data) == pytest.approx([1, 1])


def test_abaqus_instances_are_moved_and_then_turned(tmp_path):
    nodes = rows(POINTS, ", ", True).splitlines(True)
    save(tmp_path, "".join(nodes[6:]), "more.inp")
    text = (
        f"*Part, name=Bar\n*Node\n** first\n{''.join(nodes[:6])}*Node, input=more.inp\n"
        f"*Element, type=C3D8RT\n{rows(CUBES + 1, ', ', True)}*End Part\n*Assembly, name=A\n"
        "*Instance, name=one, part=Bar\n*End Instance\n"
        "*Instance, name=two, part=Bar\n10., 0., 0.\n0, 0, 0, 0, 0, 1, 90\n*End Instance\n"
        "*End Assembly\n*Step\n*Node Output\nU\n*End Step\n"
    )
    x, y, z = POINTS.T
    turned = np.column_stack([-y, x + 10, z])
    assert read(tmp_path, text, "a.inp").points == pytest.approx(np.vstack([POINTS, turned]))
    assert read(tmp_path, text, "a.inp", layer="two").points == pytest.approx(turned)


def test_a_wedge_has_a_positive_volume(tmp_path):
    nodes = rows(POINTS[[0, 4, 1, 3, 7, 2]], ",", True)
    data = read(tmp_path, f"*NODE\n{nodes}*ELEMENT,TYPE=C3D6\n1,1,2,3,4,5,6\n", "a.inp")
    assert measure(data) == pytest.approx([0.5])


def test_nastran_fields_of_every_width(tmp_path):
    large = f"GRID*   {1:<16}{'':16}{'1.5+1':<16}{'-2.5-1':<16}\n*       3.D0\n"
    text = f"$ no header\n{large}GRID,2,,1.,2.\ngrid\t3\t\t4.\t5.\t6.\nCTRIA3,1,,1,2,3,45.\n"
    data = read(tmp_path, text, "a.bdf")
    assert data.points.tolist() == [[15, -0.25, 3], [1, 2, 0], [4, 5, 6]]
    assert data.mesh.GetNumberOfCells() == 1


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("GRID,1,7,1.,90.,0.\n", "a.bdf", "coordinate system 7"),
        ("*NODE\n1,0,0\n9,8,0\n*NGEN\n1,9\n", "a.inp", "NGEN"),
        ("*INCLUDE, INPUT=gone.inp\n", "a.inp", "gone.inp"),
        ("*INCLUDE, INPUT=a.inp\n", "a.inp", "includes itself"),
        ("BEGIN BULK\n", "a.bdf", "ENDDATA"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, name, cause):
    assert cause in refusal(save(tmp_path, text, name))


@pytest.mark.parametrize("maker", [made.gmsh, made.nastran])
def test_a_cut_file_is_refused(tmp_path, maker):
    assert "damaged" in refusal(cut(maker(tmp_path), 0.9))
