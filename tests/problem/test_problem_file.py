import pickle

import pytest

import lrnr_export as lx

TEXT = """# Dichte über die Straße
flux = "vmax * u * (1 - u)"
domain = [0.0, 2.0]
final_time = 1.5

[parameters]
vmax = 2

[initial]
breaks = [0.5, 1.0]
values = [0.1, 0.8, 0.3]
"""


def load(tmp_path, data):
    path = tmp_path / "problem.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return lx.load_problem(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(tmp_path, encoding, line_end):
    problem = load(tmp_path, TEXT.replace("\n", line_end).encode(encoding))
    assert (problem.domain, problem.final_time, problem.boundary) == ((0, 2), 1.5, "open")
    assert problem.parameters == {"vmax": 2}
    assert problem.initial.values.tolist() == [0.1, 0.8, 0.3]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("final_time", "finaltime", "Did you mean 'final_time'"),
        ("[initial]", "[inital]", "Did you mean 'initial'"),
        ("values", "vals", "under .initial.. Did you mean 'values'"),
        ("final_time = 1.5", "", "final_time is missing"),
        ("vmax = 2", 'vmax = 2\nboundary = "open"', "boundary stands under .parameters."),
        ("breaks =", 'boundary = "open"\nbreaks =', "Move it above"),
        ("breaks =", 'formula = "x"\nbreaks =', "exactly one"),
        ("breaks =", 'interpolation = "linear"\nbreaks =', "does not go with breaks"),
        ("1.5", '1.5\nboundary = "periodc"', "Did you mean 'periodic'"),
        ("1.5", "1,5", "Not valid TOML.*line 4"),
        ("1.5", "-1", "must be positive"),
        ("1.5", "nan", "one finite number"),
        ("1.5", "true", "real numbers"),
        ("1.5", '"1.5"', "without quotes"),
        ("[0.0, 2.0]", "[2.0, 0.0]", "the smaller first"),
        ("[0.0, 2.0]", "[0.0, true]", "real numbers"),
        ("[0.5, 1.0]", "[1.0, 0.5]", "must increase"),
        ("[0.5, 1.0]", "[0.5, 3.0]", "outside the domain"),
        ("[0.5, 1.0]", "[0.5]", "need 2 values"),
        ("vmax = 2", "vmax = 2\nu = 1", "u is a parameter"),
        ("vmax = 2", "vmx = 2", "unknown name 'vmax'"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    with pytest.raises(lx.InputError, match=f"(?s)problem.toml: .*{words}"):
        load(tmp_path, TEXT.replace(old, new))


def test_tables_are_found_beside_the_problem_file(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/u.csv").write_text("x,u\n0,1\n1,0\n")
    (tmp_path / "q.csv").write_text("flow;density\n0;0\n0,25;0,5\n0;1\n")
    problem = load(
        tmp_path,
        'domain = [0, 1]\nfinal_time = 1\n[flux]\nfile = "q.csv"\ncolumns = ["density", "flow"]\n'
        "[initial]\nfile = 'data\\u.csv'\n",
    )
    assert problem.flux.values.tolist() == [0, 0.25, 0]
    assert problem.initial.values.tolist() == [1, 0]


def test_problems_and_networks_can_be_sent_to_other_processes(tmp_path):
    network = lx.build_network(load(tmp_path, TEXT), 16)
    assert network.depth == 5
    assert pickle.loads(pickle.dumps(network))(0.7, 0.3) == network(0.7, 0.3)
