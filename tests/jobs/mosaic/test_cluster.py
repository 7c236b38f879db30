"""Who may use the local cluster, and which workers may serve."""

import sys

import pytest

from amls_viz import InputError
from amls_viz.jobs.mosaic import cluster

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with cluster.connected(None, 1, tmp_path_factory.mktemp("work")) as connected:
        yield connected


def test_a_client_without_the_clusters_key_is_turned_away(client):
    assert cluster.one(client, "power", pow, 2, 5) == 32
    address = client.scheduler.address
    assert all(at.startswith("tls://127.0.0.1:") for at in (address, *client.nthreads()))
    options = {"timeout": 1, "set_as_default": False}
    with pytest.raises(OSError):
        distributed.Client(address.replace("tls:", "tcp:"), **options)
    with pytest.raises(OSError):
        distributed.Client(address, security=distributed.Security.temporary(), **options)


def test_a_worker_of_another_version_does_no_task_even_after_the_first_check(client, tmp_path):
    def set_version(version):
        sys.modules["amls_viz"].__version__ = version

    client.run(set_version, "0.0.0")
    try:
        with pytest.raises(InputError, match=r"has amls-viz 0\.0\.0, but needs"):
            cluster.one(client, "tile", (tmp_path / "tile").touch)
    finally:
        client.run(set_version, cluster.__version__)
    assert not (tmp_path / "tile").exists()
