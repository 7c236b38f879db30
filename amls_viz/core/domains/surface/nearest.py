"""The nearest samples by distance along the mesh.

Each sample belongs to a corner of its face, its *site*. A place looks at the sites nearest to
its own corners. Its distance to a sample is the chord plus the *detour*, by which the path
between corner and site exceeds their chord, blended over the corners. So distance is
continuous, and exact where the mesh is flat.
"""

import threading

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.surface.graph import SLACK, Graph
from amls_viz.core.domains.surface.paths import ROUNDING, Search, spread
from amls_viz.core.domains.surface.places import FACE, SHARES, anchors, corners
from amls_viz.core.domains.surface.topology import Groups, Mesh, grouped
from amls_viz.core.domains.surface.vectors import length, minus, row
from amls_viz.core.runtime.compiled import kernel, lean_helper, lean_kernel
from amls_viz.core.runtime.parallel import Progress, run_tiles

# A key is a path's length in single precision above a site's vertex, so keys sort by length.
_NO_KEY = np.iinfo(np.int64).max
_VERTEX = (1 << 32) - 1
# What a table of all vertices costs, in visits for each of its entries.
_TABLE_COST = 4  # Set by hand.


class MeshIndex:
    """An `Index`. It searches from each corner until a table of all vertices would be cheaper.

    Both ways give the same keys.
    """

    def __init__(self, mesh: Mesh, graph: Graph, places: Floats) -> None:
        self._mesh, self._graph = mesh, graph
        self._points = np.ascontiguousarray(places[:, :3])
        self._samples = grouped(anchors(mesh, places), len(mesh.vertices))
        taken = np.diff(self._samples.starts) > 0
        self._sites = np.where(taken, np.cumsum(taken) - 1, -1).astype(np.int32)
        self._site_count = int(taken.sum())
        self._table: Ints = np.empty((0, 0), np.int64)
        self._tabling = threading.Lock()
        self._thread, self._visits = threading.local(), 0

    def _search(self) -> Search:
        if not hasattr(self._thread, "search"):
            self._thread.search = Search.over(self._graph)
        search: Search = self._thread.search
        return search

    def query(self, places: Floats, count: int, progress: Progress = None) -> tuple[Floats, Ints]:
        distances = np.full((len(places), count), np.inf)
        indices = np.full((len(places), count), -1, np.int64)
        # Ask for spare sites: a sample lies near its site, not on it, so their ranks differ.
        wanted = min(count + count // 4 + 3, self._site_count)
        if not wanted:
            return distances, indices
        # About what searching will cost, if the sites are spread evenly.
        dear = len(places) > _TABLE_COST * self._site_count and len(places) > 1000

        def work(start: int, stop: int) -> None:
            some = np.ascontiguousarray(places[start:stop])
            ends = corners(self._mesh, some)
            keys, rows = self._keys(ends, some[:, SHARES : SHARES + 3] > 0, wanted, dear)
            known = (self._mesh, self._sites, self._site_count, self._samples, self._points)
            _rank(*known, some, keys, rows, wanted, distances[start:stop], indices[start:stop])

        run_tiles(work, len(places), max(1024, min(len(places) // 8, 16384)), progress)
        return distances, indices

    def _keys(self, ends: Ints, needed: Bools, wanted: int, dear: bool) -> tuple[Ints, Ints]:
        """Rows of `wanted` keys or more, and the row of each of `ends` that is `needed`."""
        cost = min(_TABLE_COST, 1.5 * len(self._sites) / self._site_count)
        budget = int(cost * len(self._sites) * wanted) - self._visits
        if self._table.shape[1] < wanted and not dear:
            rows = np.zeros_like(ends)
            vertices, rows[needed] = np.unique(ends[needed], return_inverse=True)
            keys, search = np.full((len(vertices), wanted), _NO_KEY), self._search()
            visits = _search_from(self._graph, search, self._sites, vertices, budget, keys)
            self._visits += visits
            if visits <= budget:
                return keys, rows
        with self._tabling:
            if self._table.shape[1] < wanted:
                self._table = self._tabulate(wanted)
            return self._table, ends

    def _tabulate(self, wanted: int) -> Ints:
        """Each site spreads until nearer ones stop it. Short trips first put those in place.

        Where most vertices are sites, it is cheaper to search from each.
        """
        count, search = len(self._sites), self._search()
        table, ceilings = np.full((count, wanted), _NO_KEY), np.full(count, np.inf)
        if 2 * self._site_count > count:
            every, budget = np.arange(count, dtype=np.int32), _TABLE_COST * table.size
            if _search_from(self._graph, search, self._sites, every, budget, table) <= budget:
                return table
        sites = np.flatnonzero(self._sites >= 0).astype(np.int32)
        most = int(1.4 * wanted * count / len(sites))
        while len(sites):
            sites = sites[: _spread_sites(self._graph, search, sites, most, ceilings, table)]
            # Taken in spatial order, each site could relabel a whole gap after the one before.
            if len(sites) * most < 8 * table.size:
                np.random.default_rng(0).shuffle(sites)
            most *= 4
        return table


@lean_helper
def _path(key: int) -> float:
    return np.float64(np.int32(key >> 32).view(np.float32))


@lean_helper
def _insert(keys: Ints, at: int, path: float, site: int) -> None:
    """Into the sorted row `at`, unless it is there already or beyond the last."""
    key = np.int64(np.float32(path).view(np.int32)) << 32 | np.int64(site)
    last = keys.shape[1] - 1
    before = 0
    for i in range(last + 1):
        before += keys[at, i] < key
    if before <= last and keys[at, before] != key:
        for i in range(last, before, -1):
            keys[at, i] = keys[at, i - 1]
        keys[at, before] = key


@lean_kernel
def _search_from(
    graph: Graph, search: Search, sites: Ints, vertices: Ints, budget: int, keys: Ints
) -> int:
    """The number of visits; it gives up beyond the `budget`."""
    visits, found, paths = 0, search.found, search.paths
    for i in range(len(vertices)):
        source = np.int64(vertices[i])
        count, _ = spread(graph, search, source, np.inf, paths[:0], sites, keys.shape[1])
        for j in range(count):
            if sites[found[j]] >= 0:
                _insert(keys, i, paths[j], found[j])
        visits += count
        if visits > budget:
            break
    return visits


@lean_kernel
def _spread_sites(
    graph: Graph, search: Search, sites: Ints, most: int, ceilings: Floats, table: Ints
) -> int:
    """Those that reach `most` vertices and could go on move to the front; their number."""
    unfinished, found, paths = 0, search.found, search.paths
    for i in range(len(sites)):
        count, radius = spread(graph, search, np.int64(sites[i]), np.inf, ceilings, sites[:0], most)
        for j in range(count):
            _insert(table, np.int64(found[j]), paths[j], np.uint32(sites[i]))
            last = table[found[j], -1]
            if last != _NO_KEY:
                ceilings[found[j]] = _path(last) * ROUNDING
        sites[unfinished] = sites[i]
        unfinished += radius < np.inf
    return unfinished


@kernel
def _rank(
    mesh: Mesh,
    sites: Ints,
    site_count: int,
    samples: Groups,
    points: Floats,
    places: Floats,
    keys: Ints,
    rows: Ints,
    wanted: int,
    distances: Floats,
    indices: Ints,
) -> None:
    vertices, faces, last = mesh.vertices, mesh.faces, distances.shape[1] - 1
    slots = np.zeros(site_count, np.int32)
    seen, paths = np.empty(3 * wanted, np.int64), np.empty((3 * wanted, 3))
    for i in range(len(places)):
        count = 0
        for corner in range(3):
            for j in range(wanted if places[i, SHARES + corner] > 0 else 0):
                key = keys[rows[i, corner], j]
                if key == _NO_KEY:
                    break
                site = sites[key & _VERTEX]
                if not slots[site]:
                    seen[count] = key & _VERTEX
                    paths[count, 0] = paths[count, 1] = paths[count, 2] = -1.0
                    count += 1
                    slots[site] = count
                paths[slots[site] - 1, corner] = _path(key)
        filled = 0
        for j in range(count):
            vertex, detour = seen[j], 0.0
            slots[sites[vertex]] = 0
            for corner in range(3):
                share = places[i, SHARES + corner]
                if share > 0:
                    # A site that a corner does not list is at least as far as its last.
                    path = paths[j, corner]
                    path = _path(keys[rows[i, corner], wanted - 1]) if path < 0 else path
                    start = row(vertices, faces[int(places[i, FACE]), corner])
                    chord = length(minus(row(vertices, vertex), start))
                    detour += share * max(SLACK * path - chord, 0.0)
            for member in range(samples.starts[vertex], samples.starts[vertex + 1]):
                sample = samples.members[member]
                distance = length(minus(row(points, sample), row(places, i))) + detour
                if distance < distances[i, last]:
                    at = min(filled, last)
                    while at and distances[i, at - 1] > distance:
                        distances[i, at], indices[i, at] = distances[i, at - 1], indices[i, at - 1]
                        at -= 1
                    distances[i, at], indices[i, at], filled = distance, sample, filled + 1
