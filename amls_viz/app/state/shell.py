"""A volume's isosurface: how much lies above its level, and its export."""

from functools import partial
from pathlib import Path

from amls_viz import io
from amls_viz.app.state.hub import Hub
from amls_viz.app.state.worker import Tell
from amls_viz.core.errors import InputError
from amls_viz.scene.shells import shell_of, volume_above
from amls_viz.scene.subject import Subject


class Shell:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._shown: tuple[Subject, float] | None = None
        self.volume: float | None = None
        """Above the level; None until it is measured."""

    def show(self, shown: tuple[Subject, float] | None) -> None:
        """A subject and a level."""
        if shown == self._shown and self.volume is not None:
            return
        self._hub.worker.cancel("shell")
        self._shown, self.volume = shown, None
        if shown is not None:
            work, done = partial(volume_above, *shown), partial(setattr, self, "volume")
            self._hub.start("shell", "Measuring the volume", work, done)

    def export(self, path: Path) -> None:
        assert self._shown is not None
        subject, level = self._shown

        def work(tell: Tell) -> list[str]:
            io.check_output(path, "mesh", subject.result.recipe.inputs)
            if not (shell := shell_of(subject, level)).n_cells:
                raise InputError(f"The field never passes {level:g}. Choose another level.")
            return io.write(path, shell, crs=subject.result.crs, progress=tell)

        self._hub.write(path, work)
