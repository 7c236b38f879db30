"""Savings that a program may make but a library may not, since they touch the whole process."""

import atexit
import gc
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from typing import Any

_UNUSED = ("numpy.f2py", "numpy.testing")
"""SciPy imports these only because it copies every name in NumPy."""


def lighten_process() -> None:
    # Imports make a million lasting objects, which need no looking over; most jobs end sooner.
    gc.set_threshold(1_000_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(50_000))
    atexit.register(gc.freeze)
    # The work has threads of its own. Those of BLAS would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # glibc maps and unmaps every array larger than the largest that it has freed, up to 32 MB.
    bytes(31 * 2**20)
    sys.meta_path.insert(0, _SparingFinder)


class _SparingFinder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        # Arrow and pyogrio import it wherever it is installed, which outlasts most reading.
        if name == "pandas":
            raise ModuleNotFoundError("amls-viz runs without pandas", name=name)
        if name in _UNUSED and (spec := PathFinder.find_spec(name, path)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            return spec
        return None
