"""Opening a model file, as untrusted data."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TypeAlias

from google.protobuf.message import DecodeError
from onnx import AttributeProto, GraphProto, ModelProto, TensorProto

from lrnr_export import limits
from lrnr_export.construct.second_order import Readout
from lrnr_export.errors import InputError, shorten, wrong_kind
from lrnr_export.exportable.interface import Exportable
from lrnr_export.exportable.kinds import exportable
from lrnr_export.files import FileLike, is_file, name_of, reading
from lrnr_export.forms.choice import saved_form
from lrnr_export.graphs.graph import OUTPUTS
from lrnr_export.live.data import Signature
from lrnr_export.live.network import LiveNetwork
from lrnr_export.model_file import record
from lrnr_export.model_file.usage import Usage, get_usage
from lrnr_export.network.network import Network

FORMATS = ("1", "2", "3")
"""Those that are read. Each form says which it is written in."""
FORMAT_KEY, USAGE_KEY = "lrnr.format", "lrnr.usage"

_DTYPES = {TensorProto.FLOAT: "float32", TensorProto.DOUBLE: "float64"}
_PLAIN_ATTRIBUTES = (
    AttributeProto.INT,
    AttributeProto.INTS,
    AttributeProto.FLOAT,
    AttributeProto.STRING,
)


class Model:
    """An ONNX model of ours."""

    def __init__(self, proto: ModelProto, name: str = "The model") -> None:
        self.proto, self.name = proto, name
        self._metadata = {entry.key: entry.value for entry in proto.metadata_props}
        if FORMAT_KEY not in self._metadata:
            raise InputError(
                f"{name} was not written by lrnr-export, or it is truncated or has lost its "
                "metadata. Write it with `lrnr-export build`."
            )
        self.format = self._metadata[FORMAT_KEY]
        if self.format not in FORMATS:
            raise InputError(
                f"{name} has format {shorten(repr(self.format))}, and this release "
                f"reads formats {FORMATS[0]} to {FORMATS[-1]}. Upgrade lrnr-export."
            )
        with self._as_damage():
            usage = json.loads(self._metadata[USAGE_KEY][: limits.PROBLEM_BYTES])
            self.form = saved_form(usage["form"], proto.graph.name)
            self.usage = get_usage(usage, self.form)
            self.dtype, self.inputs = _interface(proto, self.usage)
            self.outputs = [value.name for value in proto.graph.output]
            axes = len(proto.graph.output[0].type.tensor_type.shape.dim)
            self.pairs = axes == 1 + self.form.takes_data
            if not self.stripped and self._metadata[record.DIGEST] != record.digest(self._metadata):
                raise InputError("its checksum does not match")

    @property
    def stripped(self) -> bool:
        return record.NETWORK not in self._metadata

    @property
    def coefficient_inputs(self) -> bool:
        return "gamma" in self.inputs

    @cached_property
    def subject(self) -> Exportable:
        """What was exported, from the record."""
        if self.stripped:
            raise InputError(
                f"{self.name} was built with --strip, so it holds no problem and no reference. "
                "Build it again without --strip."
            )
        with self._as_damage():
            network = record.decode(self._metadata, self.usage.domain, self.usage.final_time)
            subject = exportable(network)
            if _lengths(subject.signature) != _lengths(self.usage.signature):
                raise InputError("it states two different sets of inputs")
            if not subject.live:
                network(self.usage.domain, [0.0, self.usage.final_time])
            return subject

    @property
    def signature(self) -> Signature | None:
        """The data that it takes, if it is live; with its own, unless it was stripped."""
        if self.stripped or not self.form.takes_data:
            return self.usage.signature
        return self.subject.signature

    @contextmanager
    def _as_damage(self) -> Iterator[None]:
        try:
            yield
        except (
            ValueError,
            TypeError,
            LookupError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ) as error:
            cause = (
                str(error).split(". ")[0]
                if isinstance(error, InputError)
                else "its metadata is malformed"
            )
            raise InputError(
                f"{self.name} is damaged: {shorten(cause, 200)}. Build it again."
            ) from None


ModelLike: TypeAlias = ModelProto | Model | FileLike


def open_model(source: ModelLike) -> Model:
    if isinstance(source, Model):
        return source
    if isinstance(source, ModelProto):
        return Model(source)
    if not is_file(source):
        raise wrong_kind(source, "a model or its path")
    with reading(source, "model", limits.MODEL_BYTES) as stream:
        data = stream.read()
    name = name_of(source, "model")
    try:
        proto = ModelProto.FromString(data)
    except DecodeError:
        raise InputError(
            f"{name} is not an ONNX file, or it is truncated. Copy it again, or write it with "
            "`lrnr-export build`."
        ) from None
    return Model(proto, name)


def load_network(model: ModelLike) -> Network | Readout | LiveNetwork:
    """The float64 network that a model was exported from, with its problem.

    Args:
        model: a model, or the path of one.
    """
    return open_model(model).subject.network


def graphs_in(graph: GraphProto) -> list[GraphProto]:
    """Itself, and the body of any Scan in it."""
    scans = (node for node in graph.node if (node.op_type, node.domain) == ("Scan", ""))
    return [graph, *(a.g for node in scans for a in node.attribute if a.name == "body")]


def _lengths(signature: Signature | None) -> dict[str, int]:
    return {each.name: each.length for each in signature.inputs} if signature else {}


def _interface(proto: ModelProto, usage: Usage) -> tuple[str, list[str]]:
    """The dtype, and the names of the inputs."""
    graph, data = proto.graph, list(_lengths(usage.signature))
    inputs = [value.name for value in graph.input]
    expected = [["x"]] if usage.at_time is not None else [["x", "t"], ["x", "gamma", "theta"]]
    outputs = [value.name for value in graph.output]
    is_known = outputs and len(set(outputs) & set(OUTPUTS)) == len(outputs)
    if inputs not in ([["x", "t", *data]] if data else expected) or not is_known:
        raise InputError("its inputs or its output have been changed")
    _refuse_what_we_never_write(proto, scans=1 if data else 0)
    return _DTYPES[graph.input[0].type.tensor_type.elem_type], inputs


def _refuse_what_we_never_write(proto: ModelProto, scans: int) -> None:
    """Data in other files, functions, and any subgraph but the bodies of so many Scans."""
    graphs = graphs_in(proto.graph)
    tensors = [tensor for graph in graphs for tensor in graph.initializer]
    if any(g.sparse_initializer for g in graphs) or any(
        t.external_data or t.data_location for t in tensors
    ):
        raise InputError("it refers to data in other files")
    nodes, bodies = [node for graph in graphs for node in graph.node], len(graphs) - 1
    others = [a.type for node in nodes for a in node.attribute if a.type not in _PLAIN_ATTRIBUTES]
    if proto.functions or bodies > scans or others != [AttributeProto.GRAPH] * bodies:
        raise InputError("it has subgraphs, functions or tensors inside its nodes")
    if not all(isinstance(text, str) for node in nodes for text in (node.name, node.op_type)):
        raise InputError("its names are not text")
