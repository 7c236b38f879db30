import lzma
import pickle
import pickletools
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import amls_viz as av
from amls_viz.core import field as field_module
from amls_viz.core.notes import Use
from tests.core.pickles.cases import RECORDED, answers, projected_field, surveys, targets_for, told

RELEASED = Path(__file__).with_name("0.1.0.pickle.xz")
FIELDS, ALONE = pickle.loads(lzma.decompress(RELEASED.read_bytes()))
SURVEYS = surveys()


def named(thing):
    """The classes and functions, other than NumPy's and Python's, that its pickle names."""
    opcodes = pickletools.genops(pickle.dumps(thing, 3))
    found = {argument for opcode, argument, _ in opcodes if opcode.name == "GLOBAL"}
    return {name for name in found if not name.startswith(("numpy", "builtins"))}


def assert_pickles_exactly(field, targets):
    field(100 * targets[:, ::-1] % 90)
    copy = pickle.loads(pickle.dumps(field))
    assert named(field) == {"amls_viz Field"}
    assert copy.report == field.report
    assert copy.method == field.method
    assert_array_equal(copy.error(targets), field.error(targets))
    expected = answers(field, targets)
    for name, found in answers(copy, targets).items():
        assert_array_equal(found, expected[name], name)


@pytest.mark.parametrize("name", RECORDED)
def test_a_field_pickles_as_plain_state_and_gives_the_same_numbers(name):
    points, values, more = SURVEYS[name]
    assert_pickles_exactly(av.fit(points, values, RECORDED[name], **more), targets_for(points))


def test_a_field_in_a_local_projection_pickles(tmp_path):
    assert_pickles_exactly(*projected_field(tmp_path))


def test_loading_does_not_tune(monkeypatch):
    field = av.fit(*SURVEYS["scatter"][:2])
    monkeypatch.setattr("amls_viz.core.component_fit.choose", None)
    assert pickle.loads(pickle.dumps(field)).report.tried == field.report.tried != ()


def test_notes_keep_their_level_code_and_cure():
    points, values, _ = SURVEYS["scatter"]
    field = av.fit(points * [1, 1e4], values, "shepard")
    (before,), (after,) = field.report.warnings, pickle.loads(pickle.dumps(field)).report.warnings
    assert (after, after.level, after.code) == (before, "warning", before.code)
    assert after.cure == Use("axis_scales")


def test_later_changes_to_the_arrays_reach_neither_field_nor_pickle():
    points, values, more = SURVEYS["untidy"]
    given = points.copy(), values.copy(), more["weights"].copy(), np.array([1.0, 3.0])
    field = av.fit(*given[:2], "shepard", weights=given[2], axis_scales=given[3])
    expected = answers(pickle.loads(pickle.dumps(field)), targets_for(points))
    for array in given:
        array[:] = 1
    for each in (field, pickle.loads(pickle.dumps(field))):
        for name, found in answers(each, targets_for(points)).items():
            assert_array_equal(found, expected[name], name)


def test_a_newer_format_is_a_clear_error(monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(field_module.pickling, "VERSION", 99)
        stored = pickle.dumps(av.fit([0, 1, 2], [3, 4, 6], "shepard"))
    with pytest.raises(av.InputError, match=r"format 99.*Upgrade"):
        pickle.loads(stored)


def test_methods_and_domains_name_public_classes():
    methods = av.Blend((av.Amls(), av.Mls(), av.Multilevel(), av.Shepard()))
    things = methods, av.Patch((3, 4), True), av.Globe()
    surfaces = [SURVEYS[name][2]["domain"] for name in ("mesh", "cloud")]
    classes = ("Blend", "Amls", "Mls", "Multilevel", "Shepard", "Patch", "Globe", "Surface")
    assert named((things, surfaces)) == {f"amls_viz {name}" for name in classes}
    assert pickle.loads(pickle.dumps(things)) == things


def as_stated(facts):
    """A method may gain options, if a released field leaves them unset."""
    return facts | {"resolved": re.sub(r", \w+=None", "", facts["resolved"])}


@pytest.mark.parametrize("name", FIELDS)
def test_a_released_field_loads_whole_and_pickles_anew(name):
    stored, targets, expected, facts = FIELDS[name]
    field = pickle.loads(stored)
    assert named(field) == {"amls_viz Field"}
    for each in (pickle.loads(pickle.dumps(field)), field):
        assert as_stated(told(each)) == as_stated(facts) | {"rejected": 0}
        for key, found in answers(each, targets).items():
            assert_allclose(found, expected[key], rtol=1e-6, atol=1e-7, err_msg=key)
    assert_array_equal(np.isnan(field.error(targets)), np.isnan(expected["values"]))


def test_released_methods_and_surfaces_load():
    blend, amls, surface = pickle.loads(ALONE)
    assert (blend, amls) == (RECORDED["untidy"], av.Amls(2))
    points, values, more = SURVEYS["stretched"]
    _, targets, expected, _ = FIELDS["stretched"]
    field = av.fit(points, values, RECORDED["stretched"], **more | {"domain": surface})
    assert_allclose(field(targets), expected["values"], atol=1e-7)


def test_a_released_field_loads_in_a_new_process_whose_private_classes_are_gone():
    stored, targets, expected, _ = FIELDS["untidy"]
    program = f"""
import pickle, sys, amls_viz
assert "numpy" not in sys.modules and "amls_viz.core.old_pickles" not in sys.modules
from amls_viz import *
from amls_viz.core import samples
fit([0, 1, 2], [3, 4, 6], Blend((Multilevel(), Shepard())))  # Imports all that uses the name.
samples.Renamed = vars(samples).pop('Samples')
print(pickle.load(sys.stdin.buffer)({targets[0]})[0, 0])
"""
    run = subprocess.run([sys.executable, "-c", program], input=stored, capture_output=True)
    assert not run.returncode, run.stderr.decode()
    assert float(run.stdout) == pytest.approx(expected["values"][0][0], abs=1e-7)
