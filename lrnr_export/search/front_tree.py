r"""A search tree over the fronts that are alive, for every event at once: a persistent tree.

Between two events the fronts keep their order, so a binary tree finds the last one left of a point.
An event changes only the path from a leaf to the root. So only that path is copied, and the new
version shares the rest with the old (Sarnak and Tarjan, Planar point location using persistent
search trees, 1986). The versions of the root are the events, in order.

The tree is a trie: in each slab the keys are ranked, and the bits of a front's rank are the way
to it. So it needs no balancing, and every search takes the same steps, as a graph must. A branch
holds its divider, the leftmost front of its right half. A point at or past it goes right.

Take four fronts, of which b and c merge into e at event 1. With b's first label, e has b's rank.

    event 0            root            event 1            root′
                      /    \                             /     \
                     L      R                           L′       R′
                    / \    / \                         / \      / \
    ranks 0 to 3   a   b  c   d                       a   e    –   d

The root's divider is c at first, and then d. Had c and d merged instead, L would have been shared.
All is built in NumPy, a level at a time from the leaves up, as flat tables for a graph to read.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.search.slabs import Slabs

NONE = -1


class Level(NamedTuple):
    """A row for each version of each branch at one depth."""

    divider: Ints
    """A front, or `NONE` if the right half is empty."""
    children: Ints
    """[row, side]: a row of the next level, or below the last a front; or `NONE`."""


@dataclass(frozen=True, eq=False)
class FrontTree:
    slabs: Slabs
    levels: list[Level]
    """From the root down. Row e of the first is the root at event e."""
    ranks: Ints
    """Of each front's key within its slab."""

    def subtree_sums(self, values: Floats) -> list[Floats]:
        """For each level, [row, side]: the sum of a value of the fronts below that child."""
        tables = []
        for level in reversed(self.levels):
            tables.append(np.append(values, 0.0)[level.children])  # `NONE` reads the 0.
            values = tables[-1].sum(axis=1)
        return tables[::-1]

    def prefix_sums(self, values: Floats) -> Floats:
        """For each front, the sum of its value and those of all on its left when it is born.

        That is of use for a sum that later events on its left do not change, as the count is.
        """
        total, row = values.copy(), self.slabs.birth
        levels = zip(self.levels, self.subtree_sums(values), strict=True)
        for depth, (level, sums) in enumerate(levels, 1):
            side = (self.ranks >> (len(self.levels) - depth)) & 1
            total += side * sums[row, 0]  # To go right is to pass the whole left half.
            row = level.children[row, side]
        return total


class _Versions(NamedTuple):
    """Of all the branches at one depth, or of the leaves."""

    codes: Ints
    """position·(number of events) + event, sorted. A position is the slab, and then the bits of
    the way from its root; so a parent's is half of its child's."""
    rows: Ints
    """Its row in its `Level`, or for a leaf its front; `NONE` if it is empty."""
    leftmost: Ints
    """The leftmost front below it, or `NONE`."""


def front_tree(slabs: Slabs) -> FrontTree:
    ranks = _ranks(slabs)
    depth = max(int(ranks.max()).bit_length(), 1)
    versions, levels = _leaves(slabs, (slabs.slab << depth) + ranks), []
    for _ in range(depth):
        versions, level = _parents(versions, len(slabs.event_times))
        levels.append(level)
    return FrontTree(slabs, levels[::-1], ranks)


def _ranks(slabs: Slabs) -> Ints:
    keys = slabs.key - slabs.key.min()
    _, overall = np.unique(slabs.slab * (keys.max() + 1) + keys, return_inverse=True)
    first_of_slab = np.full(len(slabs.starts), len(keys))
    np.minimum.at(first_of_slab, slabs.slab, overall)
    return np.asarray(overall - first_of_slab[slabs.slab])


def _leaves(slabs: Slabs, positions: Ints) -> _Versions:
    """A leaf is filled at a front's birth, and emptied if that front ends within its slab."""
    events = len(slabs.event_times)
    ends = np.append(slabs.slab_of_event, NONE)[slabs.death] == slabs.slab
    filled, emptied = positions * events + slabs.birth, (positions * events + slabs.death)[ends]
    # Of equal codes the first is kept, so a leaf that is emptied and filled at one event is filled.
    codes, first = np.unique(np.append(filled, emptied), return_index=True)
    fronts = np.where(first < len(filled), first, NONE)
    return _Versions(codes, fronts, fronts)


def _parents(children: _Versions, events: int) -> tuple[_Versions, Level]:
    """A branch gets a new version whenever one of its children does."""
    positions, event = np.divmod(children.codes, events)
    codes = np.sort(positions // 2 * events + event, kind="stable")  # Quick on sorted runs.
    codes = codes[np.append(True, np.diff(codes) != 0)]
    parent, event = np.divmod(codes, events)

    # [version, side]: the newest version of that child at this event, if it has had one.
    wanted = 2 * parent[:, None] + np.arange(2)
    newest = np.searchsorted(children.codes, wanted * events + event[:, None], side="right") - 1
    exists = (newest >= 0) & (positions[newest] == wanted)
    rows = np.where(exists, children.rows[newest], NONE)
    in_left, in_right = np.where(exists, children.leftmost[newest], NONE).T

    leftmost = np.where(in_left == NONE, in_right, in_left)
    filled = leftmost != NONE  # No search comes to an empty branch, so it gets no row.
    versions = _Versions(codes, np.where(filled, np.cumsum(filled) - 1, NONE), leftmost)
    return versions, Level(in_right[filled], rows[filled])
