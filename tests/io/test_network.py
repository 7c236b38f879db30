"""Opening a file contacts no host."""

import contextlib
import os
import subprocess
import sys
import warnings

import pyogrio
import pytest
import rasterio

from amls_viz import InputError, io
from amls_viz.io.formats import READABLE
from tests.io.linked_files import CASES

# In a process of its own, since a library that waits for an answer may hold the GIL.
SERVER = """
import socket, sys
with socket.create_server(("127.0.0.1", 0)) as server, open(sys.argv[1], "ab", 0) as log:
    print(server.getsockname()[1], flush=True)
    while True:
        with server.accept()[0] as client:
            log.write(repr(client.recv(4096)[:60]).encode() + b"\\n")
            client.sendall(b"HTTP/1.0 404 Not Found\\r\\nContent-Length: 0\\r\\n\\r\\n")
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "requests"
    with subprocess.Popen([sys.executable, "-c", SERVER, log], stdout=subprocess.PIPE) as process:
        yield f"http://127.0.0.1:{int(process.stdout.readline())}", log
        process.kill()


@pytest.fixture
def host(server, monkeypatch, tmp_path):
    """An address that no cache knows, and a way to list the requests since."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address, log = server
    before = len(log.read_text())
    return f"{address}/{tmp_path.name[-20:]}", lambda: log.read_text()[before:].splitlines()


def test_every_readable_format_has_a_case():
    covered = {extension for extensions, _ in CASES.values() for extension in extensions}
    assert not {extension for group in READABLE.values() for extension in group} - covered


@pytest.mark.parametrize("name", CASES)
def test_opening_a_file_contacts_no_host(tmp_path, host, name):
    url, requests = host
    path = CASES[name][1](tmp_path, url)
    for way in (io.read, io.read_header, io.preview):
        with contextlib.suppress(InputError):
            way(path)
    assert requests() == []


@pytest.mark.parametrize("name", ["geojson_crs", ".tif.msk", ".tif.aux.xml"])
def test_the_users_own_gdal_keeps_its_network(tmp_path, host, name):
    """Which also shows that these files do lead to the server, and that it counts."""
    url, requests = host
    path = CASES[name][1](tmp_path, url)
    with contextlib.suppress(InputError):
        io.read(path)
    assert (requests(), os.environ["no_proxy"]) == ([], "127.0.0.1")
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(OSError, RuntimeError):
        if name == "geojson_crs":
            pyogrio.read_info(path)
        else:
            with rasterio.open(path) as image:
                image.overviews(1)
                image.read(masked=True)
    assert requests()


def test_the_users_own_settings_come_back(tmp_path, host):
    url, _ = host
    pyogrio.set_gdal_config_options({"GDAL_HTTP_PROXY": url})
    try:
        with rasterio.Env(GDAL_HTTP_PROXY=url):
            io.read(CASES["gpx"][1](tmp_path, url))
            io.read(CASES["netcdf_crs"][1](tmp_path, url))
            assert rasterio.env.get_gdal_config("GDAL_HTTP_PROXY") == url
        assert pyogrio.get_gdal_config_option("GDAL_HTTP_PROXY") == url
        assert pyogrio.get_gdal_config_option("GDAL_HTTPS_PROXY") is None
    finally:
        pyogrio.set_gdal_config_options({"GDAL_HTTP_PROXY": None})
