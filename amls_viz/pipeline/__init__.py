"""Data and settings become a `Plan`, and that an `Outcome`. Every default is chosen here, once.

It works on NumPy's arrays. The filters, recipes and a mosaic's tiles all call it.
"""

from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.choices import settled
from amls_viz.pipeline.data import CELLS, POINTS, Data, Facts, Mesh
from amls_viz.pipeline.domains import choose_domain
from amls_viz.pipeline.evaluating import evaluate, unmasked
from amls_viz.pipeline.executing import Outcome, execute
from amls_viz.pipeline.fitting import fit_fields, fit_values
from amls_viz.pipeline.planning import Plan, array_names, plan
from amls_viz.pipeline.settings import Settings

__all__ = [
    "CELLS",
    "POINTS",
    "Data",
    "Facts",
    "FitCache",
    "Mesh",
    "Outcome",
    "Plan",
    "Settings",
    "array_names",
    "choose_domain",
    "evaluate",
    "execute",
    "fit_fields",
    "fit_values",
    "plan",
    "settled",
    "unmasked",
]
