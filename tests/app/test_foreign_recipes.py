"""The real window, with a recipe that names a file outside its folder."""

import json
import shlex

from qtpy.QtWidgets import QApplication

from amls_viz import cli


def test_copying_and_saving_do_not_let_a_recipe_replace_it(surveyor, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    user, mine, file = surveyor, tmp_path / "mine.csv", tmp_path / "download/job.json"
    mine.write_text("mine")
    file.parent.mkdir()
    file.write_text(json.dumps({**user.session.recipe.to_dict(), "outputs": {"data": str(mine)}}))
    user.session.open_recipe(file, lambda _: None)
    user.wait()
    user.press("command")
    assert cli.main(shlex.split(QApplication.clipboard().text())[1:]) == 0
    user.press("save")
    assert cli.main(["run", str(file)]) == 2
    assert mine.read_text() == "mine"
    with user.answering(own := tmp_path / "own.csv"):
        user.press("export")
    user.press("save")
    assert cli.main(["run", str(file)]) == 0
    assert json.loads(file.read_text())["outputs"] == {"data": f"../{own.name}"}
