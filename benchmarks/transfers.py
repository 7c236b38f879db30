"""Repeated work: one application of an operator, and many columns at once. In CPU seconds."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyvista as pv

import amls_viz as av


def seconds(work: Callable[..., Any], *given: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*given)
    return time.process_time() - start, result


def operator_on_a_mesh(resolution: int) -> Iterator[str]:
    ball = pv.Sphere(radius=1, theta_resolution=resolution, phi_resolution=resolution)
    vertices = np.float64(ball.points) * [3, 1, 0.5]
    faces, random = ball.regular_faces, np.random.default_rng(0)
    targets = vertices[random.permutation(faces)[: len(vertices)]].mean(axis=1)
    cases = {
        "on a surface": (vertices, targets, av.Surface(vertices, faces)),
        "in the plane": (*random.uniform(-1, 1, (2, len(vertices), 2)), None),
    }
    for name, (points, targets, domain) in cases.items():
        values = np.tanh(5 * np.sin(2 * points[:, 0]) + 8 * points[:, 1]) + points[:, -1]
        fitting, field = seconds(partial(av.fit, domain=domain), points, values)
        fresh = fitting + seconds(field, targets, "extrapolate")[0]
        building, operator = seconds(field.operator, targets, "extrapolate")
        there, back = (
            min(seconds(each.dot, values)[0] for _ in range(3)) for each in (operator, operator.T)
        )
        yield (
            f"{len(vertices):,} vertices {name}: fit and evaluation {fresh:.2f}, building "
            f"{building:.2f}, applying {there:.3f} (1/{fresh / there:.0f}), transposed {back:.3f}; "
            f"{field.report.method}"
        )


def many_columns(days: int) -> Iterator[str]:
    random, steps = np.random.default_rng(0), np.arange(days)
    x, y = (stations := random.random((200, 2))).T[:, :, None]
    values = 10 * np.sin(steps / 58) + np.sin(4 * x + steps / 9) * np.cos(3 * y + steps / 5)
    values += random.normal(0, 0.1, values.shape)
    values[random.random(values.shape) < 0.03] = np.nan
    targets = np.stack(np.meshgrid(*[np.linspace(0, 1, 200)] * 2), axis=-1).reshape(-1, 2)

    def mapped(columns: Any) -> Any:
        field = av.fit(stations, columns)
        return field(targets), field.error(targets)

    one = np.median([seconds(mapped, column)[0] for column in values.T[:: days // 5]])
    every = seconds(mapped, values)[0]
    yield f"{days} columns with 3 % NaN: {every:.2f}, or {every / one:.1f} times one ({one:.2f})"


if __name__ == "__main__":
    list(operator_on_a_mesh(40)), list(many_columns(20))  # Compiles the kernels.
    for line in chain(many_columns(365), operator_on_a_mesh(317)):
        print(line, flush=True)
