import gc
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline: a first example may have to compile.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# The compiler and Matplotlib make millions of objects, which the collector would keep looking over.
gc.set_threshold(50_000)

# No window or demo under test starts to compile in the background.
os.environ["AMLS_VIZ_WARMING"] = "0"

# Windows on one screen steal each other's focus; the others share a fixture that is slow to make.
ON_ONE_WORKER = ("tests/app/", "tests/hosts/", "tests/jobs/mosaic/")


def pytest_configure(config):
    """Folders run in their order, so that the hosts' copy finds the kernels that core compiled."""
    config.option.loadscopereorder = False


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """For `--dist loadgroup`: a file's tests stay together, so its fixtures are made once."""
    for item in items if config.pluginmanager.hasplugin("xdist") else ():
        file = item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(next(filter(file.startswith, ON_ONE_WORKER), file)))


@pytest.fixture(params=["by size", "compiled"])
def either_way(request, monkeypatch):
    """Runs a test twice: as small inputs go, through NumPy, and with the kernels in its place."""
    if request.param == "compiled":
        for limit in ("_FEW_SAMPLES", "_FEW_TARGETS"):
            monkeypatch.setattr(f"amls_viz.core.runtime.compiled.{limit}", 0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
