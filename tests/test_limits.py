"""Past a limit, the refusal comes before the memory is taken."""

import re
import tracemalloc

import numpy as np
import pytest

import lrnr_export as lx
from lrnr_export import limits
from tests.helpers import ROOT
from tests.problems import CONVEX, NON_CONVEX


def profile(text):
    return lx.Problem("burgers", (0, 1), 1, text)


def built(size, problem=CONVEX["periodic"], **options):
    return lambda folder: lx.build(problem(), folder / "m.onnx", size=size, **options)


def long_table(folder):
    with open(folder / "t.csv", "wb") as stream:
        stream.writelines(b"0,1\n" * 1000 for _ in range(limits.TABLE_ROWS // 1000 + 1))
    lx.read_table(folder / "t.csv")


def large_file(folder):
    with open(folder / "p.toml", "wb") as stream:
        stream.truncate(10**9)
    lx.load_problem(folder / "p.toml")


PAST = {
    "length": (lambda _: profile("x+" * 6000 + "x"), "limit is 10,000"),
    "depth": (lambda _: profile("(" * 200 + "x" + ")" * 200), "limit of 100"),
    "signs": (lambda _: profile("-" * 5000 + "x"), "limit of 100"),
    "powers": (lambda _: profile("x" + "**x" * 2000), "limit of 100"),
    "chains": (lambda _: profile("(0<" * 40 + "x" + "<1)" * 40), "chained"),
    "tower": (lambda _: profile("9**9**9**9"), "not finite, or overflows"),
    "laps": (lambda _: lx.Problem("u", (0, 1), 1001, "x", "periodic"), "limit is 1,000"),
    "crossings": (lambda _: lx.Problem("u", (0, 1), 1e7, "x"), "limit is 1,000,000"),
    "rows": (long_table, "limit of 2,000,000"),
    "problem file": (large_file, "limit is 1,000,000"),
    "fast": (built(10**12, form="fast", dtype="float64"), "K = 1,000,000"),
    "lowrank": (built(10**6), "K = 4,096: use --form fast"),
    "dense": (built(129, form="dense"), "K = 128"),
    "layered": (built(2000, construction="layered"), "K = 1,024"),
    "non-convex": (built(10**5, NON_CONVEX["slugs"], form="fast", dtype="float64"), "65,536"),
    "copies": (
        built(2000, lambda: lx.Problem("u", (0, 1), 900, "x", "periodic"), dtype="float64"),
        "every lap.*--form fast",
    ),
    "matrices": (built(100, form="dense", coefficient_inputs=True), "entries.*--form lowrank"),
    "grid": (
        lambda _: lx.build_network(profile("x"))(np.zeros(10**5), np.zeros(10**5)),
        "in parts",
    ),
}


@pytest.mark.parametrize("name", PAST)
def test_a_refusal_takes_little_memory(tmp_path, name):
    attempt, words = PAST[name]
    assert lx.to_onnx  # Imported before memory is counted.
    tracemalloc.start()
    try:
        with pytest.raises(lx.InputError, match=words):
            attempt(tmp_path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_profile_that_cannot_be_resolved():
    with pytest.raises(lx.LimitError, match="not resolved"):
        profile("sin(1e9*x)")


def test_real_use_is_inside_the_limits():
    series = " + ".join(f"sin({2 * k}*pi*x)/{k}" for k in range(1, 101))
    x = np.linspace(0.3, 0.7, 5)
    exact = sum(np.sin(2 * k * np.pi * x) / k for k in range(1, 101))
    np.testing.assert_allclose(lx.entropy_solution(profile(series), x, 0)[0], exact, atol=1e-5)


def test_the_layers_are_evaluated_in_bounded_memory():
    network = lx.build_network(CONVEX["shocks merging"](), 256)
    x = np.linspace(0, 1, 100_000)  # Layer 4 would take 400 MB at once.
    tracemalloc.start()
    u = network.layer_by_layer(x, 0.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120e6
    np.testing.assert_allclose(u, network(x, 0.3), atol=1e-11)


def test_every_limit_is_stated():
    rows = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", (ROOT / "docs/limits.md").read_text("utf-8"))
    stated = {name: int(value.replace(",", "")) for value, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
