"""Shortest paths from one vertex to those around it."""

from typing import NamedTuple

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.surface.graph import Graph
from amls_viz.core.runtime.compiled import lean_kernel

ROUNDING = 1 + 3e-7
"""Paths are ranked in single precision, so a limit must let through all that tie with it."""
_QUEUED, _SEEN = 1, 2
_STRIDE = 0.6  # How far the front advances in a round, in mean links. Set by hand.
_ZERO, _ONE = np.uint64(0), np.uint64(1)


class Search(NamedTuple):
    """One thread's workspace, which each search leaves ready for the next."""

    found: Ints
    paths: Floats
    """The length of the path to each of `found`."""
    best: Floats
    states: Ints
    queue: Ints
    front: Ints
    nearer: Ints

    @classmethod
    def over(cls, graph: Graph) -> "Search":
        count = len(graph.starts)
        found, queue, front = np.empty((3, count), np.uint32)
        best, states = np.full(count, np.inf), np.zeros(count, np.uint8)
        nearer = np.empty(len(graph.ends) + 1, np.uint32)
        return cls(found, np.empty(count), best, states, queue, front, nearer)


@lean_kernel
def spread(
    graph: Graph,
    search: Search,
    source: int,
    radius: float,
    ceilings: Floats,
    sites: Ints,
    enough: int,
) -> tuple[int, float]:
    """Fill `search` with the vertices within `radius`; their number, and the radius in the end.

    The radius shrinks once it holds `enough` vertices: those whose `sites` are not negative,
    or any if that is empty. No path passes a vertex above its `ceilings`, unless that is empty.

    The front moves a link's length at a time, and mends what it got wrong. That is exact,
    and a few times as fast as Dijkstra's heap.
    """
    (starts, ends, lengths), (found, paths, best, states, queue, front, nearer) = graph, search
    found[0] = front[0] = source
    best[source] = farthest = 0.0
    states[source], count, waiting, ready = _QUEUED, _ONE, _ZERO, _ONE
    # Lists grow by a comparison's result, since branches on it cannot be predicted.
    while ready:
        improved, strides = _ZERO, 0.0
        for i in range(ready):
            vertex = front[i]
            here, fresh, states[vertex] = best[vertex], states[vertex] == _QUEUED, _SEEN
            first, stop = np.uint64(starts[vertex]), np.uint64(starts[vertex + _ONE])
            strides += lengths[first]
            if len(ceilings) and here > ceilings[vertex]:
                continue
            if fresh & (not len(sites) or sites[vertex] >= 0):
                enough, farthest = enough - 1, max(farthest, here)
                if enough == 0:
                    radius = min(radius, farthest * ROUNDING)
            for j in range(first, stop):
                end, there = ends[j], here + lengths[j]
                known = best[end]
                better = (there < known) & (there <= radius)
                best[end], nearer[improved] = there if better else known, end
                improved += np.uint64(better)
        for i in range(improved):
            end, state = nearer[i], states[nearer[i]]
            found[count] = queue[waiting] = end
            count += np.uint64(state == 0)
            waiting += np.uint64(state & _QUEUED == 0)
            states[end] = state | _QUEUED
        least = np.inf
        for i in range(waiting):
            least = best[queue[i]] if best[queue[i]] < least else least
        horizon, kept, ready = min(least + _STRIDE * strides / ready, radius), _ZERO, _ZERO
        for i in range(waiting):
            vertex = queue[i]
            due = best[vertex] <= horizon
            queue[kept] = front[ready] = vertex
            kept, ready = kept + np.uint64(not due), ready + np.uint64(due)
        waiting = kept
    within = _ZERO
    for i in range(count):
        vertex = found[i]
        found[within], paths[within] = vertex, best[vertex]
        within += np.uint64(best[vertex] <= radius)
        best[vertex], states[vertex] = np.inf, 0
    return int(np.int64(within)), radius
