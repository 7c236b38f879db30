"""How a result is shown: everything that changes the picture but not the numbers."""

from dataclasses import dataclass

from amls_viz.scene.subject import Subject

FLAT = 1e-4
"""The exaggeration that lays a relief flat. With 0, a click could not be traced back."""
_FEW_SAMPLES = 5_000  # By eye.


@dataclass(frozen=True)
class Look:
    theme: str = "light"
    samples: bool = True
    contours: bool = True
    """Lines of equal value; in a volume, on its slices."""
    interval: float | None = None
    """Between those; None chooses a round one."""
    arrows: bool = False
    colormap: str = "viridis"
    """For values. The other overlays have their own."""
    limits: tuple[float | None, float | None] = (None, None)
    """The ends of the colour bar; None leaves an end automatic."""
    exaggeration: float = 1.0
    """Stretches the vertical, on top of the subject's own scale."""
    cuts: tuple[bool, bool, bool] = (True, True, True)
    """Whether a volume is sliced across each axis."""
    slices: tuple[float, float, float] = (0.5, 0.5, 0.5)
    """Where, from 0 to 1."""
    isosurface: bool = False
    level: float | None = None
    """The isosurface's value; None chooses a round one."""

    @property
    def is_flat(self) -> bool:
        return self.exaggeration <= FLAT


def first_look(subject: Subject) -> Look:
    """Only heights are raised. Leaves out the samples where they would hide the field."""
    return Look(
        samples=subject.sample_count <= _FEW_SAMPLES and not subject.samples_are_nodes,
        contours=subject.kind == "relief" and subject.sample_count <= _FEW_SAMPLES,
        exaggeration=FLAT if subject.relief and not subject.is_height else 1.0,
    )
