"""A live network: no layers and no fronts, and a function only once it has data."""

from typing import Any, Self

from lrnr_export.exportable.float32 import check_live_float32
from lrnr_export.exportable.interface import Exportable, Summation
from lrnr_export.live.network import LiveNetwork, ranges_of, signature_of


class Live(Exportable):
    has_layers, takes_data = False, True
    live: LiveNetwork

    def __init__(self, network: LiveNetwork) -> None:
        self.network = self.live = network
        self.problem, self.signature = network.problem, signature_of(network)

    @property
    def description(self) -> str:
        start, end = self.live.domain
        return (
            "A min-plus network (the Lax–Hopf formula, and not an LRNR) that gives the entropy "
            f"solution of S(u)_t + F(u)_x = 0 from {', '.join(self.live.inputs)}, for x in "
            f"[{start:g}, {end:g}] and t in [0, {self.live.final_time:g}]. "
            "Constructed, not trained."
        )

    @property
    def bounds(self) -> tuple[float, float]:
        ranges = ranges_of(self.live)
        return min(r.low for r in ranges), max(r.high for r in ranges)

    def parameters(self) -> dict[str, Any]:
        return {"construction": "live", "live": self.live}

    def in_float32(self, summation: Summation) -> Self:
        check_live_float32(self.live)
        return self
