"""The methods by name, and as plain data for recipes."""

import math
from importlib import import_module
from typing import Any

from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.options import options_of

METHOD_NAMES = ("multilevel", "amls", "mls", "shepard")
"""Those that a user picks from, beside "auto"."""


def method_class(name: str) -> type[Method]:
    if name not in (*METHOD_NAMES, "blend"):
        raise InputError(
            f"The method is {name!r}, but must be one of auto, {', '.join(METHOD_NAMES)}, "
            "or a method object such as Multilevel(degree=2)."
        )
    found: type[Method] = getattr(import_module(f"amls_viz.core.methods.{name}"), name.title())
    return found


def make_method(name: str, **options: Any) -> Method | str:
    """The method of that name, or "auto", which takes no options."""
    known = [] if name == "auto" else [option.name for option in options_of(method_class(name))]
    if unknown := [key for key in options if key not in known]:
        takes = f"takes {', '.join(known)}" if known else "takes none"
        raise InputError(
            f"The method {name} has no option {unknown[0]!r}: it {takes}. "
            "Leave the option out, or choose a method that has it."
        )
    return name if name == "auto" else method_class(name)(**options)


def as_method(method: Any) -> Method | str:
    """A method object or "auto", from either or from a name."""
    return method if isinstance(method, Method) else make_method(method)


def method_to_data(method: Method | str) -> dict[str, Any]:
    """`method` as JSON can hold it."""
    if isinstance(method, str):
        return {"name": method}
    if isinstance(method, Blend):
        parts = [method_to_data(part) for part in method.methods]
        return {"name": "blend", "methods": parts, "weights": method.weights}
    options = {option.name: getattr(method, option.name) for option in options_of(method)}
    return {"name": type(method).__name__.lower(), **options}


def method_from_data(data: Any) -> Method | str:
    """The inverse of `method_to_data`."""
    if not isinstance(data, dict) or not isinstance(data.get("name"), str):
        raise InputError(f'The method is {data!r}, but must be like {{"name": "auto"}}.')
    options = {key: value for key, value in data.items() if key != "name"}
    if data["name"] == "blend":
        parts: Any = [method_from_data(part) for part in options.get("methods") or ()]
        return Blend(parts, options.get("weights"))
    return make_method(data["name"], **options)


def describe_method(method: Method | str) -> str:
    """One short line for people; `repr` has every digit."""
    if isinstance(method, str):
        return method
    if isinstance(method, Blend):
        pairs = zip(method.weights or (), method.methods, strict=True)
        return " + ".join(f"{weight:.2f} × {describe_method(part)}" for weight, part in pairs)
    shown = [
        f"{option.name}={_brief(value)}"
        for option in options_of(method)
        if not option.hidden and (value := getattr(method, option.name)) is not None
    ]
    if stretch := getattr(method, "stretch", None):
        shown.append(f"anisotropy={_anisotropy(stretch):.2g}")
    return f"{type(method).__name__}({', '.join(shown)})"


def _anisotropy(stretch: tuple[float, ...]) -> float:
    import numpy as np

    side = math.isqrt(len(stretch))
    return float(np.linalg.cond(np.reshape(stretch[: side * side], (side, side))))


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"{min(value):.2g} to {max(value):.2g}"
    return f"{value:.3g}" if isinstance(value, float) else str(value)
