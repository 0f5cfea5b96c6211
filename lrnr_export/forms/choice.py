"""The forms, and which of them a request comes to."""

from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np
from numpy.typing import DTypeLike

from lrnr_export.arrays import finite_number
from lrnr_export.construct.approximation import Approximation
from lrnr_export.construct.ramps import RampNetwork
from lrnr_export.errors import InputError, require_choice
from lrnr_export.exportable.interface import Exportable
from lrnr_export.forms.chain import Chain
from lrnr_export.forms.dense import Dense
from lrnr_export.forms.fast import Fast
from lrnr_export.forms.form import Form, Options
from lrnr_export.forms.lowrank import Lowrank
from lrnr_export.forms.readout import FastReadout
from lrnr_export.forms.searched import Searched
from lrnr_export.graphs.graph import OUTPUTS

FORMS = (Lowrank(), Dense(), Fast(), FastReadout(), Searched(), Chain())
"""With no name given, the first that accepts the network is taken."""
NAMES = tuple(dict.fromkeys(form.name for form in FORMS if not form.at_one_time))
"""What `--form` may say."""
DTYPES = ("float32", "float64")
INPUTS = ("grid", "pairs")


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
    if name is not None:
        require_choice("form", name, NAMES)
    forms = [form for form in FORMS if form.at_one_time == (options.at_time is not None)]
    asked = [form for form in forms if form.name == name] or forms
    for form in asked:
        if not form.refusal(kind, options):
            return form
    raise InputError(asked[-1].refusal(kind, options))


def default_form(network: Approximation | None) -> str | None:
    """The form for one that was not given. A driven problem's K is not the user's choice, so a
    large one is not refused."""
    if network and network.problem.driven and not Lowrank.holds(cast(RampNetwork, network)):
        return Fast.name
    return None


def form_named(name: str) -> Form:
    """The form of a saved model. Those that share a name differ only in what they translate."""
    require_choice("form", name, dict.fromkeys(form.name for form in FORMS))
    return next(form for form in FORMS if form.name == name)


def check_time(at_time: float, final_time: float) -> float:
    time = finite_number(at_time, "--at-time")
    if not 0 <= time <= final_time:
        raise InputError(f"--at-time {time:g} is outside [0, {final_time:g}]. Choose a time in it.")
    return time
