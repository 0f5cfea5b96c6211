"""Blocks of a basis matrix: Kronecker products of columns, rows and diagonals.

The paper's products of two vectors are the cases of two factors. With more factors, a block
is a regular arrangement of such products.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats, finite_vector
from lrnr_export.errors import InputError

Kind: TypeAlias = Literal["column", "row", "diagonal"]

UNITS = "units"
"""The group of a layer that has only one, and the name of the network's input."""


@dataclass(frozen=True, eq=False)
class Factor:
    """A vector as an n×1, 1×n or n×n matrix. `values` None stands for ones, and stores nothing."""

    kind: Kind
    size: int
    values: Floats | None = None
    name: str = ""

    @property
    def inputs(self) -> int:
        return 1 if self.kind == "column" else self.size

    @property
    def outputs(self) -> int:
        return 1 if self.kind == "row" else self.size

    def vector(self) -> Floats:
        return np.ones(self.size) if self.values is None else self.values

    def matrix(self) -> Floats:
        if self.kind == "diagonal":
            return np.diag(self.vector())
        return self.vector().reshape(self.outputs, self.inputs)


def factor(kind: Kind, values: ArrayLike, name: str = "") -> Factor:
    vector = finite_vector(values, "A factor")
    if not len(vector):
        raise InputError("A factor is empty. Give it at least one number.")
    return Factor(kind, len(vector), vector, name)


@dataclass(frozen=True, eq=False)
class Block:
    """The Kronecker product of `factors`, from one group of units to a group of the next layer."""

    factors: tuple[Factor, ...]
    source: str = UNITS
    target: str = UNITS

    @property
    def shape(self) -> tuple[int, int]:
        return math.prod(f.outputs for f in self.factors), math.prod(f.inputs for f in self.factors)

    def between(self, source: str, target: str) -> "Block":
        """The same block, placed between two named groups of units."""
        return replace(self, source=source, target=target)

    def matrix(self) -> Floats:
        """The block written out."""
        matrix = np.ones((1, 1))
        for f in self.factors:
            matrix = np.asarray(np.kron(matrix, f.matrix()))
        return matrix

    def apply(self, units: Floats) -> Floats:
        """Multiply a batch [b, inputs] by the block, without forming it, to give [b, outputs].

        The last factor acts first. So in c ⊗ (1, −1) each pair is subtracted before it is
        weighted, and a ramp that is complete gives exactly 1.
        """
        batch = len(units)
        z = units.reshape(batch, *(f.inputs for f in self.factors))
        steps = list(enumerate(self.factors, 1))[::-1]
        for axis, f in sorted(steps, key=lambda step: step[1].kind == "column"):
            if f.kind == "row":
                z = np.expand_dims(np.moveaxis(z, axis, -1) @ f.vector(), axis)
            elif f.values is not None:
                z = z * f.values.reshape(-1, *[1] * (len(self.factors) - axis))
        shape = (batch, *(f.outputs for f in self.factors))
        return np.broadcast_to(z, shape).reshape(batch, self.shape[0])


def outer(left: ArrayLike, right: ArrayLike) -> Block:
    """left · rightᵀ, of shape (m1, m2).

    Args:
        left: a vector of m1 numbers.
        right: a vector of m2 numbers.

    >>> outer([1, 2], [1, 0, -1]).matrix().shape
    (2, 3)
    """
    return Block((factor("column", left), factor("row", right)))


def kronecker(left: ArrayLike, right: ArrayLike, *, row: bool = False) -> Block:
    """left ⊗ right, as a column (m1·m2, 1), or as a row (1, m1·m2) for a last layer.

    Args:
        left: a vector of m1 numbers.
        right: a vector of m2 numbers.
        row: give the row.
    """
    kind: Kind = "row" if row else "column"
    return Block((factor(kind, left), factor(kind, right)))


def kronecker_diagonal(left: ArrayLike, right: ArrayLike) -> Block:
    """The Hadamard–Kronecker product left ⊗ diag(right), of shape (m1·m2, m2).

    Args:
        left: a vector of m1 numbers.
        right: a vector of m2 numbers.
    """
    return Block((factor("column", left), factor("diagonal", right)))


def diagonal_kronecker(left: ArrayLike, right: ArrayLike) -> Block:
    """The Hadamard–Kronecker product diag(left) ⊗ rightᵀ, of shape (m1, m1·m2).

    Args:
        left: a vector of m1 numbers.
        right: a vector of m2 numbers.
    """
    return Block((factor("diagonal", left), factor("row", right)))
