"""The damped least-squares polynomials of nodes, eight nodes at a time."""

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.methods.multilevel.levels import BATCH, RELATIVE_FLOOR
from amls_viz.core.runtime.compiled import lean_helper, lean_kernel
from amls_viz.core.runtime.lanes import filled, load, store


@lean_kernel
def solve_batch(
    moments: Floats,
    row: int,
    products: Ints,
    first_side: int,
    side_stride: int,
    damping: float,
    work: Floats,
    coefficients: Floats,
    node: int,
) -> None:
    """Solve (G + damping I) c = b by LDLᵀ for `BATCH` rows of `moments`, from `row`.

    A row holds the Gram moments, with G[i, j] at `products[i, j]`, and each component's b
    from column `first_side + component * side_stride`. `coefficients` is (nodes, k, terms),
    written from `node`. `work` holds `work_size` floats.
    """
    terms, width = len(products), moments.shape[1]
    for lane in range(BATCH):
        for column in range(width):
            work[column * BATCH + lane] = moments[row + lane, column]
    factorise(work, width * BATCH, products, terms, damping)
    for component in range(coefficients.shape[1]):
        side = (first_side + component * side_stride) * BATCH
        substitute(work, width * BATCH, side, terms)
        for lane in range(BATCH):
            for i in range(terms):
                coefficients[node + lane, component, i] = work[side + i * BATCH + lane]


@lean_kernel
def solve_all(
    moments: Floats,
    products: Ints,
    lanes: tuple[int, int],
    damping: float,
    work: Floats,
    out: Floats,
) -> None:
    for row in range(0, len(moments), BATCH):
        solve_batch(moments, row, products, lanes[0], lanes[1], damping, work, out, row)


@lean_helper
def factorise(work: Floats, factor: int, products: Ints, terms: int, damping: float) -> None:
    """LDLᵀ of the moments at the start of `work`, one node a lane, written from `factor`."""
    # Below the diagonal: L. Above: L times D, transposed. On it: 1 / D.
    ridge = load(work, 0, BATCH) * RELATIVE_FLOOR + (damping + 1e-100)
    for i in range(terms):
        for j in range(i + 1):
            entry = load(work, products[i, j] * BATCH, BATCH)
            for p in range(j):
                left = load(work, factor + (p * terms + i) * BATCH, BATCH)
                entry -= left * load(work, factor + (j * terms + p) * BATCH, BATCH)
            if j == i:
                store(work, factor + (i * terms + i) * BATCH, filled(1.0, BATCH) / (entry + ridge))
            else:
                store(work, factor + (j * terms + i) * BATCH, entry)
                entry *= load(work, factor + (j * terms + j) * BATCH, BATCH)
                store(work, factor + (i * terms + j) * BATCH, entry)


@lean_helper
def substitute(work: Floats, factor: int, side: int, terms: int) -> None:
    """Replace the right-hand sides at `side` by the solutions."""
    for i in range(terms):
        entry = load(work, side + i * BATCH, BATCH)
        for p in range(i):
            lower = load(work, factor + (i * terms + p) * BATCH, BATCH)
            entry -= lower * load(work, side + p * BATCH, BATCH)
        store(work, side + i * BATCH, entry)
    for i in range(terms - 1, -1, -1):
        entry = load(work, side + i * BATCH, BATCH)
        entry *= load(work, factor + (i * terms + i) * BATCH, BATCH)
        for p in range(i + 1, terms):
            lower = load(work, factor + (p * terms + i) * BATCH, BATCH)
            entry -= lower * load(work, side + p * BATCH, BATCH)
        store(work, side + i * BATCH, entry)


def work_size(width: int, terms: int) -> int:
    return (width + terms * terms) * BATCH
