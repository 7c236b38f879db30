"""How a result is shown: everything that changes the picture but not the numbers."""

from dataclasses import dataclass

from amls_viz.scene.subject import Subject

_FEW_SAMPLES = 5_000  # By eye.


@dataclass(frozen=True)
class Look:
    theme: str = "light"
    samples: bool = True
    contours: bool = True
    """Lines of equal value; in a volume, on its slices."""
    arrows: bool = False
    colormap: str = "viridis"
    """For values. The other overlays have their own."""
    limits: tuple[float | None, float | None] = (None, None)
    """The ends of the colour bar; None leaves an end automatic."""
    exaggeration: float = 1.0
    """Stretches the vertical, on top of the subject's own scale."""
    slices: tuple[float | None, float | None, float | None] = (0.5, 0.5, 0.5)
    """Where a volume is cut along each axis, from 0 to 1; None for no cut."""
    isosurface: float | None = None
    """The level, from 0 to 1 across the values' robust range; None for no isosurface."""


def first_look(subject: Subject) -> Look:
    """Leaves out the samples where they would hide the field."""
    return Look(
        samples=subject.sample_count <= _FEW_SAMPLES and not subject.samples_are_nodes,
        contours=subject.kind == "relief" and subject.sample_count <= _FEW_SAMPLES,
    )
