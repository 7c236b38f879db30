"""Coordinate systems: their spellings, units, heights and datums."""

import http.server
import json
import os
import re
import subprocess
import sys
import threading

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.spatial.crs import angle_unit, horizontal_unit
from amls_viz.io.crs import datum_warning
from amls_viz.io.heights import stated_heights
from tests.io.helpers import height_unit

FOOT = 1200 / 3937
BESSEL = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel"


@pytest.mark.parametrize(
    ("crs", "units"),
    [
        (None, (None, None, 1)),
        ("EPSG:2263", (FOOT, None, 1)),
        ("EPSG:26915+6360", (1, FOOT, 1)),
        ("EPSG:4979", (None, 1, 1)),
        ("EPSG:4807", (None, None, 0.9)),
    ],
)
def test_units(crs, units):
    assert (horizontal_unit(crs), height_unit(crs), angle_unit(crs)) == pytest.approx(units)


@pytest.mark.parametrize("code", ["2193", "31467", "25832", "2263", "4258", "26915+6360"])
def test_one_crs_in_any_spelling_is_one(code):
    system = pyproj.CRS(f"EPSG:{code}")
    gdal = system.to_wkt("WKT1_GDAL")
    bare = re.sub(r",AXIS\[[^\]]*\]", "", gdal)
    hinted = re.sub(r"(SPHEROID\[.*?\]\])", r"\1,TOWGS84[1,2,3,0,0,0,0]", gdal, count=1)
    for spelling in map(io.parse_crs, (system.to_wkt("WKT1_ESRI"), gdal, bare, hinted)):
        assert io.same_crs(f"EPSG:{code}", spelling)
        if heights := stated_heights(f"EPSG:{code}"):
            assert heights.agree_with(stated_heights(spelling))


@pytest.mark.parametrize(
    "pair",
    [
        ("EPSG:25832", "EPSG:32632"),
        ("EPSG:25832", "EPSG:25833"),
        ("EPSG:2263", "EPSG:32118"),
        ("EPSG:4807", "EPSG:4275"),
        ("EPSG:4978", "EPSG:4326"),
        ("EPSG:31467", BESSEL),
        (f"{BESSEL} +towgs84=598,73,418", f"{BESSEL} +towgs84=500,73,418"),
    ],
)
def test_another_datum_zone_or_unit_is_another_crs(pair):
    assert not io.same_crs(*pair)


def test_geocentric_points_go_with_their_z():
    lon, lat, height = np.radians(9), np.radians(48), 300
    squared = 1 - (1 - 1 / 298.257223563) ** 2
    normal = 6378137 / np.sqrt(1 - squared * np.sin(lat) ** 2)
    out, up = (normal + height) * np.cos(lat), (normal * (1 - squared) + height) * np.sin(lat)
    xyz = np.array([[out * np.cos(lon), out * np.sin(lon), up]])
    assert_allclose(io.reproject(xyz, "EPSG:4978", "EPSG:4326"), [[9, 48, 300]], rtol=1e-7)
    assert_allclose(io.reproject([[9, 48, 300]], "EPSG:4326", "EPSG:4978"), xyz, rtol=1e-12)
    with pytest.raises(InputError, match="geocentric"):
        io.reproject(xyz[:, :2], "EPSG:4978", "EPSG:4326")


def test_only_an_approximate_datum_shift_is_warned_of():
    points = np.array([[3.5e6, 5.4e6], [np.nan, np.nan]])
    assert "No datum shift is known" in datum_warning(points, BESSEL, "EPSG:25832")
    assert datum_warning(points, "EPSG:31467", "EPSG:31468") is None
    assert datum_warning(np.array([[5e5, 5.4e6]]), "EPSG:25832", "EPSG:4326") is None


@pytest.mark.filterwarnings("ignore:Best transformation")
def test_a_missing_grid_is_named():
    if pyproj.transformer.TransformerGroup(27700, 4258).best_available:
        pytest.skip("The grid is installed.")
    assert "OSTN15" in datum_warning(np.array([[4e5, 3e5]]), "EPSG:27700", "EPSG:4258")


@pytest.mark.parametrize("south", [37, -2])
def test_an_outline_keeps_to_its_parallels_and_meridians(tmp_path, south):
    ring = [[-109, south], [-102, south], [-102, south + 4], [-109, south + 4], [-109, south]]
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring]})
    )
    ((moved, _),) = io.read_polygons(path, "EPSG:32613")
    back = pyproj.Transformer.from_crs(32613, 4326, always_xy=True)
    lon, lat = back.transform(*((moved[1:] + moved[:-1]) / 2).T)
    off = np.abs([lon + 109, lon + 102, lat - south, lat - south - 4]).min(axis=0)
    assert off.max() * 111_000 < 0.05


def test_no_grid_is_fetched_even_where_proj_may(tmp_path):
    requests = []

    class Counter(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    ours = "from amls_viz.io import crs; a = [[4e5, 3e5]], 'EPSG:27700', 'EPSG:4258'; "
    ours += "crs.reproject(*a); crs.datum_warning(*a)"
    plain = "import pyproj; pyproj.Transformer.from_crs(27700, 4258).transform(4e5, 3e5)"
    with http.server.HTTPServer(("127.0.0.1", 0), Counter) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = {
            **{name: value for name, value in os.environ.items() if "proxy" not in name.lower()},
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
        }
        counts = []
        for code in (ours, plain):
            subprocess.run([sys.executable, "-c", code], env=settings, check=True)
            counts.append(len(requests))
        server.shutdown()
    assert counts[0] == 0
    if not counts[1]:
        pytest.skip("This PROJ fetches nothing anyway.")
