"""The stock dialogs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

import amls_viz
from amls_viz.app.state.wording import parse_number, value_text
from amls_viz.core.errors import InputError

_Formats = Mapping[str, Sequence[str]]
_Button = QMessageBox.StandardButton


def inputs(parent: QWidget, title: str, folder: Path, formats: _Formats, many: bool) -> list[Path]:
    dialog = _file_dialog(parent, title, folder, formats)
    modes = QFileDialog.FileMode
    dialog.setFileMode(modes.ExistingFiles if many else modes.ExistingFile)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    return _files(dialog)


def output(parent: QWidget, title: str, usual: Path, formats: _Formats) -> Path | None:
    """A name with no extension gets that of the chosen format."""
    dialog = _file_dialog(parent, title, usual.parent, formats)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    endings = dict(zip(dialog.nameFilters(), formats.values(), strict=True))
    dialog.selectNameFilter(next((f for f in endings if usual.suffix in endings[f]), ""))
    dialog.setDefaultSuffix(usual.suffix)
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(endings[chosen][0]))
    dialog.selectFile(usual.name)
    return next(iter(_files(dialog)), None)


def number(parent: QWidget, title: str, usual: float, positive: bool = False) -> float | None:
    prompt = f"{title}:"
    while True:
        text, accepted = QInputDialog.getText(parent, title, prompt, text=value_text(usual))
        if not accepted:
            return None
        try:
            if (given := parse_number(text)) is not None and (given > 0 or not positive):
                return given
        except InputError:
            pass
        prompt = f"{title} (a number{' above 0' * positive}):"


def choice(parent: QWidget, title: str, prompt: str, titles: Sequence[str]) -> int | None:
    text, accepted = QInputDialog.getItem(parent, title, prompt, titles, 0, False)
    return titles.index(text) if accepted else None


def save_changes(parent: QWidget, names: Sequence[str], writing: bool) -> str:
    """One question for all that would be lost. The answer: save, discard or cancel."""
    lines, buttons = [], _Button.Discard | _Button.Cancel
    titles = {_Button.Discard: "Discard", _Button.Save: "Save"}
    if len(names) > 1:
        lines += [f"Save the recipes for these {len(names)} datasets?", "\n".join(names)]
        lines.append("Their settings, drawings and exclusions are lost otherwise.")
        titles = {button: f"{title} all" for button, title in titles.items()}
    elif names:
        lines.append(f"Save the recipe for {names[0]}?")
        lines.append("Its settings, drawings and exclusions are lost otherwise.")
    lines += ["A file is still being written, and quitting gives it up."] * writing
    buttons = buttons | _Button.Save if names else buttons
    answer = _message(parent, "Unsaved work", "\n\n".join(lines), buttons, titles)
    return {_Button.Save: "save", _Button.Discard: "discard"}.get(answer, "cancel")


def look_for(parent: QWidget, missing: Path) -> bool:
    text = f"The recipe reads {missing.name}, which is no longer in {missing.parent}.\n\n"
    buttons = _Button.Yes | _Button.Cancel
    return bool(
        _message(parent, "Moved input", text + "Show where it went?", buttons) == _Button.Yes
    )


def about(parent: QWidget) -> None:
    text = (
        f"amls-viz {amls_viz.__version__}\n\n"
        "Scattered measurements to fields, by approximate moving least squares.\nMIT licence."
    )
    _message(parent, "About amls-viz", text, _Button.Close)


def controls(parent: QWidget) -> None:
    text = (
        "Drag to turn the view; in the map view, to move it.\n"
        "Drag with the right or middle button, or with Shift, to move it.\n"
        "Scroll to zoom toward the pointer.\n"
        "Click to probe the value and its error.\n"
        "Press L, then click twice, for a profile; its ends can be dragged.\n"
        "Press D to draw outlines and lines.\n"
        "Press 1 to 8 for the overlays, and F to see everything again."
    )
    _message(parent, "Mouse and keys", text, _Button.Close)


def _message(
    parent: QWidget, title: str, text: str, buttons: Any, titles: Mapping[Any, str] | None = None
) -> Any:
    box = QMessageBox(QMessageBox.Icon.NoIcon, title, text, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    for standard, own in (titles or {}).items():
        if button := box.button(standard):
            button.setText(own)
    box.exec()
    box.deleteLater()
    return box.standardButton(box.clickedButton())


def _file_dialog(parent: QWidget, title: str, folder: Path, formats: _Formats) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(folder))
    dialog.setNameFilters(
        [f"{name} ({' '.join(f'*{end}' for end in ends)})" for name, ends in formats.items()]
    )
    return dialog


def _files(dialog: QFileDialog) -> list[Path]:
    chosen = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    return [Path(name) for name in chosen]
