"""PLY, PCD, E57, STL and OBJ."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.util.numpy_support import vtk_to_numpy

from amls_viz import io
from tests.io.helpers import cut, lines, noted, read, refusal, save

POINTS = np.add([[0, 0, 1], [1, 0, 2], [1, 1, 3], [0, 1, 4], [2, 2, 5]], [5e5, 5e6 + 0.001, 0])
FACES = [[0, 1, 2], [0, 1, 2, 3], [2, 3, 4], [1, 2, 4]]


def faces_of(data):
    cells = data.mesh.GetPolys()
    corners = vtk_to_numpy(cells.GetConnectivityArray())
    return [
        face.tolist() for face in np.split(corners, vtk_to_numpy(cells.GetOffsetsArray())[1:-1])
    ]


def ply(form):
    header = (
        f"ply\nformat {form} 1.0\ncomment by a test\nelement vertex 5\nproperty uchar red\n"
        "property double x\nproperty double y\nproperty float64 z\nproperty float scalar_heat\n"
        "element face 4\nproperty list uchar int vertex_indices\nproperty float load\nend_header\n"
    )
    rows = [("Bdddf", [9, *point, i / 2]) for i, point in enumerate(POINTS.tolist())]
    rows += [(f"B{len(face)}if", [len(face), *face, i]) for i, face in enumerate(FACES)]
    if form == "ascii":
        return (header + "".join(" ".join(map(str, row)) + "\n" for _, row in rows)).encode()
    order = "<" if "little" in form else ">"
    return header.encode() + b"".join(struct.pack(order + layout, *row) for layout, row in rows)


PLY_FORMS = ["ascii", "binary_little_endian", "binary_big_endian"]


@pytest.mark.parametrize("form", PLY_FORMS)
def test_ply_keeps_properties_and_mixed_faces(tmp_path, form):
    data = read(tmp_path, ply(form), "a.ply")
    assert_array_equal(data.points, POINTS)
    assert faces_of(data) == FACES
    assert (data.fields["scalar_heat"].tolist(), data.labels) == ([0, 0.5, 1, 1.5, 2], ("red",))
    assert data.cell_fields["load"].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("form", PLY_FORMS)
@pytest.mark.parametrize("count", [b"4", b"6", b"99999999999999"])
def test_ply_with_a_wrong_count_is_refused(tmp_path, form, count):
    assert "damaged" in refusal(
        save(tmp_path, ply(form).replace(b"vertex 5", b"vertex " + count), "a.ply")
    )


def pcd(form):
    header = (
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z _ rgb normal\nSIZE 8 8 8 1 4 4\nTYPE F F F U F F\n"
        f"COUNT 1 1 1 2 1 3\nWIDTH 5\nHEIGHT 1\nPOINTS 5\nDATA {form}\n"
    ).encode()
    colour = np.uint32(0x102030).view(np.float32)
    if form == "ascii":
        return header + lines(f"{{}} {{}} {{}} 0 0 {colour:.9g} 0 0 1", POINTS).encode()
    rest = np.zeros((5, 2), "u1"), np.full(5, colour), np.tile(np.float32([0, 0, 1]), (5, 1))
    columns = [*POINTS.T, *rest]
    if form == "binary":
        return header + b"".join(column[row].tobytes() for row in range(5) for column in columns)
    plain = b"".join(column.tobytes() for column in columns)
    runs = [plain[:-48][start : start + 32] for start in range(0, len(plain) - 48, 32)]
    # The last four normals are one overlapping copy of 48 bytes, from 12 bytes back.
    packed = b"".join(bytes([len(run) - 1]) + run for run in runs) + bytes([7 << 5, 48 - 9, 11])
    return header + struct.pack("<II", len(packed), len(plain)) + packed


PCD_FORMS = ["ascii", "binary", "binary_compressed"]


@pytest.mark.parametrize("form", PCD_FORMS)
def test_pcd_unpacks_colours_and_vectors(tmp_path, form):
    data = read(tmp_path, pcd(form), "a.pcd")
    assert_array_equal(data.points, POINTS)
    assert [data.fields[name][4] for name in ("red", "green", "blue")] == [0x10, 0x20, 0x30]
    assert data.fields["normal"].tolist() == [[0, 0, 1]] * 5


def test_pcd_whose_copy_points_before_the_start_is_refused(tmp_path):
    assert "unpack" in refusal(save(tmp_path, pcd("binary_compressed")[:-1] + b"\xff", "a.pcd"))


def stl(binary):
    triangles = POINTS[[[0, 1, 2], [0, 2, 3]]]
    if binary:
        facets = (struct.pack("<12fH", 0, 0, 1, *corners.ravel(), 0) for corners in triangles)
        return b"solid, but binary".ljust(80) + struct.pack("<I", 2) + b"".join(facets)
    facets = (
        f"facet normal 0 0 1\nouter loop\n{lines(' vertex {} {} {}', corners)}endloop\nendfacet\n"
        for corners in triangles
    )
    return f"solid vertex 1\n{''.join(facets)}endsolid\n".encode()


def test_stl_joins_corners_and_keeps_what_precision_it_has(tmp_path):
    text, binary = (read(tmp_path, stl(binary), "a.stl") for binary in (False, True))
    assert_array_equal(text.points, POINTS[:4])
    assert faces_of(text) == faces_of(binary) == [[0, 1, 2], [0, 2, 3]]
    assert noted(binary, "single precision", "0.5")


def test_obj_keeps_its_vertices_in_order_across_texture_seams(tmp_path):
    content = (
        "# a test\n"
        + lines("v {} {} {}", POINTS[:4])
        + "vt 0 0\nvt 1 1\nvn 0 0 1\nf 1/1/1 2/2/1 3/1/1\nf -4//1 -3//1 \\\n -2//1 -1//1\n"
        + lines("v {} {} {} 1", POINTS[4:])
        + "f 3/2 4/2 -1/2\nf 2 3 5"
    )
    data = read(tmp_path, content, "a.obj")
    assert_array_equal(data.points, POINTS)
    assert faces_of(data) == FACES
    assert "not among its 5" in refusal(save(tmp_path, content + " 6", "a.obj"))


FILES = {
    **{f"{form}.ply": ply(form) for form in PLY_FORMS},
    **{f"{form}.pcd": pcd(form) for form in PCD_FORMS},
    "text.stl": stl(False),
    "binary.stl": stl(True),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("keep", [0.1, 0.6, 0.8, 0.96])
def test_a_cut_file_is_refused(tmp_path, name, keep):
    assert "cut short" in refusal(cut(save(tmp_path, FILES[name], name), keep))


@pytest.mark.parametrize("name", ["ascii.ply", "ascii.pcd", "text.stl"])
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("ascii", "\r")]
)
def test_an_editor_may_have_saved_it_again(tmp_path, name, encoding, end):
    content = FILES[name].decode().replace("\n", end).encode(encoding)
    assert_array_equal(read(tmp_path, content, name).points[:4], POINTS[:4])


def test_e57_scans_are_posed_and_joined(tmp_path):
    import pye57

    local = POINTS - POINTS[0]
    scan = dict(zip(("cartesianX", "cartesianY", "cartesianZ"), local.T.copy(), strict=True))
    with pye57.E57(str(tmp_path / "a.e57"), "w") as file:
        file.write_scan_raw({**scan, "cartesianInvalidState": np.int8([0, 0, 0, 0, 2])}, name="one")
        quarter_turn = np.sqrt([0.5, 0, 0, 0.5])
        file.write_scan_raw(
            {**scan, "intensity": np.arange(5.0)},
            name="two",
            rotation=quarter_turn,
            translation=POINTS[0],
        )
    data = io.read(tmp_path / "a.e57")
    turned = local[:, [1, 0, 2]] * [-1, 1, 1] + POINTS[0]
    assert_allclose(data.points, np.vstack([local[:4], turned]), rtol=0, atol=1e-6)
    assert_array_equal(data.fields["intensity"], [np.nan] * 4 + [0, 1, 2, 3, 4])
    assert len(io.read(tmp_path / "a.e57", io.ReadOptions(layer="two")).points) == 5
    assert "damaged" in refusal(cut(tmp_path / "a.e57", 0.6))


def test_e57_values_marked_invalid_are_missing(tmp_path):
    import pye57
    from pye57 import libe57

    stored = {f"cartesian{axis}": [1, 2, 3] for axis in "XYZ"}
    stored |= {"intensity": [5, 0, 7], "isIntensityInvalid": [0, 1, 0]}
    stored |= {"colorRed": [0, 8, 9], "isColorInvalid": [1, 0, 0]}
    arrays = {name: np.array(values, float) for name, values in stored.items()}
    with pye57.E57(str(tmp_path / "a.e57"), "w") as file:
        image = file.image_file
        record, scan = libe57.StructureNode(image), libe57.StructureNode(image)
        buffers = libe57.VectorSourceDestBuffer()
        for name, array in arrays.items():
            record.set(name, libe57.IntegerNode(image, 0, 0, 255))
            buffers.append(libe57.SourceDestBuffer(image, name, array, 3, True, True))
        points = libe57.CompressedVectorNode(image, record, libe57.VectorNode(image, True))
        scan.set("points", points)
        file.data3d.append(scan)
        writer = points.writer(buffers)
        writer.write(3)
        writer.close()
    data = io.read(tmp_path / "a.e57")
    assert_array_equal(data.fields["intensity"], [5, np.nan, 7])
    assert_array_equal(data.fields["red"], [np.nan, 8, 9])
