"""Rejected samples in the real window."""

from amls_viz.scene.palette import PALETTES
from tests.app.helpers import OUTLIER, write_survey
from tests.scene.helpers import count

MARKER = PALETTES["light"].marker


def test_a_rejected_sample_is_ringed_listed_and_counted(user, tmp_path):
    user.drop(write_survey(tmp_path / "survey.csv", spoiled=True))
    panel, spoiled = user.window.result, user.session.outcome.rmse
    user.press("residuals")
    assert count(user.picture(), MARKER) == 0
    user.session.edit("outliers", outliers="reject")
    user.press("residuals")
    assert user.session.outcome.rmse < spoiled / 5 and count(user.picture(), MARKER) > 20
    assert "1\N{NO-BREAK SPACE}rejected" in panel.facts["Samples"].text()
    panel.tabs.setCurrentIndex(1)
    assert panel.worst.table.item(0, 0).text() == f"✕ {OUTLIER}"
