"""Whatever is fed to a reader, the outcome is a result or an InputError."""

import contextlib
import io
import random
import re
import zipfile

import numpy as np
import pytest

import lrnr_export as lx
from tests.problem import test_driven_file, test_problem_file
from tests.tables.test_dates import FORMATS, record
from tests.tables.test_packed import KINDS, ROWS, matlab, npz, workbook
from tests.tables.test_readings import CHOICES, SILENT
from tests.tables.test_tables import SAME

pytestmark = pytest.mark.filterwarnings("ignore::lrnr_export.errors.InputWarning")

_PIECES = [
    *b',;\t "#\n\r.-e[]={}|/:%*\\\0\xff',
    b"nan",
    b"1e999",
    b"9" * 400,
    b"\xef\xbb\xbf",
    b"true",
]


def mutated(data, chance):
    data = bytearray(data if isinstance(data, bytes) else data.encode())
    for _ in range(chance.randint(1, 3)):
        at, piece = chance.randrange(len(data) + 1), chance.choice([*_PIECES, b"", b""])
        data[at : at + chance.choice([0, 1, 1, 5])] = [piece] if isinstance(piece, int) else piece
    return bytes(data)


def outcomes(attempt, count):
    """Both outcomes must be common, or the fuzzing has shown little."""
    chance, results = random.Random(0), 0
    for _ in range(count):
        with contextlib.suppress(lx.InputError):
            attempt(chance)
            results += 1
    assert 0.03 * count < results < 0.97 * count


def test_tables(tmp_path):
    array = io.BytesIO()
    np.save(array, np.arange(8.0).reshape(4, 2))
    seeds = [*SAME.values(), *[array.getvalue()] * 5]

    def attempt(chance):
        (tmp_path / "t").write_bytes(mutated(chance.choice(seeds), chance))
        table = lx.read_table(tmp_path / "t")
        assert np.isfinite(table.values).all()
        assert np.all(np.diff(table.points) >= 0)

    outcomes(attempt, 4000)


def test_dates_decks_and_aligned_tables(tmp_path):
    seeds = [
        (text, keys) for text, keys, *_ in (*SILENT.values(), *CHOICES.values()) if len(text) < 999
    ]
    zoned = {"time_unit": "h", "timezone": "Europe/Berlin", "start": "21:00", "missing": "skip"}
    seeds += [(record(f), keys) for f in FORMATS for keys in ({"time_unit": "s"}, zoned)]
    told = {"time_unit": "h", "first_row": 3, "last_row": 9, "interpolation": "next", "scale": 2}
    seeds += [(record(f), told | {"time_format": f.replace(";", " ")}) for f in FORMATS]
    seeds += [(record(f), zoned | {"columns": [[1, 2], f.count(";") + 2]}) for f in FORMATS]

    def attempt(chance):
        text, keys = chance.choice(seeds)
        (tmp_path / "t").write_bytes(mutated(text, chance))
        table = lx.read_table(tmp_path / "t", **keys)
        assert np.isfinite([table.points, table.values]).all()

    outcomes(attempt, 4000)


@pytest.mark.parametrize("kind", [*KINDS, "mat", "npz"])
def test_packed_files(kind):
    """An archive is damaged inside, since its checksums would catch all else."""
    vectors = {"x": np.arange(4.0), "u": np.ones(4)}
    data = (
        {"mat": matlab, "npz": npz}[kind](**vectors)
        if kind not in KINDS
        else workbook(kind, A=ROWS)
    )

    def attempt(chance):
        if not data.startswith(b"PK"):
            damaged = bytearray(data)
            for _ in range(1 + len(data) // 500):
                damaged[chance.randrange(len(data))] = chance.randrange(256)
            lx.read_table(io.BytesIO(damaged))
            return
        stream = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as archive:
            for name in source.namelist():
                part = source.read(name)
                archive.writestr(name, mutated(part, chance) if chance.random() < 0.4 else part)
        lx.read_table(io.BytesIO(stream.getvalue()))

    outcomes(attempt, 12 if kind == "mat" else 40)


def test_problem_files(tmp_path):
    def attempt(chance):
        problem = test_problem_file.load(tmp_path, mutated(test_problem_file.TEXT, chance))
        assert np.isfinite(lx.build_network(problem, 8)(problem.domain, problem.final_time)).all()

    outcomes(attempt, 1500)


def test_driven_problem_files(tmp_path):
    values = [
        "0",
        "1",
        "0.5",
        "0.25",
        "-1",
        "2",
        "1e9",
        "1e-9",
        "nan",
        "true",
        '"t"',
        '"u"',
        "[]",
        "{}",
    ]

    def attempt(chance):
        number = chance.choice(list(re.finditer(r"[\d.]+", test_driven_file.TEXT)))
        text = (
            number.string[: number.start()] + chance.choice(values) + number.string[number.end() :]
        )
        problem = test_problem_file.load(
            tmp_path, mutated(text, chance) if chance.random() < 0.3 else text
        )
        assert np.isfinite(lx.build_network(problem)(problem.domain, problem.final_time)).all()

    outcomes(attempt, 300)


def expression(chance, variable, depth=3):
    if not depth or chance.random() < 0.2:
        return chance.choice([variable, variable, variable, "0", "1", "0.3", "-2", "π", "1e30"])
    a, b, c = (expression(chance, variable, depth - 1) for _ in range(3))
    operator = chance.choice(["+", "-", "*", "/", "^", "<", "==", "and", "·", ".^", "&&", "|", ""])
    name = chance.choice(["sin", "tan", "exp", "log", "sqrt", "abs", "sign", "tanh"])
    name = chance.choice([name, name, "np.arcsin", "ln", "sech", "erfc", "heaviside", "√", "2"])
    shapes = [f"({a} {operator} {b})"] * 3 + [f"{name}({a})"] * 2
    return chance.choice(
        [*shapes, f"max({a}, {b})", f"where({a}, {b}, {c})", f"|{a}|²", f"({a} if {b} else {c})"]
    )


@pytest.mark.parametrize("role", ["flux", "profile"])
def test_formulas(role):
    def attempt(chance):
        text = expression(chance, chance.choice("uρ") if role == "flux" else "x")
        if chance.random() < 0.3:
            text = mutated(text, chance).decode(errors="replace")
        flux, profile = (
            (text, lx.Steps([0.2, 0.6], [0, 1, 0.5])) if role == "flux" else ("burgers", text)
        )
        network = lx.build_network(lx.Problem(flux, (0, 1), 0.3, profile), 16)
        assert np.isfinite(network([0, 0.4, 1], [0, 0.3])).all()

    outcomes(attempt, 250)
