"""What a picture of a model shows: the solution for one set of data."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Array, Floats
from lrnr_export.errors import InputError, warn
from lrnr_export.live.data import DataLike, loaded
from lrnr_export.live.trials import problem_of_day
from lrnr_export.model_file.opening import Model
from lrnr_export.problem.problem import Problem
from lrnr_export.runtime.grids import Data, batch_of
from lrnr_export.runtime.running import data_for, run


class Day(NamedTuple):
    u: Callable[[Floats, Floats], Array]
    """At points and times, as [m, n]."""
    problem: Problem | None
    """The one that has this data, if there is one."""
    data: Data | None = None
    is_exact: bool = True
    """False if the problem only comes near: its signals cannot be partly green."""


def day_of(model: Model, data: DataLike) -> Day:
    data = loaded(data)
    arrays, live = data_for(model, data), model.subject.live
    if live is None:
        return Day(model.subject.network, model.subject.problem)
    if batch_of(arrays) > 1:
        warn(f"The data is a batch of {batch_of(arrays):,}, and the picture shows only its first.")
    first = {name: values[0] for name, values in arrays.items()}

    def reference(x: Floats, t: Floats) -> Array:
        return np.asarray(live(x, t, first)[0])

    u = partial(from_the_graph, model, first) if "u" in model.outputs else reference
    if data is None or isinstance(data, Problem):
        return Day(u, data or live.problem, first)
    whole = {name: np.round(first[name]) for name in first if name.endswith("_green")}
    is_exact = all(np.array_equal(green, first[name]) for name, green in whole.items())
    try:
        return Day(u, problem_of_day(live, first | whole), first, is_exact)
    except InputError:
        return Day(u, None, first)


def from_the_graph(model: Model, data: Data | None, x: Floats, t: Floats) -> Array:
    return run(model, x, t, output="u", data=data).reshape(len(t), len(x))
