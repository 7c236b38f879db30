"""GDAL with its network off, for as long as a file is being read and no longer.

rasterio and pyogrio each bundle a GDAL of their own, so each has its own switch.
"""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator

# GDAL has no one switch. Given a proxy that is no address, curl fails before it opens a socket.
_NO_NETWORK = {
    "GDAL_HTTP_PROXY": "off://[",
    "GDAL_HTTPS_PROXY": "off://[",
    "GDAL_HTTP_MAX_RETRY": "0",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
}
# Here because pyogrio's settings are the whole process's, and are put back together.
_VECTOR_SETTINGS = {
    "DXF_INLINE_BLOCKS": "FALSE",  # A block is a symbol: its place is the sample, not its strokes.
}


class _Shared:
    """A change to the whole process, which the first reader makes and the last one undoes."""

    def __init__(self, change: Callable[[], contextlib.AbstractContextManager[None]]) -> None:
        self._change, self._readers = change, 0
        self._lock, self._undo = threading.Lock(), contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._readers:
                self._undo.enter_context(self._change())
            self._readers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1
            if not self._readers:
                self._undo.close()


@_Shared
@contextlib.contextmanager
def _no_way_around_the_proxy() -> Iterator[None]:
    held = {name: os.environ.pop(name) for name in ("no_proxy", "NO_PROXY") if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(held)


@_Shared
@contextlib.contextmanager
def _pyogrio_settings() -> Iterator[None]:
    import pyogrio

    settings = _NO_NETWORK | _VECTOR_SETTINGS
    before = {name: pyogrio.get_gdal_config_option(name) for name in settings}
    pyogrio.set_gdal_config_options(settings)
    try:
        yield
    finally:
        # What the environment gave stays the environment's to change.
        pyogrio.set_gdal_config_options(dict.fromkeys(settings))
        pyogrio.set_gdal_config_options(
            {
                name: old
                for name, old in before.items()
                if old != pyogrio.get_gdal_config_option(name)
            }
        )


@contextlib.contextmanager
def offline_pyogrio() -> Iterator[None]:
    with _no_way_around_the_proxy, _pyogrio_settings:
        yield


@contextlib.contextmanager
def offline_rasterio(**settings: str) -> Iterator[None]:
    import rasterio

    with _no_way_around_the_proxy, rasterio.Env(**_NO_NETWORK, **settings):
        yield
