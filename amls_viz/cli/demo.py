"""`amls-viz demo`."""

from dataclasses import replace
from pathlib import Path

from amls_viz import jobs
from amls_viz.cli.performing import perform
from amls_viz.cli.terminal import note
from amls_viz.core.errors import InputError
from amls_viz.jobs import warming
from amls_viz.jobs.workouts import FOR_A_MAP


def demo(*, out: Path | None = None) -> int:
    """Open the built-in terrain: scattered samples of a real elevation model.

    Args:
        out: Write terrain.tif and terrain.png to this folder instead.
    """
    if out is None:
        from amls_viz import app

        if app.display_available():
            return app.launch([], example="terrain")
        out = Path("amls-viz-demo")
        note(f"There is no display for the window, so the result goes to the folder {out}.")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {out}: {error.strerror}. Name another with --out."
        ) from None
    warming.start(FOR_A_MAP)
    outputs = jobs.Outputs(out / "terrain.tif", out / "terrain.png")
    perform(replace(jobs.EXAMPLES["terrain"].recipe, outputs=outputs))
    return 0
