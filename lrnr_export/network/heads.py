"""Networks that differ only in their last layer, as one with a row of it for each."""

from collections.abc import Mapping
from dataclasses import replace

from lrnr_export.network.layers import Element, Layer
from lrnr_export.network.network import Network


class Heads(Network):
    """For export only: with several outputs it cannot be called."""

    def __init__(self, networks: Mapping[str, Network]) -> None:
        first = next(iter(networks.values()))
        lasts = {name: network.layers[-1] for name, network in networks.items()}

        def joined(part: str) -> list[Element]:
            return [
                Element(
                    *(
                        replace(b, target=name)
                        for name, layer in lasts.items()
                        for b in getattr(layer, part)[i].blocks
                    ),
                    constant=element.constant,
                    rate=element.rate,
                )
                for i, element in enumerate(getattr(first.layers[-1], part))
            ]

        notes = {
            name: f"{name}: its value on the left, plus its jumps on the ramps" for name in lasts
        }
        self._layers = (*first.layers[:-1], Layer(joined("weights"), joined("biases"), notes))
        self.domain, self.final_time = first.domain, first.final_time
