"""Lost workers, interrupts, and jobs that have changed."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest

from amls_viz.jobs import Outputs, Recipe, Source
from amls_viz.jobs.mosaic import folders, running
from tests.jobs.helpers import las, raster, report
from tests.jobs.mosaic.helpers import CRS, SMALL, cut


def small_mosaic(survey, out, dask, progress=None, **changes):
    recipe = Recipe(Source(survey), cell=4, method="multilevel", outputs=Outputs(out))
    options = {"tile": 16, "halo": 60.0, "scheduler": dask.address, "progress": progress}
    return running.mosaic([survey], replace(recipe, **changes), **options)


def finished_tiles(out):
    return [*folders.work_folder(out).glob("*/tiles/*/[0-9]*.json")]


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
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background inherits an ignored Ctrl+C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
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
