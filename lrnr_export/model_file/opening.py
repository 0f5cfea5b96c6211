"""Opening a model file, as untrusted data."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from google.protobuf.message import DecodeError
from onnx import AttributeProto, ModelProto, TensorProto

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.construct.second_order import Readout
from lrnr_export.errors import InputError, shorten, wrong_kind
from lrnr_export.exportable.interface import Exportable
from lrnr_export.exportable.kinds import exportable
from lrnr_export.files import FileLike, is_file, name_of, reading
from lrnr_export.forms.choice import saved_form
from lrnr_export.graphs.graph import OUTPUTS
from lrnr_export.model_file import record
from lrnr_export.network.network import Network
from lrnr_export.problem.problem import checked_domain, checked_final_time

FORMATS = ("1", "2")
"""Those that are read. The last is written."""
FORMAT_KEY, USAGE_KEY = "lrnr.format", "lrnr.usage"

_DTYPES = {TensorProto.FLOAT: "float32", TensorProto.DOUBLE: "float64"}
_PLAIN_ATTRIBUTES = (
    AttributeProto.INT,
    AttributeProto.INTS,
    AttributeProto.FLOAT,
    AttributeProto.STRING,
)


@dataclass(frozen=True)
class Usage:
    """What it takes to run a model. A stripped model has this too."""

    form: str
    domain: tuple[float, float]
    final_time: float
    at_time: float | None
    units_per_time: int
    """The largest tensor holds this many numbers for each time, whatever the points."""
    units_per_point: int
    """And this many for each pair of a time and a point."""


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
                f"reads formats {' and '.join(FORMATS)}. Upgrade lrnr-export."
            )
        with self._as_damage():
            usage = json.loads(self._metadata[USAGE_KEY][:1000])
            self.form = saved_form(usage["form"], proto.graph.name)
            self.usage = _usage(usage, self.form.at_one_time)
            self.dtype, self.inputs = _signature(proto, self.usage)
            self.outputs = [value.name for value in proto.graph.output]
            self.pairs = len(proto.graph.output[0].type.tensor_type.shape.dim) == 1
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
            network(self.usage.domain, [0.0, self.usage.final_time])
            return exportable(network)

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


def load_network(model: ModelLike) -> Network | Readout:
    """The float64 network that a model was exported from, with its problem.

    Args:
        model: a model, or the path of one.
    """
    return open_model(model).subject.network


def _usage(stored: dict[str, Any], at_one_time: bool) -> Usage:
    at_time = finite_number(stored["at_time"], "at_time") if at_one_time else None
    units = (max(1, int(stored[key])) for key in ("units_per_time", "units_per_point"))
    domain, final_time = checked_domain(stored["domain"]), checked_final_time(stored["final_time"])
    if at_time is not None and not 0 <= at_time <= final_time:
        raise InputError("its time is out of range")
    return Usage(stored["form"], domain, final_time, at_time, *units)


def _signature(proto: ModelProto, usage: Usage) -> tuple[str, list[str]]:
    """Also refuses what no graph of ours has: data in other files, subgraphs, functions."""
    graph = proto.graph
    inputs = [value.name for value in graph.input]
    expected = [["x"]] if usage.at_time is not None else [["x", "t"], ["x", "gamma", "theta"]]
    outputs = [value.name for value in graph.output]
    if inputs not in expected or not outputs or len(set(outputs) & set(OUTPUTS)) != len(outputs):
        raise InputError("its inputs or its output have been changed")
    if graph.sparse_initializer or any(
        t.external_data or t.data_location for t in graph.initializer
    ):
        raise InputError("it refers to data in other files")
    attributes = (a for node in graph.node for a in node.attribute)
    if proto.functions or any(a.type not in _PLAIN_ATTRIBUTES for a in attributes):
        raise InputError("it has subgraphs, functions or tensors inside its nodes")
    names = [text for node in graph.node for text in (node.name, node.op_type)]
    if not all(isinstance(text, str) for text in names):
        raise InputError("its names are not text")
    return _DTYPES[graph.input[0].type.tensor_type.elem_type], inputs
