"""A recipe says what to do; `run` does it. The window and the command line share both.

Public are `Recipe.from_dict`, `Recipe.load`, `run`, the `output`, `fields` and `series` of its
`Result`, `write`, `write_outputs` and `volumes.measure_volumes`. The other names are internal.

Examples:
    >>> from amls_viz import jobs
    >>> job = {"format": 2, "source": {"path": "example:halton"}, "method": {"name": "mls"}}
    >>> list(jobs.run(jobs.Recipe.from_dict(job)).fields)
    ['franke']
"""

from amls_viz.jobs.cache import Cache
from amls_viz.jobs.comparison import Score, compare_methods
from amls_viz.jobs.defaults import default_recipe
from amls_viz.jobs.examples import EXAMPLES, Example
from amls_viz.jobs.integrals import Integral, integrate
from amls_viz.jobs.outputs import write, write_outputs
from amls_viz.jobs.recipe import DOMAINS, MovedInput, Outputs, Recipe, Source
from amls_viz.jobs.result import Result
from amls_viz.jobs.runner import fit_samples, run, run_filters

__all__ = [
    "DOMAINS",
    "EXAMPLES",
    "Cache",
    "Example",
    "Integral",
    "MovedInput",
    "Outputs",
    "Recipe",
    "Result",
    "Score",
    "Source",
    "compare_methods",
    "default_recipe",
    "fit_samples",
    "integrate",
    "run",
    "run_filters",
    "write",
    "write_outputs",
]
