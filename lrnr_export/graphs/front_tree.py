"""A search tree over the fronts of every moment, as flat tables.

It is a binary trie on the fronts' keys, one for each slab. A node holds the leftmost front of its
right half. Whenever a front is born or ends, the nodes above it get new versions, so each event
costs one node for each level, and the versions of the root are the events themselves.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.tracking.slabs import Slabs

NONE = -1


class Level(NamedTuple):
    divider: Ints
    """For each node, the leftmost front of its right half, or `NONE`."""
    children: Ints
    """[node, side]: a node of the next level, or below the last a front; or `NONE`."""


@dataclass(frozen=True, eq=False)
class FrontTree:
    slabs: Slabs
    levels: list[Level]
    """From the root down."""
    leaves: Ints
    """Each front's key, numbered within its slab: its bits are the way to it."""

    def sums(self, values: Floats) -> list[Floats]:
        """For each level, [node, side]: the sum of the fronts' values below that child."""
        tables = []
        for level in reversed(self.levels):
            tables.append(np.append(values, 0.0)[level.children])
            values = tables[-1].sum(axis=1)
        return tables[::-1]

    def up_to(self, values: Floats) -> Floats:
        """For each front at its birth, the sum of the values of it and of all on its left."""
        total, node = values.copy(), self.slabs.birth
        for depth, (level, sums) in enumerate(zip(self.levels, self.sums(values), strict=True), 1):
            side = (self.leaves >> (len(self.levels) - depth)) & 1
            total += side * sums[node, 0]
            node = level.children[node, side]
        return total


def front_tree(slabs: Slabs) -> FrontTree:
    moments, count = len(slabs.times), len(slabs.key)
    _, rank = np.unique(slabs.slab * (slabs.key.max() + 2) + slabs.key + 1, return_inverse=True)
    least = np.full(len(slabs.starts), count)
    np.minimum.at(least, slabs.slab, rank)
    leaves = rank - least[slabs.slab]
    depth = max(int(leaves.max()).bit_length(), 1)

    # A version is a node's number and a moment in one code. Births come first, so that a leaf
    # which is given up and taken at one moment is taken.
    node = (slabs.slab << depth) + leaves
    ends = np.flatnonzero(np.append(slabs.slab_at, NONE)[slabs.death] == slabs.slab)
    codes = np.append(node * moments + slabs.birth, node[ends] * moments + slabs.death[ends])
    codes, first = np.unique(codes, return_index=True)
    leftmost = number = np.where(first < count, first, NONE)

    levels = []
    for _ in range(depth):
        nodes, moment = np.divmod(codes, moments)
        parents = np.sort((nodes >> 1) * moments + moment, kind="stable")  # Runs of sorted pairs.
        parents = parents[np.append(True, np.diff(parents) != 0)]
        parent, moment = np.divmod(parents, moments)
        wanted = 2 * parent[:, None] + np.arange(2)
        version = np.searchsorted(codes, wanted * moments + moment[:, None], side="right") - 1
        exists = (version >= 0) & (nodes[version] == wanted)
        children, firsts = (np.where(exists, table[version], NONE) for table in (number, leftmost))
        leftmost = np.where(firsts[:, 0] == NONE, firsts[:, 1], firsts[:, 0])
        filled = leftmost != NONE  # No search comes to an empty node.
        levels.append(Level(firsts[filled, 1], children[filled]))
        codes, number = parents, np.where(filled, np.cumsum(filled) - 1, NONE)
    return FrontTree(slabs, levels[::-1], leaves)
