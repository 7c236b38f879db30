"""What users may choose of `Kriging`. Its engine reads these."""

from dataclasses import dataclass
from typing import Any

from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import as_method, method_from_data
from amls_viz.core.options import Unfit, option


def _detail(given: Any) -> Method:
    method = method_from_data(given) if isinstance(given, dict) else as_method(given)
    if isinstance(method, str):
        raise Unfit("a method such as Multilevel()")
    return method


@dataclass(frozen=True, repr=False)
class KrigingOptions(Method):
    nugget: float | None = option(
        None, "The variance of the noise, as a share of the sill.", float, low=0
    )
    rough_range: float | None = option(
        None, "The range of the covariance's exponential part.", float, positive=True
    )
    smooth_range: float | None = option(
        None, "The range of the covariance's Matérn 5/2 part.", float, positive=True
    )
    smooth_share: float | None = option(
        None, "The Matérn part's share of the sill.", float, low=0, high=1
    )
    sloped: bool | None = option(
        None, "Level off to a plane, not to the mean. By default only where a plane fits.", bool
    )
    blocks: int = option(
        2000,
        "Over one and a half times this many samples are averaged in as many blocks.",
        low=10,
        high=10_000,
    )
    block_edge: float | None = option(
        None, "The edge of a block; 0 if each sample is its own.", float, low=0, hidden=True
    )
    softening: float | None = option(
        None, "The distance within which the covariance is rounded.", float, low=0, hidden=True
    )
    stretch: tuple[float, ...] | None = option(
        None, "A matrix, row by row, that is applied to coordinates.", float, many=True, hidden=True
    )
    detail: Method | None = option(
        None, "Fits what the blocks leave.", object, check=_detail, hidden=True
    )
