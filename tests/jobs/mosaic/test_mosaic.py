"""On a real `dask scheduler` and its workers, and on the local cluster; all on loopback."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace

import laspy
import numpy as np
import psutil
import pyproj
import pytest
import rasterio

from amls_viz import io
from amls_viz.jobs import Outputs, Recipe, Source
from amls_viz.jobs.mosaic import cluster, folders, parts, running, sketches
from tests.jobs.helpers import FIXED, las, polygon_file, raster, refusal, report, succeed, table

CRS = "EPSG:32632"
SMALL = ("--cell", 4, "--tile", 16, "--halo", 60, *FIXED)


def hills(x, y):
    return 20 * np.sin(x / 70) * np.cos(y / 90) + x / 50


def cut(folder, x, y, z, pieces):
    folder.mkdir()
    for piece in np.unique(pieces):
        las(folder / f"{piece}.laz", *(axis[pieces == piece] for axis in (x, y, z)), CRS)
    return folder


@pytest.fixture(scope="module")
def lake():
    """Noisy samples of a 300 m square, with a gap 50 m wide where four tiles meet."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 300, (2, 6000)).round(3)
    dry = np.hypot(x - 128, y - 128) > 25
    return x[dry], y[dry], (hills(x, y) + rng.normal(0, 0.2, len(x)))[dry]


@pytest.fixture(scope="module")
def survey(tmp_path_factory, lake):
    x, y, z = lake
    return cut(tmp_path_factory.mktemp("survey") / "tiles", x, y, z, (x // 150 * 2 + y // 150))


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address, and a function that starts one more worker."""
    from distributed import Client

    folder, started = tmp_path_factory.mktemp("dask"), []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *local]
        environment = {**os.environ, "AMLS_VIZ_THREADS": "1", "TMPDIR": str(folder)}
        started.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
        return started[-1]

    def worker():
        return start("worker", address, "--no-nanny", "--nthreads", "1")

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(folder / "scheduler.json"))
        with Client(scheduler_file=folder / "scheduler.json", set_as_default=False) as client:
            address = client.scheduler.address
            worker()
            client.wait_for_workers(1, timeout=120)
            yield Cluster(address, client, worker)
    finally:
        for process in started:
            process.kill()
            process.wait()


class Cluster:
    def __init__(self, address, client, worker):
        self.address, self.client, self.worker = address, client, worker
        self.flag = ("--scheduler", address)


@pytest.fixture(scope="module")
def reference(survey, dask):
    succeed("mosaic", survey, "--out", out := survey.with_name("whole.tif"), *SMALL, *dask.flag)
    return out


def small_mosaic(survey, out, dask, progress=None, **changes):
    recipe = Recipe(Source(survey), cell=4, method="multilevel", outputs=Outputs(out))
    options = {"tile": 16, "halo": 60.0, "scheduler": dask.address, "progress": progress}
    return running.mosaic([survey], replace(recipe, **changes), **options)


def finished_tiles(out):
    return [*folders.work_folder(out).glob("*/tiles/*/[0-9]*.json")]


def test_nine_files_give_the_single_fit(tmp_path, rng, dask):
    x, y = rng.uniform(0, 1000, (2, 200_000)).round(3)
    folder = cut(tmp_path / "tiles", x, y, hills(x, y), x // 334 * 3 + y // 334)
    succeed(
        "grid",
        las(tmp_path / "all.las", x, y, hills(x, y), CRS),
        tmp_path / "one.tif",
        "--no-error",
        *FIXED,
    )
    succeed(
        "mosaic",
        folder,
        "--out",
        tmp_path / "many.tif",
        "--tile",
        170,
        "--no-error",
        *FIXED,
        *dask.flag,
    )
    one, many = raster(tmp_path / "one.tif"), raster(tmp_path / "many.tif")
    np.testing.assert_array_equal(many[1:], one[1:])
    np.testing.assert_allclose(many[0], one[0], rtol=0, atol=1e-4 * np.ptp(hills(x, y)))


def test_the_output_is_a_cloud_optimized_geotiff_with_no_seam(reference, lake, tmp_path):
    with rasterio.open(reference) as image:
        assert image.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and image.crs == CRS
        assert image.descriptions == ("z", "z_error") and np.isnan(image.nodata)
        assert len(json.loads(image.tags()["amls_viz_recipe"])["mosaic"]["inputs"]) == 4
    assert not folders.work_folder(reference).exists()
    succeed(
        "grid", las(tmp_path / "all.las", *lake, CRS), tmp_path / "one.tif", "--cell", 4, *FIXED
    )
    (bands, x, y), single = raster(reference), raster(tmp_path / "one.tif")[0]
    np.testing.assert_array_equal(np.isnan(bands), np.isnan(single))
    for axis in (0, 1):
        # A seam would be a step in the difference, on the scale of the field's own roughness.
        steps = np.nanmax(np.abs(np.diff(bands[0] - single[0], axis=axis)))
        assert steps < 0.5 * np.nanstd(np.diff(single[0] - hills(x, y), axis=axis))
    assert np.nanmedian(bands[1] / single[1]) == pytest.approx(1, abs=0.15)


def test_how_the_files_are_cut_does_not_matter(reference, lake, tmp_path, dask, rng):
    x, y, z = lake
    folder = cut(tmp_path / "tiles", x, y, z, rng.integers(0, 3, len(x)))
    succeed("mosaic", folder / "*.laz", "--out", tmp_path / "z.tif", *SMALL, *dask.flag)
    np.testing.assert_array_equal(raster(tmp_path / "z.tif")[0], raster(reference)[0])


def test_a_killed_workers_tiles_are_done_again(survey, reference, tmp_path, dask):
    victim, out, seen = dask.worker(), tmp_path / "z.tif", []
    dask.client.wait_for_workers(2, timeout=120)
    address = {pid: at for at, pid in dask.client.run(os.getpid).items()}[victim.pid]

    def progress(_):
        if not seen and finished_tiles(out) and dask.client.processing()[address]:
            victim.kill()
            seen.append(len(finished_tiles(out)))

    made = small_mosaic(survey, out, dask, progress)
    assert victim.wait(5) and seen[0] < made.tiles
    np.testing.assert_array_equal(raster(out)[0], raster(reference)[0])


@pytest.mark.parametrize("change", ["option", "input"])
def test_a_changed_job_starts_afresh(lake, tmp_path, dask, change):
    x, y, z = (column[::8] for column in lake)
    folder, out = cut(tmp_path / "tiles", x, y, z, 0 * x), tmp_path / "z.tif"

    def interrupt(_):
        if finished_tiles(out):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small_mosaic(folder, out, dask, interrupt, cell=10)
    if change == "input":
        las(folder / "0.0.laz", x, y, 0 * z + 99, CRS)
    made = small_mosaic(
        folder, out, dask, cell=10, bounds=(99, None) if change == "option" else None
    )
    assert made.resumed == 0 and not folders.work_folder(out).exists()
    np.testing.assert_allclose(raster(out)[0][0], 99)


def test_ctrl_c_stops_a_local_cluster_and_the_next_run_resumes(
    survey, reference, tmp_path, dask, capsys
):
    arguments = ["mosaic", survey, "--out", out := tmp_path / "z.tif", *SMALL]
    command = [sys.executable, "-m", "amls_viz", *map(str, arguments), "--workers", "1"]
    with psutil.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        family = []
        try:
            while not finished_tiles(out):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.005)
            family = [process, *process.children(recursive=True)]
            # The worker waits, so that it cannot finish before the command has heard.
            for member in family[1:]:
                member.suspend()
            sockets = [end for member in family for end in member.net_connections()]
            os.killpg(process.pid, signal.SIGINT)
            time.sleep(1)
            for member in family[1:]:
                member.resume()
            message = process.communicate(timeout=60)[1]
            left = psutil.wait_procs(family[1:], timeout=10)[1]
            assert all(member.status() == psutil.STATUS_ZOMBIE for member in left)
        finally:
            for member in (process, *family[1:]):
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
    assert {end.laddr.ip for end in sockets} == {"127.0.0.1"}
    assert process.returncode == 130 and "Traceback" not in message and "goes on" in message
    assert not out.exists()
    done = len(finished_tiles(out))
    made = report(capsys, *arguments, *dask.flag)
    assert 0 < done == made["resumed"] < made["tiles"]
    np.testing.assert_array_equal(raster(out)[0], raster(reference)[0])


def test_gaps_wider_than_the_halo_stay_empty_in_the_middle(survey, lake, tmp_path, dask, capsys):
    flags = ("--cell", 4, "--tile", 32, "--halo", 30, "--no-error", *FIXED, *dask.flag)
    made = report(capsys, "mosaic", survey, "--out", tmp_path / "z.tif", *flags)
    bands, x, y = raster(tmp_path / "z.tif")
    lakeside = np.hypot(x - 128, y - 128) < 40
    nearest = np.hypot(x[lakeside, None] - lake[0], y[lakeside, None] - lake[1]).min(axis=1)
    np.testing.assert_array_equal(np.isnan(bands[0][lakeside]), nearest > 15)
    assert (nearest > 15).any() and "--halo" in made["warnings"][0]


def test_distant_blocks_give_a_sparse_raster_with_overviews(lake, tmp_path, dask, monkeypatch):
    monkeypatch.setattr("amls_viz.scene.opengl.can_draw", lambda: False)  # The quicker picture.
    x, y, _ = (column[::10] for column in lake)
    files = [las(tmp_path / f"{at}.laz", x + at, y + at, (x + at) / 10) for at in (0, 9000)]
    flags = ("--cell", 3, "--halo", 90, "--tile", 128, "--no-error", *FIXED, *dask.flag)
    succeed("mosaic", *files, "--out", tmp_path / "z.tif", "--png", tmp_path / "z.png", *flags)
    with rasterio.open(tmp_path / "z.tif") as image:
        values = np.concatenate([*image.sample([(at, at) for at in (151.5, 4000, 9151.5)])])
        assert image.overviews(1) and image.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1) is None
    np.testing.assert_allclose(values, [15.15, np.nan, 915.15])
    assert (tmp_path / "z.png").read_bytes().startswith(b"\x89PNG")


def test_tables_tuning_and_the_options_of_grid(lake, tmp_path, dask):
    x, y, _ = (column[::6] for column in lake)
    files = [
        table(tmp_path / f"{i}.csv", x=x[i::2], y=y[i::2], f=(x - y)[i::2], w=1 + x[i::2])
        for i in range(2)
    ]
    outline = polygon_file(tmp_path / "p.geojson", [(0, 0), (300, 0), (0, 301)])
    flags = ["--field", "f", "--weights", "w", "--extent", 50, 60, 250, 200, "--cell", 10]
    flags += ["--mask", outline, "--max-distance", 8, "--bounds", "none", 90, "--gradient"]
    succeed("mosaic", *files, "--out", tmp_path / "many.tif", "--tile", 12, *flags, *dask.flag)
    succeed(
        "grid",
        table(tmp_path / "all.csv", x=x, y=y, f=x - y, w=1 + x),
        tmp_path / "one.tif",
        *flags,
    )
    many, one = raster(tmp_path / "many.tif")[0], raster(tmp_path / "one.tif")[0]
    assert 0.2 < np.isnan(one[0]).mean() < 0.8
    np.testing.assert_allclose(many[0], one[0], atol=1e-6)
    np.testing.assert_allclose(many[2:, one[0] < 89], one[2:4, one[0] < 89], atol=1e-6)


def test_a_damaged_input_and_a_clash_of_crss_are_named(lake, tmp_path, dask, capsys):
    folder, out = cut(tmp_path / "tiles", *lake, lake[0] // 150), tmp_path / "z.tif"
    odd = las(folder / "odd.laz", *lake, "EPSG:32633")
    message = refusal(capsys, "mosaic", folder, "--out", out)
    assert "odd.laz" in message and "32633" in message and "32632" in message
    odd.write_bytes(las(odd, *lake, CRS).read_bytes()[:-9000])
    assert "odd.laz: The file is damaged" in refusal(
        capsys, "mosaic", folder, "--out", out, *dask.flag
    )
    assert [*tmp_path.iterdir()] == [folder]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tile", 0], "--tile"),
        (["--halo", -1], "--halo"),
        (["--dims", 3], "volume"),
        (["--workers", 2], "local"),
        (["--classes", 9], "no sample"),
        (["--cell", 1e-5], "or more"),
        (["--field", "depth"], "'depth'"),
    ],
)
def test_mistakes_are_refused_and_leave_nothing(survey, tmp_path, dask, capsys, flags, words):
    assert words in refusal(
        capsys, "mosaic", survey, "--out", tmp_path / "z.tif", *flags, *dask.flag
    )
    assert not [*tmp_path.iterdir()]


def test_a_scheduler_that_does_not_answer_is_named(survey, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        flags = ("--out", tmp_path / "z.tif", "--scheduler", address)
        assert f"No Dask scheduler answers at {address}" in refusal(
            capsys, "mosaic", survey, *flags
        )


def test_without_dask_the_message_names_the_extra(survey, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "amls-viz[mosaic]" in refusal(capsys, "mosaic", survey, "--out", tmp_path / "z.tif")


def test_a_part_is_read_without_its_file_and_little_beyond_the_box(tmp_path, rng, monkeypatch):
    x, y = rng.uniform(0, 1000, (2, 300_000)).round(3)
    file = las(tmp_path / "a.las", x, y, x)
    part = parts.make_part(
        file, tmp_path / "a.part", parts.Columns(io.ReadOptions(), (None,), None, None)
    ).part
    file.unlink()
    box, read, fromfile = np.array([[100.0005, 200.0005], [300.0005, 450.0005]]), [], np.fromfile
    monkeypatch.setattr(
        np, "fromfile", lambda *a, **k: read.append(k["count"]) or fromfile(*a, **k)
    )
    rows, count = parts.samples_in([part], box, 10**6)
    inside = ((np.c_[x, y] > box[0]) & (np.c_[x, y] < box[1])).all(axis=1)
    np.testing.assert_allclose(np.sort(rows[:, 2]), np.sort(x[inside]))
    assert count == inside.sum() and sum(read) < 4 * rows.size
    few, count = parts.samples_in([part], box, 1000)
    assert (len(few), count) == (1000, inside.sum())
    np.testing.assert_allclose(few[:, :2].mean(axis=0), box.mean(axis=0), atol=10)


def test_sketches_of_pieces_add_up_to_those_of_the_whole(rng):
    points = rng.normal(size=(60_000, 2)) + 5e5
    pieces = np.array_split(points, 7)
    for sketch in (lambda rows: sketches.thinned(rows, 500), sketches.outline):
        joined = sketch(np.concatenate([sketch(piece) for piece in pieces]))
        np.testing.assert_array_equal(np.unique(joined, axis=0), np.unique(sketch(points), axis=0))


@pytest.mark.parametrize(("extent", "west"), [((), 178.25), ((-181, -1, -179, 1), -180.75)])
def test_a_survey_across_the_date_line_is_joined(tmp_path, rng, dask, extent, west):
    lon, lat = rng.uniform((178, -2), (182, 2), (400, 2)).T
    source = table(tmp_path / "s.csv", lon=(lon + 180) % 360 - 180, lat=lat, f=lon)
    flags = ("--cell", 0.5, *(("--extent", *extent) if extent else ()), *FIXED, *dask.flag)
    succeed("mosaic", source, "--out", tmp_path / "out.tif", *flags)
    bands, x, _ = raster(tmp_path / "out.tif")
    assert x.min() == west
    np.testing.assert_allclose(bands[0], x % 360, atol=1e-4)


def halves(folder, lake, *crss):
    x, y, z = (column[::10] for column in lake)
    sides = (x < 150, x >= 150)
    return [
        las(folder / f"{i}.las", x[side], y[side], z[side], crs)
        for i, (side, crs) in enumerate(zip(sides, crss, strict=True))
    ]


@pytest.mark.parametrize("other", ["EPSG:26915+6360", "EPSG:26915+7968", "EPSG:26915+6357"])
def test_heights_in_another_unit_or_datum_are_not_joined(lake, tmp_path, dask, capsys, other):
    command = ("mosaic", *halves(tmp_path, lake, "EPSG:26915+5703", other), "--out")
    command += (tmp_path / "z.tif", "--no-error", *FIXED, *dask.flag)
    message = refusal(capsys, *command)
    assert "0.las" in message and "1.las" in message and other[-4:] in message
    assert "heights" in report(capsys, *command, "--crs", "EPSG:26915")["warnings"][0]


@pytest.mark.parametrize(
    "crss",
    [
        (pyproj.CRS(2193).to_wkt("WKT1_ESRI"), "EPSG:2193+7839"),
        (CRS, pyproj.CRS(CRS).to_3d().to_wkt()),
    ],
    ids=["in the file", "beside it"],
)
def test_the_fullest_spelling_of_the_crs_is_kept(lake, tmp_path, dask, capsys, crss):
    flags = ("--out", out := tmp_path / "z.tif", "--no-error", *FIXED, *dask.flag)
    made = report(capsys, "mosaic", *halves(tmp_path, lake, *crss), *flags)
    assert pyproj.CRS(io.read(out).crs).equals(crss[1], ignore_axis_order=True)
    assert any("No vertical CRS in 0.las" in note for note in made["notes"])


@pytest.mark.parametrize("flags", [(), ("--classes", 2)])
def test_it_says_and_counts_what_grid_does(lake, tmp_path, dask, capsys, flags):
    x, y, z = (np.r_[column[:1500], column[100:120]] for column in lake)
    classes = np.r_[7, 18, 7, 1, np.full(len(x) - 4, 2)]
    z[:3], z[50] = 900, 1e3 * 2
    cloud = laspy.read(source := las(tmp_path / "a.las", x, y, z, classes=classes))
    cloud.withheld = np.arange(len(x)) == 9
    cloud.write(source)
    source.with_suffix(".prj").write_text(pyproj.CRS(CRS).to_wkt())
    flags += ("--cell", 4, "--no-error", *FIXED)
    one = report(capsys, "grid", source, tmp_path / "one.tif", *flags)
    flags += ("--tile", 40, *dask.flag)
    many = report(capsys, "mosaic", source, "--out", tmp_path / "many.tif", *flags)
    for key in ("used", "dropped", "merged"):
        assert many["fields"]["z"][key] == one["fields"]["z"][key]
    assert many["fields"]["z"]["merged"] == 20 and many["crs"] == one["crs"]
    of_the_file = [note for note in one["notes"] if re.search("[Cc]lass|Withheld|prj|rows", note)]
    assert len(of_the_file) >= 3 and set(of_the_file) <= set(many["notes"])
    for made in (one, many):
        assert sum("Lone values such as 2000" in warning for warning in made["warnings"]) == 1


def test_cells_in_metres_on_degrees_are_those_of_grid(tmp_path, rng, dask):
    lon, lat = rng.uniform((10, 60), (10.02, 60.01), (400, 2)).T
    source = table(tmp_path / "s.csv", lon=lon, lat=lat, f=100 * (lon - lat))
    flags = ("--cell", "50m", "--no-error", *FIXED)
    succeed("grid", source, tmp_path / "one.tif", *flags)
    succeed("mosaic", source, "--out", tmp_path / "many.tif", "--tile", 12, *flags, *dask.flag)
    (bands, x, y), one = raster(tmp_path / "many.tif"), raster(tmp_path / "one.tif")
    np.testing.assert_allclose([x, y], one[1:], rtol=0, atol=1e-6)
    assert np.nanmax(np.abs(bands[0] - 100 * (x - y))) < 1e-3


def test_a_field_far_beyond_its_samples_is_warned_of(tmp_path, rng, dask, capsys):
    x, y = rng.uniform(0, 10, (2, 200))
    flags = ("--extent", 0, 0, 100, 10, "--cell", 2, "--outside", "extrapolate", "--halo", 300)
    flags += ("--out", tmp_path / "z.tif", "--tile", 32, "--no-error", *FIXED, *dask.flag)
    made = report(capsys, "mosaic", table(tmp_path / "s.csv", x=x, y=y, f=x), *flags)
    assert any(" to 99, but its samples" in warning for warning in made["warnings"])
