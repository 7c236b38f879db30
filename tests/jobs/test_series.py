import csv
import json
from datetime import date, timedelta

import netCDF4
import numpy as np
import pytest
import pyvista as pv
import rasterio
import xarray as xr

import amls_viz as av
from amls_viz import io, jobs
from amls_viz.cli import main
from amls_viz.core.errors import InputError
from tests.io import mesh_files

POINTS = np.random.default_rng(0).uniform(0, 1000, (30, 2)).round(1) + np.array([5e5, 5e6])
DAYS = [date(2020, 1, 1) + timedelta(k) for k in range(4)]
LABELS = tuple(map(str, DAYS))
EXACT = ["--method", "mls", "--degree", "1", "--cell", "100", "--crs", "EPSG:32633"]


def plane(x, y, step):
    return 10.0 * step + (step + 1) * (x - 5e5) / 1000 - (y - 5e6) / 500


VALUES = np.array([plane(*POINTS.T, step) for step in range(4)])
VALUES[0, 3] = VALUES[1, 7] = VALUES[3, 11] = np.nan


def save(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def long(folder, spell=str, values=VALUES):
    rows = [
        (f"S{i}", spell(DAYS[k]), *POINTS[i], values[k, i])
        for i in range(30)
        for k in (2, 0, 3, 1)
        if np.isfinite(values[k, i])
    ]
    return save(folder / "long.csv", "station,date,x,y,rain", rows)


def run(*words):
    return main(list(map(str, words)))


def steps_of(path, name="rain", **options):
    """The labels, and (T, N) values in the order of POINTS."""
    series = jobs.Cache().series(jobs.Source(path, io.ReadOptions(**options)))
    steps = list(series.load(range(len(series.times))))
    assert steps[0].points[:, :2] == pytest.approx(POINTS)
    return series.times.labels, np.array([step.fields[name] for step in steps])


def assert_steps(found, labels=LABELS, values=VALUES):
    assert found[0] == labels
    np.testing.assert_allclose(found[1], values)


def assert_planes(data, name="rain"):
    for step in range(4):
        wanted = plane(data.x.values, data.y.values[:, None], step)
        known = np.isfinite(found := data[name][step].values)
        assert known.mean() > 0.5
        np.testing.assert_allclose(found[known], wanted[known], atol=1e-6)


def test_dates_are_steps_in_a_geotiff_and_none_averages(tmp_path, capsys):
    levels = np.repeat([[0.0], [5.0], [10.0], [1.0]], 30, axis=1)
    source, out = long(tmp_path, values=levels), tmp_path / "o.tif"
    assert run("grid", source, out) == 0
    assert "--time none" in capsys.readouterr().err
    with rasterio.open(out) as image:
        assert image.descriptions == tuple(f"rain{e} {d}" for d in LABELS for e in ("", "_error"))
        assert np.nanmean(image.read()[::2], axis=(1, 2)) == pytest.approx([0, 5, 10, 1])
    assert run("grid", source, out, "--time", "none") == 0
    with rasterio.open(out) as image:
        assert (image.count, np.nanmean(image.read(1))) == (2, pytest.approx(4))


def test_netcdf_has_time_crs_and_values_and_reads_back(tmp_path):
    out = tmp_path / "o.nc"
    assert run("grid", long(tmp_path), out, *EXACT) == 0
    with xr.open_dataset(out) as data:
        assert data.rain.dims == data.rain_error.dims == ("time", "y", "x")
        assert data.time.dt.date.values.tolist() == DAYS
        assert_planes(data)
    with rasterio.open(f'NETCDF:"{out}":rain') as image:
        assert (image.crs.to_epsg(), image.count, image.res) == (32633, 4, (100, 100))
        x, y = image.xy(4, 5)
        assert image.read(3)[4, 5] == pytest.approx(plane(x, y, 2))
    with netCDF4.Dataset(out, "a") as file:
        file["rain"].units = "mm"
    again = tmp_path / "again.nc"
    assert run("grid", out, again, "--field", "rain", *EXACT[:4]) == 0
    with xr.open_dataset(again) as data:
        assert data.time.dt.date.values.tolist() == DAYS
        assert data.rain.units == data.rain_error.units == "mm"
        assert_planes(data)


def test_a_volume_goes_to_netcdf(tmp_path, rng):
    points = rng.random((200, 3))
    source = save(tmp_path / "v.csv", "x,y,z,v", np.c_[points, points @ [1, 2, 3]])
    assert run("grid", source, tmp_path / "v.nc", "--dims", 3, *EXACT[:4]) == 0
    with xr.open_dataset(tmp_path / "v.nc") as data:
        assert data.v.dims == ("z", "y", "x")
        assert abs(data.v - data.x - 2 * data.y - 3 * data.z).max() < 1e-8


def test_paraview_series_and_a_shorter_one_over_it(tmp_path):
    out = tmp_path / "o.pvd"
    assert run("grid", long(tmp_path), out, *EXACT) == 0
    reader = pv.get_reader(out)
    assert reader.time_values == [0, 1, 2, 3]
    reader.set_active_time_value(2)
    [image] = reader.read()
    assert np.nanmax(abs(image["rain"] - plane(*image.points[:, :2].T, 2))) < 1e-6
    assert run("grid", "--when", *LABELS[1:3], tmp_path / "long.csv", out, *EXACT) == 0
    assert len(list(tmp_path.glob("o.pvd.*"))) == 2


def test_a_long_table_onto_itself_fills_its_missing_days(tmp_path):
    source, out = long(tmp_path), tmp_path / "o.csv"
    assert run("map", source, source, out, *EXACT[:4], "--outside", "extrapolate") == 0
    assert_steps(steps_of(out), values=[plane(*POINTS.T, step) for step in range(4)])
    out = tmp_path / "o.nc"
    assert run("map", source, source, out, *EXACT[:4]) == 0
    np.testing.assert_allclose(steps_of(out)[1][2], VALUES[2])


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: (day - date(1899, 12, 30)).days,
        lambda day: f"{day:%Y%m%d}",
        lambda day: f"{day:%d %b %Y}",
    ],
)
def test_other_spellings_give_the_same_steps(tmp_path, spell):
    assert_steps(steps_of(long(tmp_path, spell)))


def test_an_ambiguous_date_names_the_flag(tmp_path, capsys):
    source = long(tmp_path, lambda day: f"{day:%d/%m/%Y}")
    assert run("grid", source, tmp_path / "o.nc") != 0
    assert "--time date:dmy" in capsys.readouterr().err
    assert_steps(steps_of(source, time="date:dmy"))
    assert steps_of(source, time="mdy")[0][1] == "2020-02-01"


def test_wide_tables_and_tables_of_stations(tmp_path):
    wide = save(tmp_path / "w.csv", ",".join(["x", "y", *LABELS]), np.c_[POINTS, VALUES.T])
    assert_steps(steps_of(wide, "value"))
    assert jobs.run(jobs.Recipe(jobs.Source(wide), LABELS[1], method="mls")).series is None
    stations = save(
        tmp_path / "s.csv", "id,x,y", [(f"{i:03}", *POINTS[i]) for i in range(30)][::-1]
    )
    rows = [(i, DAYS[k], VALUES[k, i]) for k in range(4) for i in range(30)]
    assert_steps(steps_of(save(tmp_path / "r.csv", "ID,date,rain", rows), positions=stations))
    named = save(tmp_path / "s.csv", "name,x,y", [(f"S{i}", *POINTS[i]) for i in range(30)])
    header = ",".join(["date", *(f"S{i}" for i in range(30))])
    across = save(tmp_path / "a.csv", header, [(DAYS[k], *VALUES[k]) for k in range(4)])
    assert_steps(steps_of(across, "value", positions=named))
    rows = [(f"S{i}", DAYS[k], VALUES[k, i]) for i in range(30) for k in range(4)]
    assert_steps(steps_of(save(tmp_path / "n.csv", "site,day,rain", rows), positions=named))
    with pytest.raises(InputError, match="shares no column"):
        steps_of(tmp_path / "r.csv", positions=named)


@pytest.mark.parametrize("layout", ["orthogonal", "contiguous", "indexed"])
def test_cf_stations(tmp_path, layout):
    place = {"x": ("station", POINTS[:, 0]), "y": ("station", POINTS[:, 1])}
    days, flat = np.array(DAYS, "M8[s]"), {"rain": ("obs", VALUES.T.ravel())}
    flat["time"] = ("obs", np.tile(days, 30))
    variables = {
        "orthogonal": {"rain": (("station", "time"), VALUES.T), "time": days},
        "contiguous": flat | {"n": ("station", [4] * 30, {"sample_dimension": "obs"})},
        "indexed": flat
        | {"i": ("obs", np.repeat(range(30), 4), {"instance_dimension": "station"})},
    }
    xr.Dataset(variables[layout] | place).to_netcdf(tmp_path / "s.nc")
    assert_steps(steps_of(tmp_path / "s.nc"))


@pytest.mark.parametrize("maker", [mesh_files.exodus, mesh_files.ensight, mesh_files.openfoam])
def test_every_step_of_a_run(tmp_path, maker):
    series = jobs.Cache().series(jobs.Source(maker(tmp_path)))
    assert series.times.numbers == pytest.approx(mesh_files.TIMES)
    for time, data in zip(mesh_files.TIMES, series.load(range(len(series.times))), strict=True):
        places = data.points if "heat" in data.fields else mesh_files.CENTRES
        assert data.field("heat") == pytest.approx(mesh_files.heat(places, time))


def test_a_moving_mesh_keeps_its_last_step_in_a_format_for_one(tmp_path):
    entries = ""
    for step in range(3):
        mesh = pv.Plane(center=(step / 10, 0, 0), i_size=4, j_size=4)
        mesh.clear_data()
        mesh["p"] = step + mesh.points[:, 0].astype(float)
        mesh.save(tmp_path / f"{step}.vtp")
        entries += f'<DataSet timestep="{step / 2}" file="{step}.vtp"/>'
    (source := tmp_path / "run.pvd").write_text(
        f"<VTKFile><Collection>{entries}</Collection></VTKFile>"
    )
    target, out = save(tmp_path / "t.csv", "x,y,z", [(0.5, 0, 0)]), tmp_path / "o.csv"
    for more, wanted in (
        ([], [2.5]),
        (["--time", "all"], [0.5, 1.5, 2.5]),
        (["--when", 0.5], [1.5]),
    ):
        assert run("map", source, target, out, *EXACT[:4], *more) == 0
        assert io.read(out).fields["p"] == pytest.approx(wanted, abs=1e-5)


def test_each_step_has_its_own_band_and_an_empty_one_is_told(tmp_path, rng):
    values = rng.normal(size=(4, 30)) * np.array([[1], [100], [1], [1]])
    rows = [
        (DAYS[k], *POINTS[i], "" if k == 2 else values[k, i]) for k in range(4) for i in range(30)
    ]
    source = jobs.Source(save(tmp_path / "n.csv", "date,x,y,v", rows))
    result = jobs.run(jobs.Recipe(source, method=av.Shepard(), cell=100))
    assert any("2020-01-03" in note for note in jobs.write(result, tmp_path / "o.nc"))
    with xr.open_dataset(tmp_path / "o.nc") as data:
        widths = data.v_error.median(("x", "y")).values
        assert 50 < widths[1] / widths[0] < 200
        assert data.v[2].isnull().all()
        alone = result.series.result(1).content.arrays
        for name in ("v", "v_error"):
            np.testing.assert_allclose(data[name][1].values.ravel(), alone[name])
        there = data.isel(x=5, y=4)
        found = result.series.at("v", [float(there.x), float(there.y)])
        np.testing.assert_allclose(found, [there.v, there.v_error])


def test_covariates_and_outliers_are_found_in_each_step(tmp_path, rng):
    points, heights, slopes = rng.uniform(0, 1000, (80, 2)), rng.uniform(0, 9, 80), (-1, 2, 5)
    values = np.outer(slopes, heights) + rng.normal(0, 0.05, (3, 80))
    rows = [(DAYS[k], *points[i], heights[i], values[k, i]) for k in range(3) for i in range(80)]
    source, out = save(tmp_path / "c.csv", "date,x,y,h,v", rows), tmp_path / "o.csv"
    target = save(tmp_path / "t.csv", "x,y,h", [(*points[0], 4)])
    assert run("map", source, target, out, "--field", "v", "--covariate", "h") == 0
    assert io.read(out).fields["v"] == pytest.approx([-4, 8, 20], abs=0.2)
    values = rng.normal(0, 0.05, (3, 80))
    values[1, 0] = 50
    save(
        source,
        "date,x,y,v",
        [(DAYS[k], *points[i], values[k, i]) for k in range(3) for i in range(80)],
    )
    assert run("map", source, target, out, "--outliers", "reject") == 0
    assert io.read(out).fields["v"] == pytest.approx([0, 0, 0], abs=0.2)


def test_where_compares_numbers_text_and_dates_and_runs_nothing(tmp_path):
    source = long(tmp_path)

    def kept(*where):
        return len(io.read(source, io.ReadOptions(where=where)).points)

    assert kept("rain>=15") == (VALUES >= 15).sum()
    assert kept("station != 'S0'", "date>2020-01-02") == 57
    assert kept("x<500500", "date=3 Jan 2020") == (POINTS[:, 0] < 500500).sum()
    for wrong in ("rain", "snow>1", "rain>1+1", "rain>1 and x>0", "rain>99", "len('a')==1"):
        with pytest.raises(InputError, match="where"):
            kept(wrong)


def test_a_track_with_dates_is_no_series(tmp_path):
    rows = [(f"2020-01-01 10:00:{i:02}", *POINTS[i // 2], i) for i in range(60)]
    assert jobs.Cache().series(jobs.Source(save(tmp_path / "t.csv", "time,x,y,d", rows))) is None


def test_recipes_keep_the_choices_and_format_1_keeps_the_mean(tmp_path):
    options = io.ReadOptions(when=LABELS[:2], positions=tmp_path / "s.csv", where="rain>0")
    recipe = jobs.Recipe(jobs.Source(long(tmp_path), options))
    stored = json.loads(json.dumps(recipe.to_dict(tmp_path)))
    assert stored["source"]["positions"] == "s.csv"
    assert jobs.Recipe.from_dict(stored, tmp_path) == recipe
    old = {"format": 1, "source": {"path": "long.csv"}, "method": "shepard"}
    result = jobs.run(jobs.Recipe.from_dict(old, tmp_path))
    assert result.series is None
    assert result.fields["rain"].report.merged == 117 - 30


def test_a_label_means_the_same_in_every_step(tmp_path):
    skies = ("rain", "cloud", "sun")
    rows = [(DAYS[k], *point, sky) for k, sky in enumerate(skies) for point in POINTS]
    source, out = save(tmp_path / "l.csv", "date,x,y,sky", rows), tmp_path / "o.csv"
    target = save(tmp_path / "t.csv", "x,y", POINTS[:1])
    assert run("map", source, target, out, "--field", "sky", "--method", "shepard") == 0
    assert tuple(io.read(out).text["sky"]) == skies
