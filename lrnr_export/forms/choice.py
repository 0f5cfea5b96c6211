"""The forms, and which of them a request comes to."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import DTypeLike

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.errors import InputError, require_choice
from lrnr_export.exportable.interface import Exportable
from lrnr_export.forms.cell_table import CellTable
from lrnr_export.forms.chain import Chain
from lrnr_export.forms.dense import Dense
from lrnr_export.forms.form import Form, Options
from lrnr_export.forms.lowrank import Lowrank
from lrnr_export.forms.min_plus import MinPlus
from lrnr_export.forms.ramp_table import RampTable
from lrnr_export.forms.searched import Searched
from lrnr_export.graphs.graph import OUTPUTS

FORMS = (Lowrank(), Dense(), RampTable(), CellTable(), Searched(), Chain(), MinPlus())
"""With no name given, the first that accepts the network is taken."""
NAMES = tuple(
    dict.fromkeys(form.name for form in FORMS if not (form.at_one_time or form.takes_data))
)
"""What `--form` may say."""
DTYPES = ("float32", "float64")
INPUTS = ("grid", "pairs")
_NOT_LIVE = {
    "form": "A live model has one graph of its own, and no ReLU layers.",
    "size": "A live model has no K: --cells, --steps and --tol set its accuracy.",
    "ramp_width": "A live model has sharp shocks, and no ramps.",
    "construction": "A live model has a construction of its own.",
    "order": "A live model has sharp shocks already, and --cells and --tol set its accuracy.",
    "at_time": "A live model takes t as an input, so give it the time when you run it.",
    "coefficient_inputs": "A live model is not an LRNR, and has no coefficients.",
}


def checked_dtype(dtype: DTypeLike) -> str:
    """Its name, from any of NumPy's ways to give it."""
    name = dtype
    if str(dtype) not in ("float", "None"):  # To NumPy both are 64 bits, and to ONNX 32.
        with suppress(TypeError, ValueError, SyntaxError):
            name = np.dtype(dtype).name
    require_choice("dtype", name, DTYPES)
    return str(name)


def checked_options(
    dtype: str,
    at_time: float | None,
    coefficient_inputs: bool,
    inputs: str,
    outputs: str | Sequence[str],
) -> Options:
    require_choice("kind of inputs", inputs, INPUTS)
    if not isinstance(outputs, str | list | tuple) or not outputs:
        raise InputError(f"Give one or more of the outputs {', '.join(OUTPUTS)}.")
    names = [name.strip() for name in outputs.split(",")] if isinstance(outputs, str) else outputs
    for name in names:
        require_choice("output", name, OUTPUTS)
    if coefficient_inputs and inputs == "pairs":
        raise InputError("--coefficient-inputs takes the place of t, so it has no pairs. Drop one.")
    return Options(
        dtype, at_time, coefficient_inputs, inputs == "pairs", tuple(dict.fromkeys(names))
    )


def choose_form(name: str | None, kind: type[Exportable], options: Options) -> Form:
    """The form that will be written. A model at one time has its own, whatever the name."""
    if kind.takes_data:
        refuse_with_live(
            form=name is not None,
            at_time=options.at_time is not None,
            coefficient_inputs=options.coefficient_inputs,
        )
    if name is not None:
        require_choice("form", name, NAMES)
    wanted = options.at_time is not None, kind.takes_data
    forms = [form for form in FORMS if (form.at_one_time, form.takes_data) == wanted]
    asked = [form for form in forms if form.name == name] or forms
    for form in asked:
        if not form.refusal(kind, options):
            return form
    raise InputError(asked[-1].refusal(kind, options))


def refuse_with_live(**is_given: bool) -> None:
    for name in filter(is_given.get, is_given):
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag} does not go with --live. {_NOT_LIVE[name]} Drop one of the two.")


def outgrows_lowrank(subject: Exportable, outputs: Sequence[str]) -> bool:
    """Where the user could not foresee K, a large one is written as `fast`, and not refused."""
    if not (subject.open_size and subject.lrnr):
        return False
    largest = subject.output("flux") if "flux" in outputs else subject
    if largest.solved().size > limits.SIZE_LOWRANK:
        return True
    return widest_layer(subject, outputs) > limits.LAYER_UNITS


def widest_layer(subject: Exportable, outputs: Sequence[str]) -> int:
    """Its units, in a network that has these outputs. A flux may have more ramps than u."""
    network = (subject.output("flux") if "flux" in outputs else subject).lrnr
    assert network is not None
    return network.width


def saved_form(name: str, graph_name: str) -> Form:
    """The form of a saved model. If another tool has renamed its graph, the first of that name."""
    require_choice("form", name, dict.fromkeys(form.name for form in FORMS))
    named = [form for form in FORMS if form.name == name]
    return next((form for form in named if form.graph_name == graph_name), named[0])


def check_time(at_time: float, final_time: float) -> float:
    time = finite_number(at_time, "--at-time")
    if not 0 <= time <= final_time:
        raise InputError(f"--at-time {time:g} is outside [0, {final_time:g}]. Choose a time in it.")
    return time
