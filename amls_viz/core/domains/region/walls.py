"""Lines as users draw them, joined into one network whose pieces meet only at their ends."""

from typing import Any

import numpy as np
import shapely

from amls_viz.core.arrays import Bools, Floats, Ints


def as_shapes(lines: list[Floats]) -> Any:
    """Shapely's lines, by x and y."""
    if not lines:
        return np.empty(0, object)
    owners = np.repeat(np.arange(len(lines)), [*map(len, lines)])
    return shapely.linestrings(np.vstack([line[:, :2] for line in lines]), indices=owners)


def segments_of(shapes: Any) -> tuple[Floats, Ints]:
    """Each segment's two ends, (S, 2, 2), and the line that it is from."""
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    joined = np.flatnonzero((owners[1:] == owners[:-1]) & np.diff(points, axis=0).any(axis=1))
    return np.stack([points[joined], points[joined + 1]], axis=1), owners[joined]


def on_lines(lines: list[Floats], points: Floats) -> Bools:
    """To within rounding, so that nothing tells which side the points speak for."""
    if not lines or not len(points):
        return np.zeros(len(points), np.bool_)
    shapes, rounding = as_shapes(lines), 1e-12 * np.abs(np.vstack(lines)).max()
    strips = shapely.buffer(shapes, rounding, cap_style="flat", join_style="bevel")
    # Points are tested against one prepared shape, with no object made for each.
    shapely.prepare(every := shapely.union_all(strips))
    found = _near(shapes, points, rounding)
    found[found] = shapely.intersects_xy(every, points[found])
    return found


def _near(shapes: Any, points: Floats, reach: float) -> Bools:
    """A quick screen: the points within `reach` of the lines, and few others."""
    low, high = np.reshape(shapely.total_bounds(shapes), (2, 2))
    side = 2 * int(len(points) ** 0.5)
    cell = max((high - low).max() / side, 4 * reach) or 1.0

    def cells(at: Floats) -> Ints:
        return ((at - low) / cell + 2).clip(0, side + 4).astype(np.intp).T

    passed = np.zeros((side + 5, side + 5), np.bool_)
    drawn = shapes[shapely.length(shapes) > 0]  # GEOS cannot divide a line of no length.
    x, y = cells(shapely.get_coordinates(shapely.segmentize(drawn, cell)))
    for right, up in np.ndindex(3, 3):
        passed[x + right - 1, y + up - 1] = True
    return np.asarray(passed[tuple(cells(points))])


def _ends(shapes: Any) -> tuple[Floats, Floats]:
    """Where the open lines end, and the unit direction in which each leaves."""
    segments, owners = segments_of(shapes[~shapely.is_closed(shapes)])
    first, last = np.diff(owners, prepend=-1) != 0, np.diff(owners, append=-1) != 0
    leaving = np.concatenate([segments[first, ::-1], segments[last]])
    steps = leaving[:, 1] - leaving[:, 0]
    return leaving[:, 1], steps / np.linalg.norm(steps, axis=1, keepdims=True)


def _rays(starts: Floats, steps: Floats) -> Any:
    return shapely.linestrings(np.stack([starts, starts + steps], axis=1))


def continuations(lines: Any, hull: Any, slack: float, length: float) -> Any:
    """Lines that leave the survey's `hull` run on, so that nothing passes round them unseen."""
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    inner = hull.buffer(-slack)
    ends, directions = _ends(lines[shapely.intersects(lines, hull)])
    outside = ~shapely.intersects_xy(inner, ends)
    ends, directions = ends[outside], directions[outside]
    # One that heads back in turns away from the survey instead.
    back = shapely.intersects(_rays(ends, length * directions), inner)
    nearest = shapely.get_coordinates(shapely.shortest_line(shapely.points(ends[back]), inner))
    away = ends[back] - nearest[1::2]
    directions[back] = away / np.linalg.norm(away, axis=1, keepdims=True)
    return _rays(ends, length * directions)


def network(lines: Any, frame: Any, pixel: float, slack: float) -> Floats:
    """The segments, (S, 2, 2), of `lines` within `frame` and of its outline, rounded to `pixel`.

    A line that stops within `slack` of another touches it.
    """
    ends, directions = _ends(lines)
    every = np.concatenate([lines, _rays(ends, slack * directions)])
    within = shapely.clip_by_rect(every, *frame.buffer(slack).bounds)
    drawn = shapely.multilinestrings(np.append(shapely.get_parts(within), frame.exterior))
    pieces = shapely.get_parts(shapely.union_all(drawn, grid_size=pixel))
    tips = [shapely.get_coordinates(shapely.get_point(pieces, end)) for end in (0, -1)]
    _, node, meeting = np.unique(np.vstack(tips), axis=0, return_inverse=True, return_counts=True)
    loose = (meeting[node] == 1).reshape(2, -1).any(axis=0)
    pieces = pieces[~loose | (shapely.length(pieces) > 1.5 * slack)]
    segments, owners = segments_of(pieces)
    # A wall opens at its inner vertices, so each piece needs one.
    lone = np.bincount(owners)[owners] == 1
    return np.concatenate([segments[~lone], halved(segments[lone])])


def halved(segments: Floats) -> Floats:
    starts, middles, stops = segments[:, 0], segments.mean(axis=1), segments[:, 1]
    return np.concatenate([np.stack([starts, middles], 1), np.stack([middles, stops], 1)])
