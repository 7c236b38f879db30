"""GPX, KML and DXF, and the kinds of JSON."""

import json
import zipfile

import pytest
from numpy.testing import assert_array_equal

from amls_viz import io
from tests.io.gis_files import dxf, entity, gpx, kml
from tests.io.helpers import cut, noted, read, refusal, samples

WALK = [[8, 47, 400.5], [8.5, 48, 401.5], [9, 49, 402.5]]
SPOTS = [entity("POINT", "spots", at) for at in WALK]


def test_gpx_gives_its_fullest_layer(tmp_path):
    data = io.read(path := gpx(tmp_path))
    assert_array_equal(samples(data), WALK)
    assert data.geographic
    assert list(data.fields) == ["ele"]
    assert noted(data, "'waypoints'", "--layer")
    assert_array_equal(samples(io.read(path, io.ReadOptions(layer="waypoints"))), [[7, 46, 9]])


@pytest.mark.parametrize("form", ["{}", "<s:TrackPointExtension>{}</s:TrackPointExtension>"])
def test_gpx_keeps_a_sounders_depth(tmp_path, form):
    depth = form.format("<s:Depth>7.5</s:Depth>")
    data = io.read(gpx(tmp_path, each=f'<extensions xmlns:s="urn:sounder">{depth}</extensions>'))
    assert data.fields["s_Depth"].tolist() == [7.5] * 3


def test_kml_gives_the_points_of_every_folder_and_its_polygons_as_a_mask(tmp_path):
    data = io.read(path := kml(tmp_path))
    assert_array_equal(data.points, WALK)
    assert data.geographic
    assert data.text["Name"].tolist() == ["a", "b", "c"]
    assert noted(data, "1 polygons", "left out")
    assert_array_equal(io.read(path, io.ReadOptions(layer="new")).points, WALK[1:])
    assert io.read_polygons(path)[0][0].tolist() == [[7, 46], [9, 46], [9, 48], [7, 46]]
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.write(path, "doc.kml")
    assert_array_equal(io.read(tmp_path / "a.kmz").points, WALK)


def test_dxf_gives_points_and_symbols_but_no_labels_or_strokes(tmp_path):
    cross = f"0\nBLOCK\n2\ncross\n{entity('LINE', '0', (-1, 0, 0), (1, 0, 0))}0\nENDBLK\n"
    path = dxf(
        tmp_path,
        *SPOTS[:2],
        entity("INSERT", "trees", WALK[2], more="2\ncross\n"),
        entity("TEXT", "spots", (8.1, 47, 0), more="1\n400.5\n"),
        entity("LINE", "contours", (0, 0, 5), (1, 2, 5)),
        blocks=cross,
    )
    data = io.read(path)
    assert_array_equal(data.points, WALK)
    assert data.crs is None
    assert noted(data, "1 labels")
    contours = io.read(path, io.ReadOptions(layer="contours"))
    assert_array_equal(contours.points, [[0, 0, 5], [1, 2, 5]])


def test_dxf_faces_give_their_corners_and_a_closed_line_is_a_mask(tmp_path):
    assert_array_equal(io.read(dxf(tmp_path, entity("3DFACE", "tin", *WALK, WALK[2]))).points, WALK)
    corners = "".join(f"10\n{x}\n20\n{y}\n" for x, y in ((0, 0), (4, 0), (4, 3)))
    path = dxf(tmp_path, *SPOTS, entity("LWPOLYLINE", "edge", more=f"90\n3\n70\n1\n{corners}"))
    assert io.read_polygons(path)[0][0].tolist() == [[0, 0], [4, 0], [4, 3], [0, 0]]


@pytest.mark.parametrize("make", [gpx, kml, lambda folder: dxf(folder, *SPOTS)])
def test_a_drawing_is_known_by_its_content_and_must_be_whole(tmp_path, make):
    path = make(tmp_path).rename(tmp_path / "export.txt")
    assert_array_equal(io.read(path).points[:, :2], [at[:2] for at in WALK])
    assert "cut short" in refusal(cut(path, 0.85))


def test_other_kinds_of_json_are_read_whole(tmp_path):
    shapes = [{"type": "Point", "coordinates": at[:2], "properties": {"v": at[2]}} for at in WALK]
    features = [{"type": "Feature", "geometry": s, "properties": s["properties"]} for s in shapes]
    esri = {
        "geometryType": "esriGeometryPoint",
        "fields": [{"name": "v", "type": "esriFieldTypeDouble"}],
        "features": [{"attributes": {"v": v}, "geometry": {"x": x, "y": y}} for x, y, v in WALK],
    }
    objects = {"a": {"type": "GeometryCollection", "geometries": shapes}}
    topology = {"type": "Topology", "arcs": [], "objects": objects}
    for text in ("\n".join(map(json.dumps, features)), json.dumps(esri), json.dumps(topology)):
        assert_array_equal(samples(read(tmp_path, text, "a.json")), WALK)


@pytest.mark.parametrize("make", [gpx, kml])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_have_saved_a_drawing_again(tmp_path, make, encoding):
    path = make(tmp_path)
    path.write_text(
        path.read_text().replace("?>", f' encoding="{encoding[:6].strip("-")}"?>'), encoding
    )
    assert_array_equal(io.read(path).points[:, :2], [at[:2] for at in WALK])
