"""What a CRS says of z: its unit, its direction, and the level from which it is measured."""

import math
import re
from dataclasses import dataclass
from typing import Any

from amls_viz.core.spatial.crs import crs_name, horizontal_unit, system_of, unbound

ELLIPSOID, UNKNOWN = "Ellipsoid", "unknown"
_SAME_UNIT = 1e-5  # The two feet differ by 2 mm in a height of 1 km.


@dataclass(frozen=True)
class Heights:
    name: str
    """For people."""
    metres: float
    """The height that a z of 1 stands for; negative for depths."""
    datum: frozenset[str]
    """Its name and its code, as far as they are known."""

    def in_unit_of(self, other: "Heights") -> bool:
        return math.isclose(self.metres, other.metres, rel_tol=_SAME_UNIT)

    def on_datum_of(self, other: "Heights") -> bool:
        """As far as is known."""
        return not (self.datum and other.datum and self.datum.isdisjoint(other.datum))

    def agree_with(self, other: "Heights") -> bool:
        return self.in_unit_of(other) and self.on_datum_of(other)


def stated_heights(crs: str | None) -> Heights | None:
    if not crs:
        return None
    system = unbound(system_of(crs))
    if system.is_geocentric:  # What `reproject` makes of them, and takes.
        return Heights("metres above the ellipsoid", 1.0, frozenset([ELLIPSOID.lower()]))
    axis = next((axis for axis in system.axis_info if axis.direction in ("up", "down")), None)
    if axis is None:
        return None
    metres = axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)
    if not system.is_compound:
        name = f"{axis.unit_name} above the ellipsoid"
        return Heights(name, metres, frozenset([ELLIPSOID.lower()]))
    vertical = unbound(system.sub_crs_list[-1])
    return Heights(crs_name(vertical.to_wkt()), metres, _spellings(vertical))


def likely_heights(crs: str) -> Heights:
    """Where a CRS is silent, z is commonly in the unit of x and y, or in metres beside degrees."""
    metres = horizontal_unit(crs)
    unit = system_of(crs).axis_info[0].unit_name if metres else "metre"
    return stated_heights(crs) or Heights(f"{unit} (presumably)", metres or 1.0, frozenset())


def _spellings(vertical: Any) -> frozenset[str]:
    datum: Any = vertical.datum.to_json_dict() if vertical.datum else {"name": UNKNOWN}
    name = re.sub(r"[\W_]", "", datum["name"].lower())
    codes = [str(datum["id"]["code"])] if "id" in datum else []
    return frozenset([] if name.startswith(UNKNOWN) else [name, *codes])


def with_heights(crs: str, source: str) -> str:
    """x and y as in `crs`, and z as in `source`; z is left unstated if no CRS can say both."""
    from pyproj.crs import CompoundCRS
    from pyproj.exceptions import CRSError

    flat, system = system_of(crs).to_2d(), unbound(system_of(source))
    if not (system.is_vertical or system.is_compound):
        heights = stated_heights(source)
        return str((flat.to_3d() if heights and heights.metres == 1 else flat).to_wkt())
    vertical = system.sub_crs_list[-1] if system.is_compound else system
    try:
        return str(CompoundCRS(f"{flat.name} + {vertical.name}", [flat, vertical]).to_wkt())
    except CRSError:
        return str(flat.to_wkt())
