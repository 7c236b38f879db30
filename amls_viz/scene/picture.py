"""A result as a picture or a map. What draws them loads on first use, and a raster needs no VTK."""

from pathlib import Path

from amls_viz import io
from amls_viz.jobs import Result

_PANE = (900, 720)


def save_picture(result: Result, path: str | Path) -> None:
    """A PNG of the first field beside its error. It needs no display."""
    io.check_output(path, "file", result.recipe.inputs)
    with io.atomic(path) as draft:
        if result.kind == "grid":
            from amls_viz.scene.report.saving import save_plain

            save_plain(result, draft, _PANE)
        else:
            from amls_viz.scene.shot import save_shot

            save_shot(result, draft, _PANE)


def save_map(result: Result, path: str | Path | None = None) -> list[str]:
    """A map of a raster's first field for a report, as PDF, SVG or PNG.

    The recipe's outputs give its title, size, range and contour interval.

    Args:
        result: From `jobs.run`.
        path: By default the recipe's `map`.

    Returns:
        Warnings about the map.

    Examples:
        >>> from amls_viz import jobs, scene
        >>> job = {"format": 2, "source": {"path": "example:halton"}, "method": {"name": "mls"}}
        >>> scene.save_map(jobs.run(jobs.Recipe.from_dict(job)), "franke.svg")
        []
    """
    from amls_viz.scene.report.saving import save_report

    return save_report(result, path)
