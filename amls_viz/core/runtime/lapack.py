"""Cholesky's factor and inverse, in place. SciPy's wrappers hold the GIL, and these do not."""

import ctypes
from functools import cache
from typing import Any

from amls_viz.core.arrays import Floats


def factorise(matrix: Floats) -> bool:
    """Whether it is positive definite. Only the upper triangle is read, and becomes U of UᵀU."""
    return _run("dpotrf", matrix)


def invert(factor: Floats) -> None:
    """U becomes the upper triangle of the inverse of UᵀU."""
    _run("dpotri", factor)


def _run(name: str, matrix: Floats) -> bool:
    assert matrix.flags.c_contiguous and matrix.dtype == float
    size, failed = ctypes.byref(ctypes.c_int(len(matrix))), ctypes.c_int()
    _routine(name)(
        b"L", size, matrix.ctypes.data, size, ctypes.byref(failed)
    )  # In Fortran's order.
    return not failed.value


@cache
def _routine(name: str) -> Any:
    from scipy.linalg import cython_lapack

    capsule, pointer = cython_lapack.__pyx_capi__[name], ctypes.c_void_p
    label = ctypes.PYFUNCTYPE(pointer, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    opener = ctypes.PYFUNCTYPE(pointer, ctypes.py_object, pointer)
    address = opener(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, label(capsule))
    return ctypes.CFUNCTYPE(None, *[pointer] * 5)(address)
