"""ZMap, GXF, USGS DEM, ENVI, Erdas and NetCDF."""

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from amls_viz import Grid, io
from tests.io import gis_files as files
from tests.io.gis_files import UTM, X, Y, Z, height, netcdf
from tests.io.helpers import cut, noted, refusal, samples

NODES = Grid((1000, 5000), 10, (4, 3))
AXES = {"x": ("x", X), "y": ("y", Y)}
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
GRIDS = {
    "zmap": files.zmap,
    "gxf": files.gxf,
    "usgs": files.usgs_dem,
    "envi": files.envi,
    "erdas": lambda folder: files.by_gdal(folder / "grid.img", "HFA"),
    "netcdf": netcdf,
}


@pytest.mark.parametrize("kind", GRIDS)
def test_a_grid_keeps_its_nodes_whatever_it_is_called(tmp_path, kind):
    path = GRIDS[kind](tmp_path).rename(tmp_path / "grid.dat")
    data = io.read(path)
    assert data.raster == NODES
    assert_array_equal(samples(data)[:, 2], height(*data.points.T))


@pytest.mark.parametrize("kind", GRIDS)
def test_a_grid_that_is_cut_short_is_refused(tmp_path, kind):
    assert "cut short" in refusal(cut(GRIDS[kind](tmp_path), 0.6 if kind == "usgs" else 0.85))


def test_zmap_has_no_value_at_its_null(tmp_path):
    data = io.read(files.zmap(tmp_path, z=np.where(Z == 101, -999, Z)))
    assert_array_equal(data.fields["z"][:3], [100, np.nan, 102])


def test_envi_opens_by_its_header_too(tmp_path):
    path = files.envi(tmp_path, "band names = {depth}\n")
    data = io.read(path.with_suffix(".hdr"))
    assert_array_equal(data.fields["depth"], Z.ravel())
    assert io.same_crs(data.crs, UTM)
    path.unlink()
    assert "no data file" in refusal(path.with_suffix(".hdr"))


def test_a_mask_and_overviews_beside_a_geotiff_still_serve(tmp_path):
    path = files.by_gdal(tmp_path / "a.tif")
    beside = rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False, TIFF_USE_OVR=True)
    with beside, rasterio.open(path, "r+") as image:
        image.write_mask(Z[::-1] != 101)
        image.build_overviews([2])
    assert {".msk", ".ovr"} <= {file.suffix for file in tmp_path.iterdir()}
    assert_array_equal(samples(io.read(path))[:3, 2], [100, np.nan, 102])


def test_netcdf_4_comes_with_its_crs(tmp_path):
    source = files.by_gdal(tmp_path / "a.tif")
    rasterio.shutil.copy(source, tmp_path / "a.nc", driver="netCDF", FORMAT="NC4")
    data = io.read(tmp_path / "a.nc")
    assert data.raster == NODES
    assert io.same_crs(data.crs, UTM)
    assert_array_equal(samples(data)[:, 2], Z.ravel())
    assert "cut short" in refusal(cut(tmp_path / "a.nc", 0.8))


@pytest.mark.parametrize("north", [1, -1])
@pytest.mark.parametrize("names", ["x y", "lon lat", "easting northing"])
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("xs", [X, np.add(X, [0, 1, 5, 20])], ids=["even", "uneven"])
def test_netcdf_axes_in_any_order_and_spacing(tmp_path, north, names, transposed, xs):
    x, y = names.split()
    xs, ys = xs - 1000, Y[::north] - 5000
    z = xs + 100 * ys[:, None]
    held = (f"{x} {y}", z.T) if transposed else (f"{y} {x}", z)
    data = io.read(netcdf(tmp_path, **{x: (x, xs), y: (y, ys), "v": held}))
    assert_array_equal(np.unique(data.points[:, 0]), xs)
    assert_array_equal(data.fields["v"], data.points @ [1, 100])
    assert (data.raster is None) == (xs[1] != 10)


def test_netcdf_variables_are_fields_at_the_last_step(tmp_path):
    packed = {"scale_factor": 0.5, "add_offset": 3.0, "_FillValue": np.int16(101)}
    path = netcdf(
        tmp_path,
        **AXES,
        time=("time", [0.0, 1, 2], {"units": "days since 2000-01-01"}),
        time_bounds=("time two", np.zeros((3, 2))),
        depth=("depth", [5.0, 20]),
        heat=("time y x", [Z, 2 * Z, 3 * Z]),
        salt=("time depth y x", [[Z + t, Z - t] for t in range(3)]),
        floor=("y x", Z.astype("i2"), packed),
        u=("u", X[:2]),
        wind=("y u", Z[:, :2]),
    )
    data, z = io.read(path), Z.ravel()
    assert data.raster == NODES
    assert set(data.fields) == {"heat", "floor", "salt depth=5", "salt depth=20"}
    assert_array_equal([data.fields["heat"], data.fields["salt depth=20"]], [3 * z, z - 2])
    assert_array_equal(data.fields["floor"], np.where(z == 101, np.nan, z / 2 + 3))
    assert noted(data, "step 3 of 3", "--layer")
    assert noted(data, "'wind'", "--layer")
    assert_array_equal(io.read(path, io.ReadOptions(layer="2")).fields["heat"], 2 * z)
    assert io.read(path, io.ReadOptions(layer="wind")).raster.shape == (2, 3)
    assert "1 to 3" in refusal(path, layer="4")
    assert "'heat'" in refusal(path, layer="cold")


def test_netcdf_in_degrees_is_geographic(tmp_path):
    lon, lat = ("lon", [200.0, 210, 220, 230], EAST), ("lat", [0.0, 5, 10], NORTH)
    data = io.read(netcdf(tmp_path, lon=lon, lat=lat, z=("lat lon", Z)))
    assert data.geographic
    assert_allclose(data.points[:5], [[200, 0], [210, 0], [220, 0], [230, 0], [200, 5]])
    assert not io.read(netcdf(tmp_path)).geographic


def test_a_curved_netcdf_grid_is_read_at_its_nodes(tmp_path):
    j, i = np.indices(Z.shape)
    lon, lat = 8 + i + 0.25 * j**2, 47 + j - 0.125 * i
    v = ("j i", lon * lat, {"coordinates": "lon lat"})
    data = io.read(netcdf(tmp_path, lon=("j i", lon, EAST), lat=("j i", lat, NORTH), v=v))
    assert data.geographic
    assert_array_equal(np.unique(data.points[:, 0]), np.unique(lon))
    assert_array_equal(data.fields["v"], data.points.prod(axis=1))


def test_netcdf_with_no_grid_is_not_called_damaged(tmp_path):
    message = refusal(netcdf(tmp_path, a=("n", X), b=("n", X)))
    assert "no grid" in message
    assert "damaged" not in message


@pytest.mark.parametrize("order", ["time lat lon", "time lon lat", "lon lat time", "lat lon time"])
@pytest.mark.parametrize("width", [3, 4])
def test_netcdf_dimensions_in_another_order_are_never_misread(tmp_path, order, width):
    axes = {"lon": X[:width] - 1000, "lat": Y - 5000, "time": np.arange(2.0)}
    at = dict(
        zip(order.split(), np.meshgrid(*map(axes.get, order.split()), indexing="ij"), strict=True)
    )
    path = netcdf(
        tmp_path,
        lon=("lon", axes["lon"], EAST),
        lat=("lat", axes["lat"], NORTH),
        time=("time", axes["time"], {"units": "days since 2000-01-01"}),
        v=(order, at["lon"] + 100 * at["lat"] + at["time"] / 2),
    )
    if order.endswith("time"):
        assert "Put x and y last" in refusal(path)
        return
    data = io.read(path)
    assert data.raster == Grid((0, 0), 10, (width, 3))
    assert_array_equal(data.fields["v"], data.points @ [1, 100] + 0.5)


def test_netcdf_axes_in_kilometres_meet_their_crs(tmp_path):
    km = {"units": "km"}
    data = io.read(
        netcdf(
            tmp_path,
            x=("x", X / 1000, km | {"standard_name": "projection_x_coordinate"}),
            y=("y", Y / 1000, km | {"standard_name": "projection_y_coordinate"}),
            crs=("", np.int32(0), {"crs_wkt": rasterio.CRS.from_string(UTM).to_wkt()}),
            z=("y x", Z, {"grid_mapping": "crs"}),
        )
    )
    assert_allclose(io.reproject(data.points, data.crs, UTM)[[0, -1]], [[1000, 5000], [1030, 5020]])


@pytest.mark.parametrize("cells", [0, 1])
def test_gmts_first_layout_by_nodes_or_by_cells(tmp_path, cells):
    out = np.array([-5, 5]) * cells
    path = netcdf(
        tmp_path,
        x_range=("side", X[[0, -1]] + out),
        y_range=("side", Y[[0, -1]] + out),
        spacing=("side", [10.0, 10]),
        dimension=("side", np.int32([4, 3])),
        z=("xysize", Z[::-1].ravel(), {"node_offset": cells}),
    )
    data = io.read(path)
    assert data.raster == NODES
    assert_array_equal(data.fields["z"], Z.ravel())
