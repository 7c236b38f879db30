"""The view drawn again with more pixels, as a sharper screen would show it."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray

_MOST_TIMES, _LONGEST_SIDE = 4, 8192  # Graphics cards can be trusted with that.


def sizes_of(window: Any) -> list[tuple[int, int]]:
    """A vtkRenderWindow's own size, and the multiples that it can be enlarged to."""
    width, height = window.GetSize()
    most = int(np.clip(_LONGEST_SIDE // max(width, height, 1), 1, _MOST_TIMES))
    return [(width * times, height * times) for times in range(1, most + 1)]


def enlarged(window: Any, times: int) -> Any:
    """(rows, columns, 3) bytes. VTK's own tiling would repeat the legend in each tile."""
    size, dpi, pixels = window.GetSize(), window.GetDPI(), vtkUnsignedCharArray()
    width, height = size[0] * times, size[1] * times
    window.SwapBuffersOff()
    try:
        window.SetSize(width, height)
        window.SetDPI(dpi * times)
        window.Render()
        window.GetPixelData(0, 0, width - 1, height - 1, 0, pixels, 0)
    finally:
        window.SetSize(*size)
        window.SetDPI(dpi)
        window.SwapBuffersOn()
        window.Render()
    return vtk_to_numpy(pixels).reshape(height, width, 3)[::-1].copy()
