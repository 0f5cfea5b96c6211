"""A runtime against the reference of a live network, on its own data and on other days'.

Its shocks are sharp, and rounding may put a point on the other side of one. So the worst few
values are set aside, and the rest must agree in the mean. A number that counts at only so few
points is left to the check of the tables.
"""

from collections.abc import Iterator

import numpy as np

from lrnr_export.arrays import Array, Floats
from lrnr_export.live.network import LiveNetwork, reference, road_of
from lrnr_export.live.trials import extreme_days, random_days
from lrnr_export.model_file.opening import Model
from lrnr_export.runtime.grids import Data, evaluate
from lrnr_export.runtime.session import SOFTWARE_ADAPTER, Session
from lrnr_export.verification.report import Check

AGREEMENT = {"float32": 2e-5, "float64": 1e-8}
"""Of an output's range."""
_SET_ASIDE = 0.01
_TIMES, _MOST_POINTS, _FEWEST_POINTS = 12, 200, 24
_UNITS_FOR_A_DAY = 2**21
_RANDOM_DAYS = 4
_WILD = np.nan, 1e30, -np.inf


def live_checks(model: Model, network: LiveNetwork, session: Session) -> Iterator[Check]:
    x, t = _points(model, session)
    random = {name: days[:_RANDOM_DAYS] for name, days in random_days(network).items()}
    batches = network.data, random, extreme_days(network)
    data = {name: _exact(model, np.concatenate([b[name] for b in batches])) for name in random}
    got, expected = evaluate(model, session, x, t, data), reference(network, x, t, data)

    answered = ~np.isnan(expected["u"])
    good = int((np.isfinite(got) == answered).sum())
    detail = f"{good:,} of {got.size:,} values, for {len(answered)} sets of data"
    if unanswered := int((~answered).all(axis=(1, 2)).sum()):
        detail += f"; NaN is right for {unanswered}, which the range cannot carry"
    yield Check("finite", good == got.size, detail=detail)
    for name, values in zip(model.outputs, got, strict=True):
        tolerance = AGREEMENT[model.dtype] * _range(name, network)
        differences = np.nan_to_num(np.abs(values - expected[name]), nan=np.inf)
        for which, rows in (("own data", slice(1)), ("random data", slice(1, None))):
            mean = _trimmed_mean(differences[rows][answered[rows]])
            label = which if name == "u" else f"{name}: {which}"
            yield Check(label, mean <= tolerance, mean, tolerance, "mean difference")
    yield _wild_values(model, session, x[:_FEWEST_POINTS], t, data)


def _points(model: Model, session: Session) -> tuple[Floats, Floats]:
    """Both ends, the start and the final time, and others that cover the rest evenly."""
    usage, random = model.usage, np.random.default_rng(0)
    affordable = _UNITS_FOR_A_DAY // (_TIMES * usage.units_per_point)
    count = int(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS))
    if session.placement.device == SOFTWARE_ADAPTER:
        count = _FEWEST_POINTS

    def spread(low: float, high: float, count: int) -> Floats:
        shares = np.append((np.arange(count - 2) + random.random(count - 2)) / (count - 2), [0, 1])
        return _exact(model, random.permutation(low + (high - low) * shares))

    return spread(*usage.domain, count), spread(0, usage.final_time, _TIMES)


def _exact(model: Model, values: Floats) -> Floats:
    return values.astype(model.dtype).astype(np.float64)


def _range(output: str, network: LiveNetwork) -> float:
    """That of an output, over all states that the model holds for."""
    road = road_of(network)
    if output == "count":
        return road.count_scale
    columns = [
        law.knots.level if output == "u" else law.knots.flux for law in road.distinct_diagrams
    ]
    values = np.concatenate(columns)
    return float(max(np.ptp(values), 0.01 * np.abs(values).max()))


def _trimmed_mean(differences: Array) -> float:
    kept = np.sort(differences)[: len(differences) - int(_SET_ASIDE * len(differences))]
    return float((kept / len(kept)).sum()) if len(kept) else 0.0


def _wild_values(model: Model, session: Session, x: Floats, t: Floats, data: Data) -> Check:
    """Some rows of the batch, a point and a time are wild. The rest must not change."""
    clean = {name: days[: len(_WILD) + 2] for name, days in data.items()}
    wild = {name: days.copy() for name, days in clean.items()}
    for days in wild.values():
        days[1:-1, ::3] = np.array(_WILD)[:, None]
    before = evaluate(model, session, x, t, clean)
    after = evaluate(model, session, np.append(np.nan, x[1:]), np.append(np.nan, t[1:]), wild)
    others = np.s_[:, [0, -1], 1:, 1:]
    same = np.array_equal(before[others], after[others], equal_nan=True)
    return Check("wild inputs", same, detail="" if same else "they spoil other rows")
