"""What may be chosen of `Linear`. Its engine reads this."""

from dataclasses import dataclass

from amls_viz.core.methods.base import Method
from amls_viz.core.options import option


@dataclass(frozen=True, repr=False)
class LinearOptions(Method):
    stretch: tuple[float, ...] | None = option(
        None, "A matrix, row by row, that is applied to coordinates.", float, many=True, hidden=True
    )
