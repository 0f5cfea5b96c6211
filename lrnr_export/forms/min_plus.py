"""The one graph of a live network."""

from lrnr_export.exportable.interface import Exportable, Summation
from lrnr_export.forms.form import Form, Options, Translation
from lrnr_export.live.network import live_graph, road_of, units_of


class MinPlus(Form):
    name, graph_name, format = "live", "min_plus", "3"
    summation = Summation(by_layers=False, pairs_apart=False)
    takes_data = checked_by_its_tables = True

    def refusal(self, kind: type[Exportable], options: Options) -> str | None:
        return None if kind.takes_data else "Only a live network has this form."

    def translate(self, subject: Exportable, options: Options) -> Translation:
        assert subject.live is not None
        graph = live_graph(subject.live, options.dtype, options.pairs, options.outputs)
        per_member, per_point = units_of(road_of(subject.live))
        return Translation(graph, per_point, per_point, per_member)
