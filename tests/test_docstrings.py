"""Every public name says what it takes and gives, and its examples print what they claim."""

import dataclasses
import doctest
import inspect
import re
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv

import amls_viz as av
from amls_viz import filters, jobs, scene
from amls_viz.core.docstrings import with_options
from amls_viz.core.options import option
from amls_viz.core.report import Report
from amls_viz.filters.accessor import Accessor
from amls_viz.jobs.volumes import measure_volumes

MADE_FOR_THE_USER = (av.Field, Report, Accessor, jobs.Recipe, jobs.Result)
VTK_OVERRIDES = ("Request", "Fill")


def members(owner):
    ours = [base for base in getattr(owner, "__mro__", ()) if "amls_viz" in base.__module__]
    for name in {name for base in ours for name in vars(base)}:
        public = name == "__call__" or not name.startswith(("_", *VTK_OVERRIDES))
        member = getattr(owner, name) if public else None
        if inspect.isroutine(member) or isinstance(member, property):
            yield name, member


def public_names():
    whole = {f"{m.__name__}.{n}": getattr(m, n) for m in (av, filters) for n in m.__all__}
    whole |= {"Report": Report, "amls": Accessor}
    found = {module.__name__: module for module in (av, filters, jobs)} | whole
    for name, owner in whole.items():
        found |= {f"{name}.{own}": member for own, member in members(owner)}
    of_jobs = [jobs.Recipe, jobs.Recipe.from_dict, jobs.Recipe.load, jobs.Result]
    of_jobs += [jobs.run, jobs.write, jobs.write_outputs, measure_volumes]
    found["scene.save_map"] = scene.save_map
    return dict(sorted((found | {f"jobs.{each.__qualname__}": each for each in of_jobs}).items()))


PUBLIC = public_names()
# A filter's methods follow VTK's conventions, and share the example of their class.
OF_FILTERS = {name for name in PUBLIC if re.search(r"Filter\.", name)}


def lacks(thing):
    text = inspect.getdoc(thing) or ""
    missing = [] if re.search(r"(>>>|\.\.\.) .*\n *(?!>>>|\.\.\.)\S", text) else ["example"]
    is_call = inspect.isfunction(thing) or inspect.ismethod(thing)
    if is_call and "\nReturns:\n" not in text:
        missing.append("result")
    is_made = inspect.isclass(thing) and thing not in (*MADE_FOR_THE_USER, av.InputError)
    for name in inspect.signature(thing).parameters if is_call or is_made else ():
        if name != "self" and not re.search(rf"^    \**{name}: \S", text, re.MULTILINE):
            missing.append(name)
    return missing


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in OF_FILTERS])
def test_a_public_name_has_its_arguments_its_result_and_an_example(name):
    assert lacks(PUBLIC[name]) == []


def test_what_a_docstring_lacks_is_found():
    def bare(first, second):
        """Does something.

        Args:
            first: Is described.
        """

    assert lacks(bare) == ["example", "result", "second"]


def test_every_method_of_a_filter_is_described():
    assert sorted(name for name in OF_FILTERS if not PUBLIC[name].__doc__) == []


@pytest.mark.filterwarnings("ignore:.*may be outliers")
@pytest.mark.parametrize("name", [n for n in PUBLIC if ">>>" in (PUBLIC[n].__doc__ or "")])
def test_an_example_prints_what_it_claims(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assumed = {"np": np, "av": av, "pv": pv}
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, assumed, name, None, 0)
    said = []
    outcome = doctest.DocTestRunner(None, False, doctest.ELLIPSIS).run(test, out=said.append)
    assert outcome.attempted and not outcome.failed, "".join(said)


def test_options_are_listed_from_their_declarations():
    @with_options
    @dataclasses.dataclass
    class Made:
        """Summary.

        Examples:
            >>> 1
        """

        size: int = option(1, "How large.", low=1, high=3)
        shift: float = option(0.0, "How far.", hidden=True)

    assert Made.__doc__.split("\n\n") == [
        "Summary.",
        "Args:\n    size: How large. Takes a whole number from 1 to 3.",
        "Other Parameters:\n    shift: How far. Set for you.",
        "Examples:\n    >>> 1",
    ]


def test_shared_and_own_arguments_are_in_the_order_of_the_call():
    listed = re.findall(r"^    (\w+): ", av.Field.quantile.__doc__, re.MULTILINE)
    assert ["self", *listed] == list(inspect.signature(av.Field.quantile).parameters)


def test_methods_load_where_python_drops_docstrings():
    code = "import amls_viz as av; print(av.Multilevel().degree)"
    assert subprocess.check_output([sys.executable, "-OO", "-c", code]).strip() == b"2"
