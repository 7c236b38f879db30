"""The methods by name, and as plain data for recipes."""

from dataclasses import fields
from importlib import import_module
from typing import Any

from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method

METHOD_NAMES = ("multilevel", "amls", "mls", "shepard", "kriging", "linear")
"""Those that a user picks from, beside "auto"."""


def method_class(name: str) -> Any:
    if name not in (*METHOD_NAMES, "blend"):
        raise InputError(
            f"The method is {name!r}, but must be one of auto, {', '.join(METHOD_NAMES)}, "
            "or a method object such as Multilevel(degree=2)."
        )
    return getattr(import_module(f"amls_viz.core.methods.{name}"), name.title())


def make_method(name: str, **options: Any) -> Method | str:
    """The method of that name, or "auto", which takes no options."""
    known = [] if name == "auto" else [option.name for option in fields(method_class(name))]
    if unknown := [key for key in options if key not in known]:
        own = [key for key in known if key not in Method.__dataclass_fields__]
        takes = f"takes {', '.join(own)}" if own else "takes none"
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
    return {"name": method} if isinstance(method, str) else method._to_data()


def method_from_data(data: Any) -> Method | str:
    """The inverse of `method_to_data`."""
    if not isinstance(data, dict) or not isinstance(data.get("name"), str):
        raise InputError(f'The method is {data!r}, but must be like {{"name": "auto"}}.')
    options = {key: value for key, value in data.items() if key != "name"}
    if data["name"] == "blend":
        options["methods"] = [method_from_data(each) for each in options.get("methods") or ()]
    return make_method(data["name"], **options)


def describe_method(method: Method | str) -> str:
    """One short line for people; `repr` has every digit."""
    return method if isinstance(method, str) else method._describe()
