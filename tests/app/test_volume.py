"""Cut and fill in the real window."""

import numpy as np
import pytest
import rasterio
from qtpy.QtWidgets import QApplication

from amls_viz.app.volume_dialog import VolumeDialog
from tests.app.helpers import write_table


def test_the_dialog_measures_a_hill_and_saves_it(user, tmp_path):
    x, y = 40 * np.random.default_rng(0).random((2, 900))
    z = 5 + 4 * np.exp(-((x - 20) ** 2 + (y - 20) ** 2) / 20)
    user.drop(write_table(tmp_path / "a.csv", x=x, y=y, z=z))
    user.session.edit("outline", over="POLYGON ((5 5, 35 5, 35 35, 5 35, 5 5))")
    user.press("draw")
    user.press(user.window.shapes.measure)
    dialog, hill = user.window.findChild(VolumeDialog), 80 * np.pi
    dialog.setProperty("answered", True)  # So that only its own questions are.

    def net():
        return float(dialog.table.item(0, 3).text().replace(",", ""))

    assert net() == pytest.approx(hill, rel=0.01)
    user.choose(dialog.base, "A level")
    user.type(dialog.level, "4")
    assert net() == pytest.approx(hill + 900, rel=0.003)
    with user.answering(tmp_path / "hill.csv", tmp_path / "hill.tif"):
        user.press(dialog.saving["table"])
        user.press(dialog.saving["difference"])
    row = (tmp_path / "hill.csv").read_text("utf-8").splitlines()[1].split(",")
    assert float(row[3]) == pytest.approx(net(), abs=0.05)
    with rasterio.open(tmp_path / "hill.tif") as image:
        assert np.nanmax(image.read(1)) == pytest.approx(5, abs=0.1)
    user.press(dialog.saving["command"])
    assert "--base 4 --over 'POLYGON" in QApplication.clipboard().text()
    (bad := tmp_path / "empty.tif").touch()
    with user.answering(bad):
        user.choose(dialog.base, "A design or an earlier survey in a file…")
    assert "empty.tif" in dialog.notes.text() and not dialog.table.rowCount()
    assert not dialog.saving["table"].isEnabled() and user.session.hub.problem is None
    dialog.close()
    assert dialog.refresh not in user.session.hub.listeners
