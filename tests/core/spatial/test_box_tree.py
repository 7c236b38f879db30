import numpy as np
import pytest

from amls_viz.core.spatial.box_tree import build_tree, node_ranges


@pytest.mark.parametrize("rough", [False, True])
def test_nodes_part_their_items_and_boxes_enclose_them(rng, rough):
    centres = np.vstack([rng.random((500, 3)) ** 8, np.ones((20, 3))])
    tree = build_tree(centres, 4, rough)
    boxes = node_ranges(tree, centres - 1, centres + 1)
    assert sorted(tree.order) == list(range(len(centres)))
    for node, (start, stop) in enumerate(tree.spans):
        held = centres[tree.order[start:stop]]
        np.testing.assert_array_equal(boxes[node], [held.min(axis=0) - 1, held.max(axis=0) + 1])
        if tree.after[node] == node + 1:
            assert len(held) <= 4 or (not rough and (held == 1).all())
        else:
            left, right = tree.spans[[node + 1, tree.after[node + 1]]]
            assert start == left[0] < left[1] == right[0] < right[1] == stop
