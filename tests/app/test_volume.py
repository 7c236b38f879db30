"""Cut and fill in the real window."""

import numpy as np
from qtpy.QtWidgets import QDialog


def test_the_dialog_measures_a_slab(user, tmp_path):
    xy = 40 * np.random.default_rng(0).random((300, 2))
    rows = np.column_stack([xy, 5 + xy[:, 0] / 10])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="x,y,z", comments="")
    user.drop(tmp_path / "a.csv")
    user.press("volumes")
    (dialog,) = (each for each in user.window.findChildren(QDialog) if each.isVisible())
    dialog.over.setText("POLYGON ((10 10, 30 10, 30 30, 10 30, 10 10))")
    user.type(dialog.base, "5")
    assert dialog.table.item(0, 3).text() == "800.0"
    user.type(dialog.base, "absent.tif")
    assert "absent.tif" in dialog.notes.text() and not dialog.table.rowCount()
    dialog.close()
