"""Styles for the results as they are loaded. Left alone, QGIS shows two bands as red and green."""

from typing import Any

from qgis.core import (
    QgsColorRampShader,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsStyle,
)

_DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
# QGIS owns a post-processor, but its Python half dies with the last reference to it.
_waiting: list[Any] = []


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Any) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()
        _waiting.remove(self)


def style_on_load(context: Any, destination: str, style: Any) -> None:
    if context.willLoadLayerOnCompletion(destination):
        _waiting.append(_Styler(style))
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_waiting[-1])


def colour_values(layer: Any) -> None:
    """Band 1, over all but its most extreme values. Labels have their own colours."""
    if table := layer.dataProvider().colorTable(1):
        used = [entry for entry in table if entry.color.getRgb()[:3] != (0, 0, 0)]
        classes = QgsPalettedRasterRenderer.colorTableToClassData(used)
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
        return
    low, high = layer.dataProvider().cumulativeCut(1, 0.005, 0.995, layer.extent(), 250_000)
    high = high if high > low else low + 1
    ramp = QgsColorRampShader(low, high, QgsStyle.defaultStyle().colorRamp("Viridis"))
    ramp.classifyColorRamp(9)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setShader(shader)
    layer.setRenderer(renderer)


def colour_residuals(layer: Any, typical: float, largest: float) -> None:
    """The last field, from blue through white to red, with the outliers larger."""
    steps = [typical, 3 * typical, max(largest, 4 * typical)]
    edges = [*(-step for step in reversed(steps)), *steps]
    ranges = []
    for index, (low, high, colour) in enumerate(zip(edges, edges[1:], _DIVERGING)):
        size = str(1.6 + 0.8 * abs(index - 2))
        symbol = QgsMarkerSymbol.createSimple({"color": colour, "size": size})
        ranges.append(QgsRendererRange(low, high, symbol, f"{low:.3g} to {high:.3g}"))
    layer.setRenderer(QgsGraduatedSymbolRenderer(layer.fields().names()[-1], ranges))
