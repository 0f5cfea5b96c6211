"""Networks that users assemble, against the definition written out with NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from lrnr_export.lrnr import (
    Element,
    Layer,
    Network,
    diagonal_kronecker,
    kronecker,
    kronecker_diagonal,
    outer,
)
from tests.helpers import plain_run, spoiled

PRODUCTS = {
    "outer": (outer, np.outer),
    "column": (kronecker, lambda a, b: np.kron(a, b)[:, None]),
    "row": (lambda a, b: kronecker(a, b, row=True), lambda a, b: np.kron(a, b)[None]),
    "spread": (kronecker_diagonal, lambda a, b: np.kron(a[:, None], np.diag(b))),
    "gather": (diagonal_kronecker, lambda a, b: np.kron(np.diag(a), b[None])),
}


def random_network(seed, widths, rank):
    """A network, and for each layer its basis matrices and vectors."""
    random, layers, bases = np.random.default_rng(seed), [], []

    def element(rows, columns):
        options = [("outer", rows, columns)]
        options += [("column", d, rows // d) for d in (2, 3) if columns == 1 and not rows % d]
        options += [("row", d, columns // d) for d in (2, 3) if rows == 1 and not columns % d]
        options += [("spread", rows // columns, columns)] * 2 * (not rows % columns)
        options += [("gather", rows, columns // rows)] * 2 * (not columns % rows)
        kind, *sizes = options[random.integers(len(options))]
        vectors = [random.normal(size=size) for size in sizes]
        block, matrix = (product(*vectors) for product in PRODUCTS[kind])
        rate = random.choice([0, random.normal()])
        return Element(
            block, constant=random.choice([0, 1, 0.7]) if rate else 1.3, rate=rate
        ), matrix

    for columns, rows in zip([1, *widths], [*widths, 1], strict=True):
        weights, biases = ([element(rows, c) for _ in range(rank)] for c in (columns, 1))
        layers.append(Layer([e for e, _ in weights], [e for e, _ in biases]))
        bases.append([np.array([matrix for _, matrix in part]) for part in (weights, biases)])
    return Network(layers, (-1, 2), 1.5), bases


def by_definition(bases, x, gamma, theta):
    z = x[None]
    for i, (matrices, vectors) in enumerate(bases):
        z = np.maximum(z, 0) if i else z
        z = np.tensordot(gamma[i], matrices, 1) @ z + np.tensordot(theta[i], vectors, 1)
    return z[0]


shapes = st.lists(st.sampled_from([1, 2, 3, 6, 12]), max_size=5)
X = np.linspace(-1, 2, 31)


@given(st.integers(0, 10**6), shapes, st.integers(1, 3), st.sampled_from(["lowrank", "dense"]))
def test_any_depth_and_rank(seed, widths, rank, form):
    network, bases = random_network(seed, widths, rank)
    assert (network.depth, network.rank, network.width) == (
        len(widths) + 1,
        rank,
        max([1, *widths]),
    )
    times = [0, 1.5, 0.4]
    expected = [by_definition(bases, X, *network.coefficients(t)) for t in times]
    np.testing.assert_allclose(network(X, times), expected, atol=1e-9)
    model = lx.to_onnx(network, form, "float64")
    np.testing.assert_allclose(plain_run(model, x=X, t=times), expected, atol=1e-9)
    assert lx.verify(model).passed
    assert lx.verify(lx.to_onnx(network, form)).passed
    assert lx.verify(lx.to_onnx(network, at_time=1)).passed


@given(st.integers(0, 10**6), shapes, st.sampled_from(["lowrank", "dense"]))
def test_one_file_is_the_whole_family(seed, widths, form):
    network, bases = random_network(seed, widths, 2)
    gamma, theta = np.random.default_rng(seed).normal(size=(2, 3, network.depth, 2))
    expected = [by_definition(bases, X, g, h) for g, h in zip(gamma, theta, strict=True)]
    model = lx.to_onnx(network, form, "float64", coefficient_inputs=True)
    np.testing.assert_allclose(plain_run(model, x=X, gamma=gamma, theta=theta), expected, atol=1e-9)
    np.testing.assert_allclose(network.member(gamma[0], theta[0])(X, 0), expected[0], atol=1e-9)
    assert lx.verify(model).passed


def test_a_spoiled_network_of_ones_own_fails():
    model = lx.to_onnx(random_network(3, [6, 12, 3], 2)[0])
    report = lx.verify(spoiled(model, "layer2/units/factor"))
    assert report.first_differing_layer.startswith("layer 2 ")


def test_stored_numbers_are_counted():
    layers = [Layer([kronecker([1, 2], [1, 2, 3])]), Layer([outer([1], np.ones(6))])]
    assert Network(layers).stored_numbers == 2 + 3 + 1 + 6


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Network([Layer([outer([1, 2], [1])])]), "one unit"),
        (lambda: Network([Layer([outer([1, 2], [1])]), Layer([outer([1], [1, 2, 3])])]), "Layer 2"),
        (lambda: Layer([outer([1, 2], [1])], [kronecker([1], [1])]), "same number of rows"),
        (lambda: Layer([outer([1], [1])], [outer([1], [1, 2])]), "must be a column"),
        (lambda: Layer([np.ones((2, 2))]), "blocks"),
        (lambda: outer([np.nan], [1]), "finite"),
        (lambda: lx.to_onnx(Network([Layer([outer([1], [1])])]), "fast"), "--form lowrank"),
    ],
)
def test_a_mistake_is_named(make, words):
    with pytest.raises(lx.InputError, match=words):
        make()
