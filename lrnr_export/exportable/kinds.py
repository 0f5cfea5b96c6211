"""From a user's object to the interface: the one place that asks what it is."""

from typing import Any

from lrnr_export.construct.ramps import RampNetwork
from lrnr_export.construct.second_order import Readout
from lrnr_export.errors import wrong_kind
from lrnr_export.exportable.assembled import Assembled
from lrnr_export.exportable.constructed import Constructed
from lrnr_export.exportable.driven import DrivenRamps
from lrnr_export.exportable.interface import Exportable
from lrnr_export.exportable.live import Live
from lrnr_export.exportable.ramps import ClassicalRamps, LayeredRamps, Ramps
from lrnr_export.exportable.second_order import SecondOrder
from lrnr_export.live.network import LiveNetwork
from lrnr_export.network.network import Network
from lrnr_export.problem.problem import Problem

_KINDS: dict[tuple[str, int], type[Constructed]] = {
    ("entropy", 1): Ramps,
    ("layered", 1): LayeredRamps,
    ("classical", 1): ClassicalRamps,
    ("entropy", 2): SecondOrder,
}
"""By construction and order."""


def kind_of(problem: Problem, construction: str, order: int) -> type[Constructed]:
    return DrivenRamps if problem.driven else _KINDS[construction, order]


def exportable(network: Any) -> Exportable:
    if isinstance(network, RampNetwork | Readout):
        return kind_of(network.problem, network.construction, network.order)(network)
    if isinstance(network, Network):
        return Assembled(network)
    if isinstance(network, LiveNetwork):
        return Live(network)
    raise wrong_kind(network, "a network")
