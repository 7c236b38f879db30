import pytest

from amls_viz import io
from tests.io import mesh_files as made
from tests.io.helpers import cut, noted, refusal, save

SURVEY = """<CgPoints><CgPoint name="a" code="kerb">5000 100 1.5</CgPoint>
<CgPoint name="b">5001 102 2.5</CgPoint></CgPoints><CgPoints><CgPoint pntRef="a"/></CgPoints>"""


def test_a_surface_has_northing_first_and_only_its_visible_faces(tmp_path):
    data = io.read(made.landxml(tmp_path))
    assert data.points.tolist() == [[100, 5000, 1], [104, 5000, 2], [104, 5003, 3]]
    assert made.measure(data) == pytest.approx([(3**2 + 4**2 + 12**2) ** 0.5 / 2])
    assert data.default_field == "z"


def test_layer_chooses_the_survey_points(tmp_path):
    path = made.landxml(tmp_path, body=SURVEY + made.TIN)
    assert noted(io.read(path), "'ground' is read", "CgPoints")
    data = io.read(path, io.ReadOptions(layer="CgPoints"))
    assert data.points.tolist() == [[100, 5000, 1.5], [102, 5001, 2.5]]
    assert data.text["code"].tolist() == ["kerb", ""]


def test_the_crs_is_taken_only_in_the_unit_of_the_file(tmp_path):
    body = '<CoordinateSystem epsgCode="32610"/>' + made.TIN
    assert "32610" in io.crs_name(io.read(made.landxml(tmp_path, body=body)).crs)
    data = io.read(made.landxml(tmp_path, body=body, units='<Imperial linearUnit="foot"/>'))
    assert data.crs is None
    assert noted(data, "foot", "--crs")


def test_entities_are_not_expanded(tmp_path):
    text = '<!DOCTYPE LandXML [<!ENTITY p "1 2 3">]><LandXML><CgPoint>&p;</CgPoint></LandXML>'
    assert "entity" in refusal(save(tmp_path, text, "site.xml"))


def test_damage_is_refused(tmp_path):
    assert "lacks" in refusal(made.landxml(tmp_path, body=made.TIN.replace("7 3 9", "7 3 8")))
    assert "damaged" in refusal(cut(made.landxml(tmp_path), 0.9))
