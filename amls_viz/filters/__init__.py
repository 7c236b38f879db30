"""VTK filters. Importing them loads neither PyVista nor Qt.

Each has `SetX` and `GetX` for a setting, and `XOn` and `XOff` for a switch. A setter raises
`InputError` for a value that cannot be right. They connect to any VTK pipeline.

Examples:
    >>> from amls_viz.filters import GridFilter
    >>> grid = GridFilter()
    >>> grid.SetCellSize(0.5)
    >>> grid.GetCellSize()
    0.5
"""

from amls_viz.filters.approximate import ApproximateFilter
from amls_viz.filters.grid import GridFilter
from amls_viz.filters.integration import IntegrationFilter
from amls_viz.filters.residuals import ResidualFilter
from amls_viz.filters.scales import LocalScalesFilter

__all__ = [
    "ApproximateFilter",
    "GridFilter",
    "IntegrationFilter",
    "LocalScalesFilter",
    "ResidualFilter",
]
