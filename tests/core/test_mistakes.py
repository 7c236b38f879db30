import numpy as np
import pytest

import amls_viz as av

POINTS, VALUES = av.Grid(0, 1, (3, 3)).points(), np.arange(9.0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": POINTS.T}, r"shape \(2, 9\).*column_stack"),
        ({"points": [[0, 1], [2]]}, "rectangular"),
        ({"values": VALUES[:5]}, r"shape \(5,\).*9 points"),
        ({"values": ["a"] * 9}, "real numbers"),
        ({"values": VALUES * 1j}, "complex"),
        ({"values": VALUES * np.nan}, "None of the 9 samples"),
        ({"method": "splines"}, "'splines'.*multilevel"),
        ({"domain": "globe"}, "Globe"),
        ({"weights": VALUES - 1}, "-1 in row 0"),
        ({"weights": [1, 2]}, "one weight for each point"),
        ({"axis_scales": [1, 0]}, "2 positive numbers"),
        ({"bounds": (3, 1)}, "low at most high"),
        ({"bounds": 0}, r"\(0, None\)"),
        ({"progress": True}, "a function"),
    ],
)
def test_fit_names_the_mistake(changes, message):
    with pytest.raises(av.InputError, match=message):
        av.fit(**{"points": POINTS, "values": VALUES, **changes})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: av.Multilevel(degree=5), "degree is 5.*from 0 to 4"),
        (lambda: av.Multilevel(degree=1.5), "whole number"),
        (lambda: av.Multilevel(damping=[0.1, -1]), "from 0 up"),
        (lambda: av.Multilevel(damping=np.nan), "nan"),
        (lambda: av.Blend(()), "one or more"),
        (lambda: av.Blend(("mls", "shepard"), (1,)), "2 numbers"),
        (lambda: av.Grid(0, 0, (3, 3)), "positive"),
        (lambda: av.Grid((0, 0, 0), 1, (3, 3)), "2 axes"),
        (lambda: av.Grid(0, 1, (3, 0)), "from 1 up"),
    ],
)
def test_options_are_checked_when_given(make, message):
    with pytest.raises(av.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda field: field(np.zeros((4, 3))), r"\(M, 2\)"),
        (lambda field: field(POINTS, outside="zero"), "extrapolate"),
        (lambda field: field.on_grid(av.Grid(0, 1, (2, 2, 2))), "2 axes"),
        (lambda field: field.on_grid(av.Grid(0, 1, (10**6, 10**6))), "1,000,000,000,000.*spacing"),
    ],
)
def test_a_field_names_the_mistake(ask, message):
    with pytest.raises(av.InputError, match=message):
        ask(av.fit(POINTS, VALUES))
