import netCDF4
import pytest
import rasterio

from amls_viz import io, jobs
from amls_viz.cli import main
from amls_viz.io.units import titled, unit_in_name
from amls_viz.jobs.units import axis_units, unit_of
from tests.jobs.helpers import FIXED, las, scatter, table


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *[("zinc (ppm)", "ppm"), ("T [K]", "K"), ("flux[W m-2]", "W m-2"), ("k (1/s)", "1/s")],
        *[("q [kg/(m2 s)]", "kg/(m2 s)"), ("zinc", None), ("u[0]", None), ("pH (2019)", None)],
        *[("f(x, y)", None), ("rain (mean)", None), ("clay (0-30 cm)", None)],
    ],
)
def test_a_name_may_end_in_a_unit(name, unit):
    assert unit_in_name(name) == unit


def test_a_title_has_one_unit():
    assert (
        titled("T [K]", "K") == "T [K]" and titled("T [K]", "°C") == titled("T", "°C") == "T (°C)"
    )


@pytest.mark.parametrize(("typed", "unit"), [((), "ppm"), (("--unit", "µg/g"), "µg/g")])
def test_files_hold_the_unit_of_values_errors_and_quantiles(tmp_path, typed, unit):
    x, y = scatter()
    source = table(tmp_path / "in.csv", x=x, y=y, **{"zinc (ppm)": x + y})
    for name in ("a.tif", "a.nc"):
        words = "--exceeds", "5", "--quantile", "0.9", *typed, *FIXED
        assert main(["grid", str(source), str(tmp_path / name), *words]) == 0
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.units == (unit, unit, None, unit)
        names = raster.descriptions
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert [getattr(file[name], "units", None) for name in names] == [unit, unit, None, unit]
    assert io.read(tmp_path / "a.tif").units[names[0]] == unit


@pytest.mark.parametrize(
    ("crs", "across", "up"),
    [("EPSG:26910+6360", "m", "ftUS"), ("EPSG:2992", "ft", None), (None, None, None)],
)
def test_a_height_has_a_unit_only_where_the_crs_states_one(tmp_path, crs, across, up):
    x, y = scatter()
    source = jobs.Source(las(tmp_path / "a.las", x + 500_000, y + 900_000, x, crs))
    result = jobs.run(jobs.Recipe(source, method="multilevel"))
    assert unit_of(result, "z") == up and axis_units(result) == (across, across, up)
