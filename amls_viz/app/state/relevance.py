"""Which settings the steps show for these data: at once, under "More", or not at all."""

from collections.abc import Sequence
from enum import Enum

from amls_viz.app.state.analysis import Outcome
from amls_viz.app.state.document import Document
from amls_viz.core.options import Option
from amls_viz.pipeline.kinds import UNORDERED


class Place(Enum):
    NOWHERE, FOLDED, OPEN = range(3)


def settled_dims(document: Document, outcome: Outcome | None) -> int | None:
    """The number of coordinates that count; None until a result says so."""
    return document.recipe.dims or (outcome.subject.result.recipe.dims if outcome else None)


def places(
    settings: Sequence[Option], document: Document, outcome: Outcome | None
) -> dict[str, Place]:
    """What is set is always open, and what a message advises is always there."""
    recipe, advised = document.recipe, outcome.cures if outcome else set()
    bears, likely = _by_data(document, outcome)

    def place(setting: Option) -> Place:
        name = setting.name
        if getattr(recipe, name) != setting.default:
            return Place.OPEN
        if name not in advised and not (setting.relevant(recipe) and bears.get(name, True)):
            return Place.NOWHERE
        return Place.OPEN if likely.get(name, setting.common) else Place.FOLDED

    return {setting.name: place(setting) for setting in settings}


def _by_data(document: Document, outcome: Outcome | None) -> tuple[dict[str, bool], ...]:
    """For the settings that depend on the data: whether each can act, and is often wanted."""
    data, recipe = document.data, document.recipe
    flat = settled_dims(document, outcome) != 3
    heights = data.height_name in recipe.fields
    cloud = data.height_name is not None and not data.has_cells
    ordered = outcome is None or outcome.subject.value_kind not in UNORDERED
    others = {*data.measured, data.height_name} - {*recipe.fields, None}
    bears = {
        "ground": cloud,
        "weights": bool(others),
        **dict.fromkeys(("boundary", "barriers", "breaklines"), flat),
        **dict.fromkeys(("bounds", "exceeds", "quantile"), ordered),
    }
    likely = {
        "ground": heights and not recipe.source.options.classes,
        "covariates": flat and ordered and not heights,
        "unit": ordered and not recipe.source.example,
        "boundary": not recipe.source.example,
    }
    return bears, likely
