"""A real `dask scheduler` and its workers, on loopback, and a survey for them."""

import os
import subprocess
import sys

import numpy as np
import pytest

from tests.jobs.helpers import succeed
from tests.jobs.mosaic.helpers import SMALL, cut, hills


@pytest.fixture(scope="session")
def lake():
    """Noisy samples of a 300 m square, with a gap 50 m wide where four tiles meet."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 300, (2, 6000)).round(3)
    dry = np.hypot(x - 128, y - 128) > 25
    return x[dry], y[dry], (hills(x, y) + rng.normal(0, 0.2, len(x)))[dry]


@pytest.fixture(scope="session")
def survey(tmp_path_factory, lake):
    x, y, z = lake
    return cut(tmp_path_factory.mktemp("survey") / "tiles", x, y, z, (x // 150 * 2 + y // 150))


@pytest.fixture(scope="session")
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


@pytest.fixture(scope="session")
def reference(survey, dask):
    succeed("mosaic", survey, "--out", out := survey.with_name("whole.tif"), *SMALL, *dask.flag)
    return out
