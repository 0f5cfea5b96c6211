"""What every form is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.exportable.interface import Exportable, Summation
from lrnr_export.graphs.graph import Graph
from lrnr_export.limits import Ceiling
from lrnr_export.network.network import Groups, Network

FAST = "fast"


@dataclass(frozen=True)
class Options:
    dtype: str
    at_time: float | None = None
    coefficient_inputs: bool = False
    pairs: bool = False
    outputs: tuple[str, ...] = ("u",)


class Translation(NamedTuple):
    """A graph, and the size of its largest tensor, as in a model's `Usage`."""

    graph: Graph
    units_per_time: int
    units_per_point: int
    units_per_member: int = 0


class Form(ABC):
    """One way to write a network as a graph. A new one is entered in `choice.FORMS`."""

    name: ClassVar[str]
    """What the user calls it. Several forms answer to `fast`."""
    graph_name: ClassVar[str]
    """Its own, which its graphs bear, and by which a saved model is known again."""
    summation: ClassVar[Summation]
    at_one_time: ClassVar[bool] = False
    takes_coefficients: ClassVar[bool] = False
    takes_data: ClassVar[bool] = False
    format: ClassVar[str] = "2"
    """That of its files."""
    default_sizes: ClassVar[tuple[int, ...]] = ()
    """If it cannot hold the usual K: those to try in its place, in order."""
    checked_by_its_tables: ClassVar[bool] = False
    """Whether each of its numbers counts in so small a part of space-time that probes miss it."""

    def refusal(self, kind: type[Exportable], options: Options) -> str | None:
        """Why it cannot write this kind of network, with what can."""
        if kind.has_layers and "count" in options.outputs:
            return "count is no sum of ramps, so no layer gives it. Use --form fast."
        if kind.has_layers:
            return None
        return (
            "--order 2 is a readout and not a ReLU network, so its only graph is of the fast "
            "kind. Use --form fast without --at-time, or --order 1."
        )

    def largest_size(self, dtype: str) -> Ceiling | None:
        if dtype == "float64":
            return None
        limit = limits.SIZE_FLOAT32
        advice = f"float32 cannot place more than K = {limit:,} ramps. Use --dtype float64."
        return Ceiling(limit, advice, of_float32=True)

    def check_size(self, size: int, dtype: str) -> None:
        if ceiling := self.largest_size(dtype):
            ceiling.require(size)

    @abstractmethod
    def translate(self, subject: Exportable, options: Options) -> Translation:
        """The graph. One that would be too large is refused before its memory is taken."""

    @staticmethod
    def layer_tensors(
        network: Network, number: int, units: Groups, coefficient_inputs: bool
    ) -> dict[str, Floats]:
        """A hidden layer's units, by the names and in the layout that the graph gives them."""
        return {}


class FastForm(Form):
    """The network's function without its layers: a point is looked up among ordered fronts."""

    name = FAST
    summation = Summation(by_layers=False, pairs_apart=False, sums_positions=False)

    def refusal(self, kind: type[Exportable], options: Options) -> str | None:
        if kind.ordered_fronts:
            return None
        return (
            "The fast form needs ordered fronts, which only the entropy and classical "
            "constructions have. Use --form lowrank, without count."
        )


class TableForm(FastForm):
    """A table of all K labels for each time. It pays where many points share that time."""

    of_layers: ClassVar[bool]
    """Whether it tabulates a network of ramps, and not the second-order readout."""

    def refusal(self, kind: type[Exportable], options: Options) -> str | None:
        only_u_quantised = options.outputs == ("u",) and not options.pairs
        if only_u_quantised and kind.has_layers == self.of_layers and not kind.mostly_idle:
            return super().refusal(kind, options)
        return "Only a search serves this."
