"""A layer z ↦ W z + B, with W = Σ γ_i U_i and B = Σ θ_i V_i."""

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType

from lrnr_export.arrays import finite_number
from lrnr_export.errors import InputError
from lrnr_export.network.factors import Block


class Element:
    """A basis element U_i or V_i, the sum of its blocks, with the coefficient constant + rate·t.

    Args:
        blocks: one or more.
        constant: the coefficient at t = 0.
        rate: its change with t.
    """

    def __init__(self, *blocks: Block, constant: float = 1.0, rate: float = 0.0) -> None:
        if not blocks or not all(isinstance(block, Block) for block in blocks):
            raise InputError("An Element takes one or more blocks, such as outer(left, right).")
        self.blocks = blocks
        self.constant = finite_number(constant, "constant")
        self.rate = finite_number(rate, "rate")


def timed(*blocks: Block) -> Element:
    """The element whose coefficient is t."""
    return Element(*blocks, constant=0.0, rate=1.0)


class Layer:
    """Basis elements for the weights and for the biases. A bare block has the coefficient 1.

    The layer's units are the groups that its blocks name as targets, in order of appearance.

    Args:
        weights: the U_i.
        biases: the V_i, each a column.
        notes: what each group holds; the text goes into exported graphs.
    """

    def __init__(
        self,
        weights: Iterable[Element | Block],
        biases: Iterable[Element | Block] = (),
        notes: Mapping[str, str] | None = None,
    ) -> None:
        self.weights = tuple(e if isinstance(e, Element) else Element(e) for e in weights)
        self.biases = tuple(e if isinstance(e, Element) else Element(e) for e in biases)
        self.notes = MappingProxyType(dict(notes or {}))
        if any(block.shape[1] != 1 for element in self.biases for block in element.blocks):
            raise InputError("A bias must be a column. Use kronecker(v, [1]) for a plain vector.")
        groups: dict[str, int] = {}
        for block in self.blocks():
            if not block.target.isidentifier():
                raise InputError(f"The group name {block.target!r} must be a plain identifier.")
            if groups.setdefault(block.target, block.shape[0]) != block.shape[0]:
                raise InputError(
                    f"Blocks of {groups[block.target]} and of {block.shape[0]} rows both lead to "
                    f"{block.target!r}. Give them the same number of rows."
                )
        self.groups = MappingProxyType(groups)

    def __reduce__(self) -> tuple[object, ...]:
        return Layer, (self.weights, self.biases, dict(self.notes))

    def blocks(self) -> Iterator[Block]:
        return (block for element in self.weights + self.biases for block in element.blocks)

    @property
    def rank(self) -> int:
        """The number of coefficients of the weights or of the biases, whichever is more."""
        return max(len(self.weights), len(self.biases))

    @property
    def width(self) -> int:
        return sum(self.groups.values())

    @property
    def stored_numbers(self) -> int:
        """The entries of its factors. A vector that several blocks share counts once."""
        factors = (f for block in self.blocks() for f in block.factors if f.values is not None)
        return sum({id(f.values): f.size for f in factors}.values())
