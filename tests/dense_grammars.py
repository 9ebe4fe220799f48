"""Seeded log weights for dense grammars."""

import numpy as np

WORDS = ["a", "b", "c"]
# How many symbols branch, how many there are, how many emit, and how many may be the root.
SHAPES = {
    "preterminals": (2, 5, 3, 2),
    "any root": (2, 4, 2, 4),
    "all emit": (2, 3, 3, 3),
    "no preterminals": (2, 2, 2, 2),
}


def random_arrays(seed, parents, symbols, emitters, roots, *, zeros=0.0, spread=1.0, batch=()):
    """Root, binary and emissions. A share `zeros` of the last two have the weight zero."""
    rng = np.random.default_rng(seed)
    shapes = [(roots,), (parents, symbols, symbols), (emitters, len(WORDS))]
    arrays = [spread * rng.normal(size=(*batch, *shape)) for shape in shapes]
    for array in arrays[1:]:
        array[rng.random(array.shape) < zeros] = -np.inf
    return arrays
