"""The paper's objects, for assembling and studying networks of your own.

A `Network` is a list of `Layer`s, each a list of basis `Element`s, each a sum of `Block`s.
It is evaluated by calling it, and exported and verified like any other.
"""

from lrnr_export.construct.classical import breaking_time
from lrnr_export.network.factors import (
    Block,
    diagonal_kronecker,
    kronecker,
    kronecker_diagonal,
    outer,
)
from lrnr_export.network.layers import Element, Layer
from lrnr_export.network.network import Network
from lrnr_export.paper.compositional import CompositionalForm
from lrnr_export.paper.transported import TransportedSubspace

__all__ = [
    "Block",
    "CompositionalForm",
    "Element",
    "Layer",
    "Network",
    "TransportedSubspace",
    "breaking_time",
    "diagonal_kronecker",
    "kronecker",
    "kronecker_diagonal",
    "outer",
]
