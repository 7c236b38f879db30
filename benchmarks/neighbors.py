"""The neighbour tree beside SciPy's: `python -m benchmarks.neighbors`."""

import numpy as np
from scipy.spatial import KDTree

import amls_viz as av
from amls_viz.core.runtime.parallel import thread_count
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order
from amls_viz.core.spatial.neighbors import Tree
from benchmarks.timing import best_time


def main() -> None:
    points = np.random.default_rng(0).random((1_000_000, 2))
    # Samples are in Morton order before any tree is built.
    points = points[morton_order(points, Cube.around(*bounding_box(points)))[0]]
    targets, threads = av.Grid(0, 1 / 511, (512, 512)).points(), thread_count()
    ours, tree = best_time(lambda: Tree(points), repeats=3)
    theirs, peer = best_time(lambda: KDTree(points, balanced_tree=False), repeats=3)
    print(f"Building: {ours / theirs:.2f} of SciPy's time")
    for count in (1, 16):
        ours = best_time(lambda k=count: tree.query(targets, k), repeats=3)[0]
        theirs = best_time(lambda k=count: peer.query(targets, k, workers=threads), repeats=3)[0]
        print(f"The nearest {count}: {ours / theirs:.2f} of SciPy's time")


if __name__ == "__main__":
    main()
