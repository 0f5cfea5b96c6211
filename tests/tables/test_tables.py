import numpy as np
import pytest

import lrnr_export as lx

X, U = [0, 0.25, 0.25, 1000.5], [1.5, -2, 0.003, 4]
CLEAN = "x,u\n0,1.5\n0.25,-2\n0.25,3e-3\n1000.5,4\n"
BODY = CLEAN.partition("\n")[2]
ROWS = BODY.splitlines()


def commas(delimiter):
    return CLEAN.replace(",", delimiter).replace(".", ",")


def lines(header, pattern):
    return "\n".join(
        [header, *(pattern.format(*row.split(","), i=i) for i, row in enumerate(ROWS))]
    )


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows-1252": CLEAN.replace("x,u", "Länge,Dichte µ").encode("cp1252"),
    "windows-1251": CLEAN.replace("x,u", "длина,плотность").encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons, decimal commas": commas(";"),
    "tabs, decimal commas": commas("\t"),
    "spaces, decimal commas": commas(" "),
    "no header, decimal commas": commas(";").partition("\n")[2],
    "quoted": lines('"x","u"', '"{}","{}"'),
    "quoted decimal commas": lines('"x","u"', '"{}","{}"').replace(".", ","),
    "grouped thousands": commas(";").replace("1000", "1.000"),
    "thousands with spaces": commas(";").replace("1000", "1\u00a0000"),
    "quoted thousands": CLEAN.replace("1000.5", '"1,000.5"'),
    "unicode minus": CLEAN.replace("-2", "−2"),
    "no header": BODY,
    "no header, with a mark": BODY.encode("utf-8-sig"),
    "title": "Survey 12, lane 3\n\n" + CLEAN,
    "title with numbers": "Run 2024 12 20\n" + CLEAN.replace(",", " "),
    "settings above": "rate,10\nlanes,3\n" + CLEAN,
    "title, no header": "Density on the A1\n" + BODY,
    "padded title": "Density,\n,\n" + CLEAN,
    "excel separator line": "sep=;\n" + commas(";"),
    "comments": "# a, b; c\n% 1 2\n" + CLEAN.replace("\n1000", "\n# 5,6\n1000"),
    "savetxt header": lines("# u x", "{1} {0}"),
    "units under the header": CLEAN.replace("\n", "\nm,veh/m\n", 1),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "empty first column": lines(",x,u", ",{},{}"),
    "pandas index": lines(",x,u", "{i},{},{}"),
    "pandas index, other names": lines(",km,density", "{i},{},{}"),
    "pandas index, read back": lines("Unnamed: 0,km,density", "{i},{},{}"),
    "pandas index, no names": lines(",0,1", "{i},{},{}"),
    "swapped": lines("U,X", "{1},{0}"),
    "more columns": lines("site,u (veh/m),lane,x (m)", "A 1,{1},2,{0}"),
    "descending": "\n".join(["x,u", *reversed(ROWS)]),
}


def read(tmp_path, data, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    table = lx.read_table(path, **options)
    return table.points.tolist(), table.values.tolist()


@pytest.mark.parametrize("name", SAME)
def test_however_it_was_saved(tmp_path, name):
    assert read(tmp_path, SAME[name]) == (X, U)


@pytest.mark.filterwarnings("ignore:The table covers")
def test_the_model_is_the_same_to_the_byte(tmp_path):
    def model(name):
        problem = lx.Problem("burgers", (0, 2), 1, lx.Table(*read(tmp_path, SAME[name])))
        return lx.to_onnx(lx.build_network(problem, 32)).SerializeToString()

    assert model("descending") == model("semicolons, decimal commas") == model("clean")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("-2", ""), "row 3: a value is empty"),
        (CLEAN.replace("1.5", ""), "row 2: a value is empty"),
        (BODY.replace("1.5", ""), "row 1: a value is empty"),
        (BODY.replace("1.5", "nan"), "row 1: 'nan' is not a finite"),
        (BODY.replace("1.5", "l.5"), "row 1: 'l.5' is not a number"),
        (CLEAN.replace("0,1.5", "NaN,NaN"), "row 2: 'NaN' is not a finite"),
        (CLEAN.replace("0,1.5", "#N/A,1.5"), "row 2: '#N/A' is not a finite"),
        (CLEAN.replace("-2", "-inf"), "row 3: '-inf' is not a finite"),
        (CLEAN.replace("-2", "1e999"), "row 3: '1e999' is not finite"),
        (CLEAN.replace("-2", "1_0"), "row 3: '1_0' is not a number"),
        (CLEAN.replace(",-2", ""), "row 3: 1 field"),
        (CLEAN.replace("1000.5", "1,000.5"), "row 5: 3 field"),
        (CLEAN + "Total,3.5\n", "row 6: 'Total' is not a number"),
        (CLEAN + "7,1\n", "row 6: 7 after 1000.5 is out of order"),
        (CLEAN.replace("1000.5", "0.25"), "row 5: a third value"),
        ("x,u\n0,5,1,5\n1,5,2,5\n", "row 2: 4 fields under a header of 2"),
        ("x\tu\n1,000\t1\n2,000\t2\n", "row 2: '1,000' is ambiguous"),
        ("x;u\n500;1\n1.000;2\n", "row 3: '1.000' is ambiguous"),
        ("x;u\n0,5;1\n0.75;2\n", "row 3: .* different decimal marks"),
        ("a,b,c\n0,1,2\n1,2,3\n", "3 columns .'a', 'b', 'c'.. Say which"),
        ("x,u,speed\n0,,2\n1,,3\n", "row 2: a value is empty"),
        ("0,1,2\n1,2,3\n", "3 columns. Say which"),
        ("x,u\n0,1\n", "fewer than two rows"),
        ("x\n1\n2\n", "no row with two numbers"),
        ("", "no row with two numbers"),
        (b"PK\x03\x04abc", "workbook"),
    ],
)
def test_a_doubt_is_reported_with_its_row(tmp_path, text, words):
    with pytest.raises(lx.InputError, match=f"table.csv.*{words}"):
        read(tmp_path, text)


def test_a_doubt_can_be_settled(tmp_path):
    text = "x\tu\n1,000\t1\n2,000\t2\n"
    assert read(tmp_path, text, decimal=",")[0] == [1, 2]
    assert read(tmp_path, text, decimal=".")[0] == [1000, 2000]


def test_columns_by_name_or_number(tmp_path):
    text = lines("speed,Dichte ü,km", "{i},{1},{0}").encode("cp1252")
    assert read(tmp_path, text, columns=["KM", "Dichte ü"]) == (X, U)
    assert read(tmp_path, text, columns=[3, 2]) == (X, U)
    with pytest.raises(lx.InputError, match="no column 'sped'. Did you mean 'speed'"):
        read(tmp_path, text, columns=["km", "sped"])


def test_npy(tmp_path):
    path = tmp_path / "table.npy"
    for array in (np.array([X, U]), np.array([X, U]).T, np.rec.fromarrays([U, X], names="u,x")):
        np.save(path, array)
        table = lx.read_table(path)
        assert (table.points.tolist(), table.values.tolist()) == (X, U)
    for array, words in [
        (np.array([[0, 1], [1, np.nan], [2, 0]]), "row 2"),
        (np.zeros(5), "shape"),
        (np.array([[{}, {}], [{}, {}]]), "not an array of numbers"),
    ]:
        np.save(path, array)
        with pytest.raises(lx.InputError, match=words):
            lx.read_table(path)
