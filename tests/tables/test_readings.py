"""Text that could be read in more than one way: the right reading, or a warning of the choice."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from tests.tables.test_tables import read

RIGHT = [0, 0.5, 2], [1, 0.25, 0.75]
ALIGNED = "0.000\t9.000\t1.000\t7\t\n0.5\t\t8.000\t0.250\t6\n2.000\t7.000\t0.750\t5\t\n"
MARKDOWN = "| x | a | **u** |\n|--:|:-:|---|\n| 0 | 9 | 1 |\n| 0.5 | 8 | 0.25 |\n| 2 | 7 | 0.75 |\n"
SILENT = {
    "column B": (",x,u\n,0,1\n,0.5,0.25\n,2,0.75\n", {}),
    "column B, no header": (",0,1\n,0.5,0.25\n,2,0.75\n", {}),
    "column B, by its numbers": (",0,1\n,0.5,0.25\n,2,0.75\n", {"columns": [2, 3]}),
    "column C": (";;\n;;km;k\n;;0;1\n;;0,5;0,25\n;;2;0,75\n", {}),
    "markdown": (MARKDOWN, {}),
    "markdown by number": (MARKDOWN, {"columns": [1, 3]}),
    "markdown as format 1 counted it": (MARKDOWN, {"columns": [2, 4]}),
    "markdown in prose": (f"# Run 1 2\n\n```md\n{MARKDOWN}```\nTaken at 3 4 places.\n", {}),
    "bars, no rule": ("| x | u |\n| 0 | 1 |\n| 0.5 | 0.25 |\n| 2 | 0.75 |\n", {}),
    "a grid": ("+-+---+\n|x|u|\n+=+===+\n|0|1|\n+-+---+\n|.5|.25|\n|2|.75|\n+-+---+\n", {}),
    "runs of tabs": ("x\ta\tu\tb\t\n" + ALIGNED, {"columns": [1, 3]}),
    "runs of tabs in the header": ("u\t\tx\n1.0000\t0\n0.2500\t0.5\n0.7500\t2\n", {}),
    "runs of tabs in the rows": ("u\tx\n1\t\t0\n0.25\t\t0.5\n0.75\t\t2\n", {}),
    "empty cells between tabs": ("x\ta\tb\tu\n0\t\t1\t1\n0.5\t1\t\t0.25\n2\t\t3\t0.75\n", {}),
    "comma and tab": ("0.0,\t 1.0\n0.5,\t 0.25\n2.0,\t 0.75\n", {}),
    "blanks before the comma": ("0 ,1\n0.5 ,0.25\n2 ,0.75\n", {}),
    "comma and blank, decimal commas": ("x, u\n0,0, 1,0\n0,5, 0,25\n2,0, 0,75\n", {}),
    "tabs and blanks": ("0 1\n0.5\t0.25\n2 \t0.75\n", {}),
    "percentages": ("x,u\n0,100%\n0.5,25%\n2,75 %\n", {}),
    "a percentile": ("x,5%,95%\n0,1,2\n0.5,0.25,2\n2,0.75,2\n", {"columns": ["x", "5%"]}),
    "years as names": ("x,2019,2020\n0,1,2\n0.5,0.25,2\n2,0.75,2\n", {"columns": ["x", "2019"]}),
    "names with blanks": ("u (veh/m) x (m)\n1 0\n0.25 0.5\n0.75 2\n", {}),
    "a name without its unit": ("km,k (veh)\n0,1\n0.5,0.25\n2,0.75\n", {"columns": ["km", "k"]}),
    "u beside u_std": ("x,u_std,u\n0,9,1\n0.5,9,0.25\n2,9,0.75\n", {}),
    "only one order fits": ("density,x\n1,0\n0.25,0.5\n0.75,2\n", {}),
    "an empty last column": ("u,x,flag\n1,0,\n0.25,0.5,\n0.75,2,\n", {}),
    "notes beside some rows": ("u,x\n1,0\n0.25,0.5,dip\n0.75,2\n", {}),
    "a very long line": ("x" + " " * 10**6 + "u\n0\t\t1\n0.5\t0.25\n2\t0.75\n", {}),
    "row names of R": ('"u" "x"\n"1" 1 0\n"2" 0.25 0.5\n"3" 0.75 2\n', {}),
    "gaps": ("x,u\n0,1\n0.2,\n0.3,NA\n0.4\n0.5,0.25\n1,-\n,3\n2,0.75\n", {"missing": "skip"}),
    "a deck": (
        "-- rock 1\nSWOF\n-- S k\n0 1 2*0\n.5 .25 1* 0 -- guessed\n2 .75 0 0\n/\n",
        {"columns": [1, 2]},
    ),
    "a deck's own names": (
        "SWFN\n0 1 0  .5 .25 0\n1 1* 0\n2 .75 0 / end\n",
        {"columns": ["Sw", "krw"], "missing": "skip"},
    ),
    "a deck's second table": ("SOF2\n0 0\n1 1 /\n0 1\n.5 .25\n2 .75 /\n", {"sheet": 2}),
    "a deck's keyword": (
        "TITLE\nA 1 2\nSWFN\n0 0 0\n1 1 1 /\nSOF2\n0 1\n.5 .25\n2 .75 /",
        {"sheet": "SOF2"},
    ),
}


@pytest.mark.parametrize("name", SILENT)
def test_one_reading_fits(tmp_path, name):
    text, keys = SILENT[name]
    assert read(tmp_path, text, **keys) == RIGHT


CHOICES = {
    "u_std": (
        "x,k,u_std\n0,5,1\n1,6,2\n",
        {},
        "'u_std' as u.*columns",
        [1, 2],
        {"columns": [1, 3]},
    ),
    "capital X": (
        "z,X (g/L)\n0,3\n1,9\n",
        {},
        "'z' is taken as x.*columns",
        [3, 9],
        {"columns": [1, 2]},
    ),
    "x second": ("k,x\n3,0\n9,1\n", {}, "'x' is taken as x", [3, 9], {"columns": [2, 1]}),
    "u first": ("u,km\n3,0\n9,1\n", {}, "'km' is taken as x", [3, 9], {"columns": [2, 1]}),
    "an index that is the axis": (
        ",a,b\n0.5,0,3\n0.7,1,9\n",
        {},
        "'a' is taken",
        [3, 9],
        {"columns": [2, 3]},
    ),
    "thousands": (
        "0\t900\n1\t1.600\n",
        {},
        "row 2: '1.600' is read as 1.6.*decimal",
        [900, 1.6],
        {"decimal": "."},
    ),
    "thousands, commas": ("0;900\n1;1,625\n", {}, "read as 1.625", [900, 1.625], {"decimal": ","}),
    "tabs, no header": (
        ALIGNED,
        {"columns": [1, 3]},
        "two ways.* 4 columns",
        RIGHT[1],
        {"delimiter": " "},
    ),
    "commas, no header": (
        "0,5, 1,5\n1,5, 2,5\n",
        {},
        "two ways.* 2 columns",
        [1.5, 2.5],
        {"delimiter": ", "},
    ),
    "column B as 1": (
        ",0,3\n,1,9\n",
        {"columns": [1, 2]},
        "empty columns",
        [3, 9],
        {"columns": [2, 3]},
    ),
    "markdown as 2 and 3": (
        MARKDOWN,
        {"columns": [2, 3]},
        "outer bar.* not to count",
        [0.75, 0.25, 1],
        {"columns": ["a", "u"]},
    ),
    "two tables": ("SOF2\n0 3\n1 9 /\n0 1\n1 2 /\n", {}, "2 tables.*sheet", [3, 9], {"sheet": 1}),
    "two blocks": ("0,1,2\n1,2,3\n2,3,4\nx,u\n0,3\n1,9\n", {}, "taken for a title", [3, 9], None),
    "pandas' numbers": ("0,1\n0.0,3.0\n1.0,9.0\n", {}, "column names", [3, 9], None),
    "units in a first row": (
        "x,u\n-1 m,~5\n0,3\n1,9\n",
        {},
        "row 2 is taken for a header",
        [3, 9],
        None,
    ),
    "a placeholder": ("0,3\n1,-9999\n2,9\n", {}, "read as a number.*skip", [3, -9999, 9], None),
    "a placeholder, skipped": (
        "0,3\n1,-999\n2,9\n",
        {"missing": "skip"},
        "passed over",
        [3, 9],
        None,
    ),
}


@pytest.mark.parametrize("name", CHOICES)
def test_a_choice_is_said_and_can_be_settled(tmp_path, name):
    text, keys, words, values, settling = CHOICES[name]
    with pytest.warns(lx.InputWarning, match=words) as said:
        assert read(tmp_path, text, **keys)[1] == values
    assert len(said) == 1
    if settling:
        assert read(tmp_path, text, **keys | settling)[1] == values


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("x,u\n0,5%\n1,30\n2,7%\n", {}, "row 3: '30' stands among percentages"),
        ("x,u\n0,1\n1,\n2,3\n", {}, 'row 3: a value is empty.*missing = "skip"'),
        ("x,u\n0,1\n1,Ice\n2,3\n", {}, "row 3: 'Ice' is not a number.*skip"),
        ("x,u\n0,1\n1,<5\n2,3\n", {"missing": "skip"}, "row 3: '<5' is not a number"),
        ("SWOF\n0 0 1 0\n1 1 0 /\n", {"columns": [1, 2]}, "row 3: 3 value"),
        ("SOF2\n0 0\n1 1 /\n0 1\n1 0\n", {}, "row 4: no / closes"),
        ("SOF2\n0 0\n1 999999999*1 /\n", {}, "repeats too often"),
        ("0,1\n1,2\n", {"sheet": "Data"}, "has no sheets"),
        ("<html><table>", {}, "web page"),
    ],
)
def test_a_fault_is_named(tmp_path, text, keys, words):
    with pytest.raises(lx.InputError, match=words):
        read(tmp_path, text, **keys)


@given(
    values=st.lists(st.integers(-4000, 4000).map(lambda n: n / 4), min_size=2, max_size=6),
    delimiter=st.sampled_from([",", ", ", ",\t", ";", "; ", "\t", "\t\t", " ", "   ", " | "]),
    header=st.sampled_from([(), ("x", "u"), ("depth", "level")]),
    title=st.sampled_from(["", "Survey 12, lane 3\n", "# 1 2 3\n"]),
    comma=st.booleans(),
)
def test_any_plain_layout_gives_its_numbers(
    tmp_path_factory, values, delimiter, header, title, comma
):
    rows = [f"{i / 2}{delimiter}{value}" for i, value in enumerate(values)]
    body = "\n".join(rows).replace(".", "," if comma and "," not in delimiter else ".")
    text, folder = f"{title}{delimiter.join(header)}\n{body}", tmp_path_factory.mktemp("t")
    # Between blanks and with no header, a title that holds two numbers could be a damaged row.
    needs_a_key = title.startswith("Survey") and not header and not delimiter.strip(" ")
    found = read(folder, text, **{"first_row": 3} if needs_a_key else {})
    assert found == ([i / 2 for i in range(len(values))], values)


def test_pairs_are_found_by_their_names(cli, tmp_path):
    lx.build(lx.Problem("u", (0, 9), 2, lx.Steps([3], [1, 0])), "m.onnx")
    (tmp_path / "at.csv").write_text("time,position\n2,4\n0,4\n")
    assert cli("run", "m.onnx", "--at", "at.csv")[1:] == ("t,x,u\n2.0,4.0,1.0\n0.0,4.0,0.0\n", "")


@pytest.mark.parametrize(
    "command",
    [
        "build p.toml -o t.csv",
        "build p.toml -o link.csv",
        "build p.toml -o p.toml",
        "run model.csv --x 0 --t 0 -o model.csv",
        "run model.csv --at t.csv -o t.csv",
        "plot model.png -o model.png",
        "plot q.toml --compositional -o t.png",
    ],
)
def test_no_command_writes_over_what_it_read(cli, tmp_path, command):
    text = 'flux = "burgers"\ndomain = [0, 1]\nfinal_time = 1\n[initial]\nfile = "t.csv"\n'
    for name, suffix in (("p", "csv"), ("q", "png")):
        (tmp_path / f"{name}.toml").write_text(text.replace("csv", suffix))
        (tmp_path / f"t.{suffix}").write_text("0,1\n1,0\n")
        lx.build(f"{name}.toml", f"model.{suffix}", size=4, verify=False)
    (tmp_path / "link.csv").symlink_to("t.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, err = cli(*command.split())
    assert (status, "would replace the input" in err) == (2, True)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
