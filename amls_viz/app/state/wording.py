"""Numbers, names and messages as the window words them."""

import re

import numpy as np

from amls_viz import io
from amls_viz.app.state.recipes import has_cells
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.catalog import describe_method
from amls_viz.scene.colors import number_text
from amls_viz.scene.probing import Probe
from amls_viz.scene.subject import Subject

METHOD_TITLES = {
    "auto": "Auto",
    "multilevel": "Multilevel",
    "amls": "Approximate MLS",
    "mls": "Classical MLS",
    "shepard": "Shepard",
    "blend": "Blend",
}

# Messages are written for the command line; these are the controls that do what its flags do.
_CONTROLS = {
    r"--dims 3": "the target “Volume”",
    r"--dims 2": "the target “Raster”",
    r"--(?:target-)?(x|y|z|crs|classes|delimiter|decimal|encoding|header|skip|missing|sheet|layer)"
    r"\b(?![-=])": r"the import option “\1”",
    r"--outside[ =]extrapolate|outside=.extrapolate.": "“Extrapolate”",
    r"(?:--)?axis[-_]scales": "“Axis scales”",
    r"--(field|weights|cell|extent|bounds|domain|mask|smooth)\b": r"“\1”",
    r"\s*`amls-viz info` shows how it is read\.": "",
}


def for_window(message: str) -> str:
    for flag, control in _CONTROLS.items():
        message = re.sub(rf"(?<![\w/\\-])(?:{flag})", control, message)
    return message


def method_name(method: Method | str) -> str:
    return method if isinstance(method, str) else type(method).__name__.lower()


def method_title(method: Method | str) -> str:
    return METHOD_TITLES[method_name(method)]


def method_brief(method: Method | str) -> str:
    """Its title, and its first two options."""
    if isinstance(method, Blend):
        titles = dict.fromkeys(map(method_title, method.methods))
        return f"{len(method.methods)} blended fits of {' and '.join(titles)}"
    options = describe_method(method).partition("(")[2].removesuffix(")").split(", ")
    brief = [option.replace("=", "\N{NO-BREAK SPACE}") for option in options[:2] if option]
    return ", ".join([method_title(method), *brief])


def parse_numbers(text: str) -> tuple[float, ...] | None:
    """Numbers between spaces or semicolons, with either decimal mark; None for no text."""
    words = re.split(r"[\s;]+", re.sub(r",(?=\s)", "", text.replace("−", "-")).strip())
    try:
        return tuple(float(word.replace(",", ".")) for word in words) if words != [""] else None
    except ValueError:
        raise InputError(f"{text!r} is no number. Write 0.5, or 1 2 3 for several.") from None


def parse_number(text: str) -> float | None:
    numbers = parse_numbers(text)
    if numbers is not None and (len(numbers) > 1 or not np.isfinite(numbers[0])):
        raise InputError(f"{text!r} is not one finite number. Write one, such as 0.5.")
    return None if numbers is None else numbers[0]


def numbers_text(numbers: float | tuple[float, ...] | None) -> str:
    """What `parse_numbers` reads back exactly."""
    listed = () if numbers is None else numbers if isinstance(numbers, tuple) else (numbers,)
    return " ".join(repr(number).removesuffix(".0") for number in listed)


def dataset_summary(data: io.Dataset) -> str:
    shape = "raster" if data.raster else "nodes" if has_cells(data) else "points"
    count = " × ".join(map(str, data.raster.shape)) if data.raster else f"{len(data.points):,}"
    return f"{count} {shape.rstrip('s') if count == '1' else shape}" + (
        f" · {io.crs_name(data.crs).partition(' (')[0]}" if data.crs else ""
    )


def probe_lines(subject: Subject, probe: Probe) -> list[str]:
    """The value, the position, and the nearest sample."""
    step = probe.error / 10 if probe.error > 1e-9 * abs(probe.value) else None
    band = f" ± {number_text(probe.error, step)}" if np.isfinite(probe.error) else ""
    value = number_text(probe.value, step) + band
    axes = range(subject.result.recipe.dims or 2)
    position = "   ".join(
        f"{subject.axis_names[a]} {number_text(probe.place[a], 1e-4 / subject.transform.scale[a])}"
        for a in axes
    )
    away = number_text(float(f"{probe.distance:.3g}")) + " km" * subject.geographic
    measured = number_text(subject.sample_values[probe.nearest], step)
    return [
        f"{subject.title} = {value}" if np.isfinite(probe.value) else "No value here",
        position,
        f"Nearest sample: {measured} in row {probe.nearest:,}, {away} away",
    ]
