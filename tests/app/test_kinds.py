"""Labels, angles and chances in the real window."""

import numpy as np

from amls_viz.app.state.readouts import probe_lines
from amls_viz.core.kinds import class_color
from amls_viz.scene.probing import probe
from tests.app.helpers import write_survey


def typed(text):
    def answer(dialog):
        dialog.setTextValue(text)
        dialog.accept()

    return answer


def test_the_chance_overlay_asks_for_a_threshold(user, tmp_path):
    user.drop(write_survey(tmp_path / "survey.csv"))
    values = user.subject.values
    low, middle, high = np.nanpercentile(values, [25, 50, 75])
    with user.answering(typed(f"{middle:.6f}")):
        user.press("chance")
    layer = user.session.viewer.panes[0].layer
    assert layer.title.startswith("Chance that rain > ")
    assert layer.on_shape[values > high].mean() > 0.9 > 0.1 > layer.on_shape[values < low].mean()


def test_text_is_drawn_as_classes_and_an_azimuth_lies_flat(user, tmp_path):
    points = 100 * np.random.default_rng(0).random((150, 2))
    rows = [f"{x},{y},{(x / 2 - 25) % 360},{'sand' if x < 50 else 'clay'}" for x, y in points]
    (tmp_path / "soil.csv").write_text("\n".join(["x,y,azimuth,soil", *rows]))
    user.drop(tmp_path / "soil.csv")
    scale = user.session.viewer.panes[0].scale
    assert (scale.low, scale.high) == (0, 360) and not user.subject.is_ordered
    assert np.ptp(user.subject.box[:, 2]) == 0
    user.choose(user.window.samples.field, "soil")
    scale = user.session.viewer.panes[0].scale
    assert scale.classes == ((1, "clay"), (2, "sand"))
    assert scale.colors(scale.fractions(np.array([2.0])), bytes=True)[0, 0] == class_color(1)[0]
    lines = probe_lines(user.subject, probe(user.subject, np.array([20.0, 50, 0])))
    assert lines[0].startswith("soil = sand (")
    for overlay in ("error", "residuals"):
        user.press(overlay)
        assert user.session.viewer.panes[0].layer.overlay == overlay
