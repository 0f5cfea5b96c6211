"""What scientists hold is taken as it is, and a wrong kind of argument names the fix."""

import io
import math
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import lrnr_export as lx
from tests.helpers import EXPORTED, MODELS

X, U = [0.0, 0.4, 1.0], [0.25, 0.75, 0.5]
FRAME = pd.DataFrame({"u": U, "x": X})
FAN = lx.Steps([0.5], [0.9, 0.1])
PROBLEM = lx.Problem("traffic", (0, 1), 0.5, FAN)
NETWORK = lx.build_network(PROBLEM, 8)
MODEL = lx.to_onnx(NETWORK)


@pytest.mark.parametrize(
    "held",
    [
        FRAME,
        FRAME.set_index("x"),
        FRAME.set_index("x").assign(lane=1),
        FRAME.assign(site="A").iloc[::-1],
        pd.DataFrame({"km": X, "k": U}, index=[7, 8, 12]),
        FRAME.astype("Float64"),
        pd.Series(U, index=X),
        (FRAME.x, FRAME.u),
        np.c_[X, U],
        np.array([X, U]),
        list(zip(X, U, strict=True)),
        {"x": X, "u": U},
        (X, np.ma.masked_less(U, -1)),
    ],
)
def test_data_as_a_profile(held):
    table = lx.Problem("burgers", (0, 1), 1, held).initial
    assert (table.points.tolist(), table.values.tolist()) == (X, U)


def test_data_as_a_flux_and_a_history():
    problem = lx.Problem(np.c_[X, X], (0, 1), 1, 0.25, left=lx.End(state=pd.Series(U, index=X)))
    assert lx.build_network(problem)(0.3, 0.7) == pytest.approx(0.75, abs=0.01)
    dated = pd.Series(U, pd.date_range("2024-03-10 01:00", periods=3, freq="h", tz="US/Eastern"))
    for series in (dated, dated.tz_convert(None), dated.set_axis(dated.index - dated.index[0])):
        assert lx.read_table(series, time_unit="min").points.tolist() == [0, 60, 120]
    with pytest.raises(lx.InputError, match="read_table.*time_unit"):
        lx.Problem("u", (0, 1), 1, 0, left=lx.End(state=dated))


@pytest.mark.parametrize(
    ("held", "words"),
    [
        ([(0, 5), (1, 2)], "could be two points"),
        (np.array([[0, 5], [1, 2]]), "each row is read as a point"),
        (FRAME.u, "against its index"),
        (lambda x: x / x.max(), "depends on the others"),
    ],
)
def test_data_that_could_be_meant_otherwise(held, words):
    with pytest.warns(lx.InputWarning, match=words):
        lx.Problem("burgers", (0, 1), 1, held)


def test_masked_values_are_not_data():
    hidden = np.ma.masked_values([1, -9999, 2], -9999)
    for make in (lambda: lx.Table(X, hidden), lambda: lx.Problem("u", (0, 1), 1, (X, hidden))):
        with pytest.raises(lx.InputError, match="masked"):
            make()


def test_a_function_of_one_point_is_not_taken_for_a_constant():
    problem = lx.Problem("u", (0, 1), 1, lambda x: np.exp(-(np.linalg.norm(x - 0.5) ** 2) / 0.01))
    assert problem.total_variation == pytest.approx(2)


@pytest.mark.parametrize(
    ("flux", "state_at_speed"),
    [
        (lambda u: u * (1 - u), lambda s: (1 - s) / 2),
        (lambda u: -u * math.log(u), lambda s: np.exp(-1 - s)),
        (np.polynomial.Polynomial([0, 1, -1]), lambda s: (1 - s) / 2),
    ],
)
def test_a_function_as_the_flux(flux, state_at_speed):
    problem = lx.Problem(flux, (0, 1), 0.5, lx.Steps([0.5], [0.9, 0]))
    model, speeds = lx.to_onnx(lx.build_network(problem, 1024), "fast"), np.linspace(-0.7, 0.7, 9)
    assert lx.run(model, 0.5 + speeds / 2, 0.5)[0] == pytest.approx(
        state_at_speed(speeds), abs=1e-3
    )
    assert lx.verify(model).passed
    with pytest.raises(lx.LimitError, match="give it as a formula"):
        lx.fit_network(problem, 1e-6)


def test_functions_for_a_driven_problem():
    """A wall stops the flow of 0.16. Its queue, at the jam, holds 2·(1 − 0.2) more a length."""
    section = lx.Section(0.25, flux=lambda u: min(0.8 * u, 1 - u))
    problem = lx.Problem(
        lambda u: u * (1 - u),
        (0, 1),
        3,
        0.2,
        storage=lambda u: 2 * u,
        right=lx.End(flow=lambda t: 0),
        sections=[section],
    )
    assert lx.build_network(problem)([0.1, 0.68, 0.72], 3) == pytest.approx([0.2, 0.2, 1], abs=1e-4)
    assert callable(section.flux)


def test_a_table_that_has_been_through_float32_still_covers():
    u = np.linspace(0, 0.7, 8, dtype=np.float32)
    problem = lx.Problem(lx.Table(u, u * u), (0, 1), 1, lx.Steps([0.1], [0.7, 0]))
    assert lx.build_network(problem, order=2)([0.79, 0.81], 1) == pytest.approx([0.7, 0])


def test_a_diagram_that_is_concave_but_for_rounding_is_told_so():
    k = np.linspace(0, 150, 29)
    diagram = lx.Table(k, np.round(np.minimum(97 * k, 19.3 * (160 - k))))
    with pytest.raises(lx.InputError, match="concave only to within 0.\\d+, .* rounding"):
        lx.build_network(lx.Problem(diagram, (0, 9), 0.1, lx.Steps([5], [100, 10])), order=2)


@pytest.mark.parametrize("dtype", [np.float64, np.dtype("f8"), float, "double"])
def test_numpys_dtypes(dtype):
    assert lx.inspect_model(lx.to_onnx(NETWORK, dtype=dtype))["dtype"] == "float64"
    assert lx.build(PROBLEM, io.BytesIO(), dtype=np.float32, size=8).dtype == "float32"


def test_open_files():
    assert lx.read_table(io.StringIO("0;1,5\n1;2")).values.tolist() == [1.5, 2]
    for mode in ("r", "rb"):
        with open(MODELS / "road.toml", mode) as stream:
            assert lx.load_problem(stream).domain == (0, 10)
    saved, text, picture = io.BytesIO(), io.StringIO(), io.BytesIO()
    lx.save_model(MODEL, saved)
    lx.run_to_file(io.BytesIO(saved.getvalue()), [0], [0], text)
    assert text.getvalue().startswith("t,x,u\n0.0,0.0,0.9")
    lx.plot(MODEL, picture)
    assert picture.getvalue().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lx.verify(NETWORK), "to_onnx"),
        (lambda: lx.run(NETWORK, 0, 0), "to_onnx"),
        (lambda: lx.plot(NETWORK, "p.png"), "to_onnx"),
        (lambda: lx.save_model(NETWORK, "m.onnx"), "to_onnx"),
        (lambda: lx.inspect_model(PROBLEM), "build_network"),
        (lambda: lx.to_onnx(PROBLEM), "build_network"),
        (lambda: lx.measure_error(MODEL), "load_network"),
        (lambda: lx.entropy_solution(NETWORK, 0, 0), r"\.problem"),
        (lambda: lx.plot_compositional_form("p.toml", "p.png"), "load_problem"),
        (lambda: lx.build(NETWORK, "m.onnx"), "a Problem"),
        (lambda: lx.build(PROBLEM, None), "path of a file"),
        (lambda: lx.save_model(MODEL, io.StringIO()), '"wb"'),
        (lambda: lx.verify(MODEL, ["cpu"]), "one provider"),
        (lambda: lx.fit_network(PROBLEM, "1e-3"), "positive number"),
        (lambda: lx.to_onnx(NETWORK, dtype=np.float16), "Unknown dtype"),
        (lambda: lx.read_table(3), "Give a file"),
        (lambda: lx.Problem(lambda u, v: u, (0, 1), 1, FAN), "function of u alone"),
        (lambda: lx.Problem("u", (0, 1), 1, np.zeros(9)), "two columns"),
        (lambda: lx.Problem("u", (0, 1), 1, MODELS / "hydrograph.csv"), "read_table"),
        (lambda: lx.entropy_solution(PROBLEM, np.zeros(10**6), np.zeros(2510)), "limit"),
    ],
)
def test_a_wrong_kind_names_the_fix(call, words):
    with pytest.raises(lx.InputError, match=words):
        call()


def test_a_network_that_is_asked_past_its_time_says_so():
    for x, t in ((0.5, 0.6), (1.1, 0.5)):
        with pytest.warns(lx.InputWarning, match="outside"):
            NETWORK(x, t)


def test_plots_in_threads_leave_matplotlibs_settings():
    before = dict(mpl.rcParams)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: lx.plot(EXPORTED / "format1_dense.onnx", io.BytesIO()), range(3)))
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize(
    ("values", "flags", "cause"),
    [([295, 293], [], "u varies by only 2"), ([1, 0], ["--tol", "1e-6"], "cannot promise")],
)
def test_what_float32_cannot_carry_is_written_in_float64(cli, tmp_path, values, flags, cause):
    (tmp_path / "p.toml").write_text(
        f'flux = "1e-3 T²"\ndomain = [0, 9]\nfinal_time = 5\n'
        f"[initial]\nbreaks = [3]\nvalues = {values}"
    )
    if flags:
        flags = [*flags, "--order", "2"]
    status, out, err = cli("build", "p.toml", "-o", "m.onnx", *flags)
    assert (status, cause in err, "written in float64" in err, "float64, " in out) == (
        0,
        *[True] * 3,
    )
    shock = 3 + 5e-3 * sum(values)
    assert lx.run("m.onnx", [shock - 0.1, shock + 0.1], 5)[0] == pytest.approx(values, abs=1e-9)
    assert cli("build", "p.toml", "-o", "m.onnx", *flags, "--dtype", "float32")[0] == 2


@pytest.mark.filterwarnings("ignore:The error is")
@pytest.mark.parametrize("laps", [1, 300])
def test_dense_takes_a_size_that_it_can_hold(laps):
    problem = lx.Problem("burgers", (0, 1), laps, "1 + sin(2πx)/2", "periodic")
    result = lx.build(problem, io.BytesIO(), form="dense", dtype="float64", verify=False)
    assert lx.run(result.model, 0.3, laps)[0, 0] == pytest.approx(result.network(0.3, laps))
    assert 16 <= result.network.size <= 64
