"""The filters' panels, as ParaView's XML. A label, without its spaces, is the name in scripts."""

import re
from html import escape
from typing import Any, Callable, NamedTuple

from paraview.util.vtkAlgorithm import smhint, smproperty, smproxy

from ..launcher import INSTALLED, settings_in

EVERY_ARRAY, NO_ARRAY = "All floating-point arrays", "None"
# The settings whose controls saved states know by another name or type. All others are derived.
BY_HAND = {
    "fields": "Array",
    "dims": "Dimensions",
    "method": "Method",
    "along_surface": "Along Surface",
    "axis_scales": "Axis Scales",
    "bounds": "Lowest Value and Highest Value",
    "cell": "Cell Size",
    "extent": "Bounds",
    "outside": "Extrapolate",
}
_ADVANCED = 'panel_visibility="advanced"'
_SWITCH = '<BooleanDomain name="bool"/>'


class Control(NamedTuple):
    name: str
    label: str
    xml: str
    default: Any


def control(
    label: str, kind: str, default: Any, doc: str, inner: str = "", attributes: str = ""
) -> Control:
    name = label.replace(" ", "")
    values = default if isinstance(default, tuple) else (default,)
    joined = escape((";" if kind == "String" else " ").join(map(str, values)))
    xml = (
        f'<{kind}VectorProperty name="{name}" label="{label}" command="Set{name}" '
        f'number_of_elements="{len(values)}" default_values="{joined}" '
        f'default_values_delimiter=";" {attributes}>'
        f"{inner}<Documentation>{escape(doc)}</Documentation></{kind}VectorProperty>"
    )
    return Control(name, label, xml, default)


def _choice(label: str, entries: dict[str, int], default: int, doc: str, hint: str = "") -> Control:
    listed = "".join(f'<Entry text="{text}" value="{value}"/>' for text, value in entries.items())
    inner = f'<EnumerationDomain name="enum">{listed}</EnumerationDomain>{hint}'
    return control(label, "Int", default, doc, inner)


def _array(label: str, none: str, doc: str, attributes: str = "") -> Control:
    inner = (
        f'<ArrayListDomain name="array_list" input_domain_name="arrays" none_string="{none}">'
        '<RequiredProperties><Property function="Input" name="Input"/></RequiredProperties>'
        "</ArrayListDomain><Hints><NoDefault/></Hints>"
    )
    attributes += ' element_types="int int int int str"'
    return control(label, "String", (0, 0, 0, 0, none), doc, inner, attributes)


def _shown_if(name: str, value: int) -> str:
    return (
        '<Hints><PropertyWidgetDecorator type="GenericDecorator" mode="visibility" '
        f'property="{name}" value="{value}"/></Hints>'
    )


def option_label(method: str, option: dict[str, Any]) -> str:
    return f"{method.title()} {option['name'].title()}"


def setting_label(setting: dict[str, Any]) -> str:
    return " ".join(re.findall("[A-Z][^A-Z]*", setting["vtk"].removesuffix("ArrayName")))


def _option(label: str, option: dict[str, Any], hint: str = "", attributes: str = "") -> Control:
    kind, default, doc, inner = "String", option["default"], option["help"], ""
    form = "text" if option.get("repeated") else option["control"]
    if form == "column":
        return _array(label, NO_ARRAY, doc, attributes)
    if form == "switch":
        kind, default, inner = "Int", int(default), _SWITCH
    elif form == "choice":
        listed = "".join(f'<String value="{escape(choice)}"/>' for choice in option["choices"])
        inner = f'<StringListDomain name="list">{listed}</StringListDomain>'
    elif form == "range":
        kind = "Int"
        inner = f'<IntRangeDomain name="range" min="{option["low"]}" max="{option["high"]}"/>'
    elif form == "file":
        inner = '<FileListDomain name="files"/>'
    return control(label, kind, default, doc, inner + hint, attributes)


def _derived(group: str, attributes: str = "") -> list[Control]:
    return [
        _option(setting_label(each), each, "", "" if each["common"] else attributes)
        for each in settings_in([group], BY_HAND)
    ]


def _method_controls() -> list[Control]:
    methods = INSTALLED["methods"]
    entries = {name.title(): number for number, name in enumerate(methods)}
    doc = " ".join(f"{name.title()}: {method['help']}" for name, method in methods.items())
    options = [
        _option(option_label(name, option), option, _shown_if("Method", number))
        for number, (name, method) in enumerate(methods.items())
        for option in method["options"]
    ]
    return [_choice("Method", entries, 0, doc), *options]


ARRAY = _array("Array", EVERY_ARRAY, "The point or cell array that holds the samples' values.")
METHOD = _method_controls()
_DIMENSIONS = _choice(
    "Dimensions",
    {"Automatic": 0, "X and Y": 2, "X, Y and Z": 3},
    0,
    "The coordinates in which distance is measured.",
)
SAMPLES = [_DIMENSIONS, *_derived("Samples", _ADVANCED)]
ALONG_SURFACE = _choice(
    "Along Surface",
    {"Automatic": 0, "On": 1, "Off": 2},
    0,
    "Measure distance along the mesh, so that nothing crosses a wall or a fold. Automatic does "
    "so when the mesh is a curved surface and the samples lie on it.",
)
FIT = [
    *_derived("Fit", _ADVANCED),
    control(
        "Axis Scales",
        "Double",
        (1.0, 1.0, 1.0),
        "A factor for each axis, applied before distances are measured.",
        attributes=_ADVANCED,
    ),
    control("Lowest Value", "String", "", "No result is lower. Empty is no limit.", "", _ADVANCED),
    control("Highest Value", "String", "", "None is higher. Empty is no limit.", "", _ADVANCED),
]
ANSWERS = [
    *_derived("Output"),
    control("Extrapolate", "Int", 0, "Give values far from the samples, in place of NaN.", _SWITCH),
]
MAPPING = _derived("Map")
LAYOUT = [
    control("Cell Size", "Double", 0.0, "0 is a round number near the samples' spacing."),
    control("Use Bounds", "Int", 0, "Cover given bounds, in place of the samples'.", _SWITCH),
    control(
        "Bounds",
        "Double",
        (0.0, 1.0) * 3,
        "The outer edges of the cells. Two equal values for z ask for a raster.",
        '<BoundsDomain name="bounds"><RequiredProperties><Property function="Input" name="Input"/>'
        "</RequiredProperties></BoundsDomain>" + _shown_if("UseBounds", 1),
    ),
    *_derived("Grid"),
]


def _input(name: str, port: int, doc: str) -> str:
    return (
        f'<InputProperty name="{name}" command="SetInputConnection" port_index="{port}">'
        '<ProxyGroupDomain name="groups"><Group name="sources"/><Group name="filters"/>'
        '</ProxyGroupDomain><DataTypeDomain name="input_type"><DataType value="vtkDataSet"/>'
        '</DataTypeDomain><InputArrayDomain name="arrays" attribute_type="any" optional="1"/>'
        f"<Documentation>{doc}</Documentation></InputProperty>"
    )


def _setter(name: str) -> Callable[..., None]:
    def set_value(self: Any, *values: Any) -> None:
        value = values if len(values) > 1 else values[0]
        if self.values.get(name) != value:
            self.values[name] = value
            self.Modified()

    return set_value


def exposed(label: str, *controls: Control, target: bool = False) -> Callable[[type], Any]:
    """Makes a class a filter in the AMLS menu, with its docstring as the help."""

    def expose(algorithm: Any) -> Any:
        algorithm.DEFAULTS = {each.name: each.default for each in controls}
        for each in controls:
            setattr(algorithm, f"Set{each.name}", _setter(each.name))
        doc = escape(" ".join(algorithm.__doc__.split()))
        short = doc.split(". ")[0]
        xml = [f'<Documentation short_help="{short}." long_help="{short}.">{doc}</Documentation>']
        xml.append(_input("Input", 0, "The samples."))
        xml += [_input("Source", 1, "The dataset that takes the fields.")] * target
        # As one piece, the controls keep their order in every version.
        algorithm = smproperty.xml("".join(xml + [each.xml for each in controls]))(algorithm)
        algorithm = smhint.xml('<ShowInMenu category="AMLS"/>')(algorithm)
        options = {"support_reload": False, "multiprocess_support": "single_process"}
        return smproxy.filter(label=label, **options)(algorithm)

    return expose
