"""When a refusal leads on to `mosaic`."""

from pathlib import Path

import pytest

from amls_viz import InputError
from amls_viz.core.notes import Note, about
from amls_viz.jobs import Recipe, Source
from amls_viz.jobs.mosaic.advice import mosaic_instead


@pytest.mark.parametrize(
    ("file", "message", "advised"),
    [
        ("a.csv", Note("memory_samples", "Too many."), True),
        ("a.csv", Note("memory_grid", "Too fine.", axes=2), True),
        ("a.csv", Note("memory_grid", "Too fine.", axes=3), False),
        ("a.laz", about("a.laz", Note("memory_file", "Too large.")), True),
        ("a.csv", about("a.csv", Note("memory_file", "Too large.")), False),
        ("a.laz", "There is no column 'free memory'.", False),
    ],
)
def test_the_code_decides_and_not_the_words(file, message, advised):
    advice = mosaic_instead(Recipe(Source(Path(file)), cell=2), InputError(message))
    assert bool(advice) == advised
    assert not advised or (
        advice.startswith(message) and "mosaic" in advice and "--cell 2" in advice
    )
