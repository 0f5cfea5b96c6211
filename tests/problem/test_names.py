"""The state's own name, parameters that are formulas, named tables and labels."""

import pickle

import numpy as np
import onnx
import pytest

import lrnr_export as lx
from tests.helpers import EXPORTED
from tests.problem.test_problem_file import load

JUMP = lx.Steps([0.5], [0.2, 0.7])
DECK = "SWOF\n-- Sw krw kro Pc\n0.1 0 1 0\n0.5 0.1 0.4 0\n0.9 0.7 0 0 /\n"
FLOOD = """
flux = "krw(Sw) / (krw(Sw) + ratio * kro(Sw))"
domain = [0, 1]
final_time = 0.5
[parameters]
ratio = "water / oil"
water = 0.5
oil = 2
[tables]
krw = { file = "deck.inc", columns = [1, 2] }
kro = { file = "deck.inc", columns = [1, 3] }
[labels]
x = "$distance$ <m>"
u = "water\\u001b[2J saturation"
[initial]
formula = "0.1"
[left]
state = 0.9
"""


def test_a_waterflood_from_a_deck_has_welges_shock(tmp_path, cli):
    (tmp_path / "deck.inc").write_text(DECK)
    result = lx.build(load(tmp_path, FLOOD), "m.onnx", size=1024)
    s = np.linspace(0.1, 0.9, 100_001)[1:]
    water, oil = (np.interp(s, [0.1, 0.5, 0.9], k) for k in ([0, 0.1, 0.7], [1, 0.4, 0]))
    chords = water / (water + oil / 4) / (s - 0.1)
    front = 0.5 * chords.max()
    found = lx.run("m.onnx", [front - 0.004, front + 0.004], 0.5)[0]
    assert found == pytest.approx([s[chords.argmax()], 0.1], abs=0.005)
    assert result.report.passed
    assert lx.verify("m.onnx").passed
    assert pickle.loads(pickle.dumps(result.network.problem)).tables.keys() == {"krw", "kro"}

    shown = cli("inspect", "m.onnx")[1]
    assert "krw = a table of 3 rows" in shown
    assert r"x = $distance$ <m>, u = water\x1b[2J saturation" in shown
    cli("plot", "m.onnx", "-o", "m.svg")
    assert (tmp_path / "m.svg").read_text("utf-8").count("$distance$ &lt;m&gt;") == 2


def test_a_table_that_is_read_past_its_rows_is_doubted(tmp_path):
    (tmp_path / "deck.inc").write_text(DECK)
    with pytest.warns(lx.InputWarning, match="krw covers 0.1 to 0.9.* from 0.1 to 1"):
        load(tmp_path, FLOOD.replace("state = 0.9", "state = 1"))
    with pytest.warns(lx.InputWarning, match="Nothing uses the table kro"):
        load(tmp_path, FLOOD.replace("kro(Sw)", "(0.9 - Sw)"))


def test_a_section_changes_the_parameters_that_follow_from_its_own():
    def lanes(**parameters):
        section = lx.Section(0.5, parameters=parameters)
        given = {"jam": "lanes * per_lane", "lanes": 3, "per_lane": "1/3"}
        problem = lx.Problem("k(1 - k/jam)", (0, 1), 1, 0.2, "open", given, sections=[section])
        return problem.sections[0].parameters

    assert lanes(lanes=2) == pytest.approx({"lanes": 2, "jam": 2 / 3})
    assert lanes(lanes="lanes - 1") == pytest.approx({"lanes": 2, "jam": 2 / 3})
    assert lanes(jam="jam / 2") == pytest.approx({"jam": 0.5})


@pytest.mark.parametrize(
    ("flux", "keys", "words"),
    [
        ("vmax*rho*(1-rho)", {}, "unknown name 'vmax'. So is 'rho'"),
        ("u*(1-u/jam)", {}, "unknown name 'jam'"),
        ("greenshields", {}, "named fluxes are"),
        ("lwr", {}, "named fluxes are"),
        ("2*burgers", {}, "unknown name 'burgers'"),
        ("u2/2", {}, "unknown name 'u2'"),
        ("sinu", {}, r"sin\(u\)"),
        ("x*(1-x)", {}, "changes with x, and not with the state.* call it u"),
        ("u", {"storage": "phi"}, "unknown name 'phi'"),
        ("2c", {"storage": "3q"}, "unknown names c, q"),
        ("a*u", {"parameters": {"a": "2b", "b": "a"}}, "circle: (a from b|b from a)"),
        ("a*u", {"parameters": {"a": "a + 1"}}, "circle"),
        ("a*u", {"parameters": {"a": "1/0"}}, "a comes to inf"),
        ("a*u", {"parameters": {"a": "2y"}}, "unknown name 'y'. A parameter is made of"),
        ("ln(u)", {"parameters": {"ln": 2}}, "ambiguous"),
        ("a(u)", {"parameters": {"a": 1}, "tables": {"a": ([0, 1], [0, 1])}}, "Rename it"),
        ("u", {"labels": {"y": "height"}}, "Unknown label 'y'"),
        ("u", {"labels": {"x": 3}}, "must be text"),
    ],
)
def test_a_slip_is_not_taken_for_the_state(flux, keys, words):
    with pytest.raises(lx.InputError, match=f"(?s){words}"):
        lx.Problem(flux, (0, 1), 1, JUMP, **keys)


def test_a_state_that_was_given_a_value_is_doubted():
    with pytest.warns(lx.InputWarning, match="does not depend on the state"):
        lx.Problem("rho*(1-rho)", (0, 1), 1, JUMP, parameters={"rho": 0.3})


def model_of(flux, **keys):
    return lx.to_onnx(lx.build_network(lx.Problem(flux, (0, 1), 1, JUMP, **keys), 16))


def test_a_model_keeps_its_formulas_as_they_were_typed():
    problem = lx.load_network(model_of("2ρ(1 − ρ)", labels={"u": "density"})).problem
    assert (problem.flux, problem.labels) == ("2ρ(1 − ρ)", {"u": "density"})


def test_and_so_does_one_that_was_respelled_for_format_1():
    model = onnx.load(EXPORTED / "labelled_green_light.onnx")
    assert lx.load_network(model).problem.flux == "vmax * rho * (1 - rho / jam)"
    (wording,) = (entry for entry in model.metadata_props if entry.key == "lrnr.wording")
    wording.value = wording.value.replace("(1 - rho", "(2 - rho")
    with pytest.raises(lx.InputError, match="damaged: it states two different formulas"):
        lx.load_network(model)


@pytest.mark.parametrize("state", ["u", "Sw"])
@pytest.mark.parametrize("storage", [None, "STATE", "0.15 + 0.7*Se"])
def test_a_parameter_may_use_the_state(state, storage):
    """Buckley and Leverett's front, for equal viscosities: Se = 1/√2, at the speed (1 + √2)/2."""
    parameters = {"fw": "Se^2/(Se^2 + (1 - Se)^2)", "Se": f"({state} - Swc)/0.7", "Swc": 0.15}
    storage = storage and storage.replace("STATE", state)
    inlet = lx.End(state=0.85)
    problem = lx.Problem(
        "fw", (0, 1), 0.3, "Swc", parameters=parameters, storage=storage, left=inlet
    )
    network = lx.load_network(lx.to_onnx(lx.build_network(problem)))
    front = 0.3 * (1 + 2**0.5) / 2 / 0.7
    found = network([front - 0.003, front + 0.003], 0.3)
    assert found == pytest.approx([0.15 + 0.7 / 2**0.5, 0.15], abs=0.005)


def test_a_section_may_redefine_a_parameter_of_the_state():
    """At half the speed, the same flow needs a density of 1/2 − √0.07."""
    slower = lx.Section(0.5, parameters={"speed": "speed/2"})
    given = {"parameters": {"speed": "1 - rho"}, "sections": [slower]}
    problem = lx.Problem("rho*speed", (0, 1), 9, 0.1, **given)
    assert lx.build_network(problem)(0.7, 9) == pytest.approx(0.5 - 0.07**0.5, abs=1e-3)
    assert lx.build_live(problem)(0.7, 9) == pytest.approx(0.5 - 0.07**0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("flux", "initial", "slip", "message"),
    [
        ("a*rho", "0.1", "2*lanez", "a has the unknown name 'lanez'.*called 'rho'.*mean 'lanes'"),
        ("u^2", "a", "2*u", "a uses the state u, so only a flux or a storage"),
        ("a", "0.1", "(Sw - Swc)/lanes", "unknown name 'Swc'.*only one name can be the state"),
    ],
)
def test_a_slip_in_a_parameter_does_not_pass_for_the_state(flux, initial, slip, message):
    with pytest.raises(lx.InputError, match=message):
        lx.Problem(flux, (0, 1), 1, initial, parameters={"a": slip, "lanes": 2})
