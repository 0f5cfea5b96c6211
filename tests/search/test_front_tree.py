"""The persistent tree against a plain list of the fronts alive at each event."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from lrnr_export.construct.approximation import moskowitz_of
from lrnr_export.search.front_tree import NONE, front_tree
from lrnr_export.search.slabs import cut_into_slabs
from tests.tracking.test_properties import problems


def leaves_below(tree, depth, row):
    if row == NONE or depth == len(tree.levels):
        return [] if row == NONE else [row]
    left, right = (leaves_below(tree, depth + 1, r) for r in tree.levels[depth].children[row])
    assert tree.levels[depth].divider[row] == (right[0] if right else NONE)
    return left + right


@given(problems(), st.integers(2, 60))
def test_each_version_holds_the_fronts_alive_in_order(problem, size):
    count = moskowitz_of(lx.build_network(problem, size))
    slabs = cut_into_slabs(count, 0.01, np.dtype(float))
    tree = front_tree(slabs)
    places_in_order = tree.prefix_sums(np.ones(len(slabs.key)))
    for event in range(len(slabs.event_times)):
        alive = np.flatnonzero((slabs.birth <= event) & (event < slabs.death))
        alive = alive[np.argsort(slabs.key[alive])]
        assert leaves_below(tree, 0, event) == alive.tolist()
        born = slabs.birth[alive] == event
        assert places_in_order[alive[born]].tolist() == (1 + np.flatnonzero(born)).tolist()
