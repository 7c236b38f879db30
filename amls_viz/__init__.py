"""Scattered measurements to fields with an error band.

`fit` makes a `Field` from points and values, and chooses the method by itself. To fix one, pass
`Multilevel`, `Kriging`, `Mls`, `Amls`, `Linear`, `Shepard` or a `Blend`. Where distance is not a
straight line, pass a domain: `Globe`, `Surface`, `Region` or `Patch`. `ground` finds bare earth,
and `integration_weights` integrates. For VTK see `amls_viz.filters`, and for files
`amls_viz.jobs`.

Examples:
    All examples assume these two imports, and some `import pyvista as pv`.

    >>> import numpy as np
    >>> import amls_viz as av
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> field = av.fit(points, points[:, 0] + 2 * points[:, 1])
    >>> field([[0.5, 0.25]]).round(2)
    array([1.])
"""

import sys
from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `amls-viz --help` does not wait for Numba.
_HOMES = {
    "Amls": "methods.amls",
    "Blend": "methods.blend",
    "Box": "integration",
    "Field": "field",
    "Globe": "domains.globe",
    "Grid": "grid",
    "InputError": "errors",
    "Kriging": "methods.kriging",
    "Linear": "methods.linear",
    "Mls": "methods.mls",
    "Multilevel": "methods.multilevel",
    "Patch": "domains.patch",
    "Polygon": "integration",
    "Region": "domains.region",
    "Shepard": "methods.shepard",
    "Surface": "domains.surface",
    "fit": "fit",
    "ground": "ground",
    "integration_weights": "integration",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'amls_viz' has no attribute {name!r}")
    return getattr(import_module(f"amls_viz.core.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _OldModules:
    """Asked last, for modules that do not exist: old pickles name some of ours that are gone."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> Any:
        if not name.startswith("amls_viz."):
            return None
        return import_module("amls_viz.core.old_pickles").old_module(name)


sys.meta_path.append(_OldModules)
