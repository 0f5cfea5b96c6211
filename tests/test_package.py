"""The package as a whole: its surface, its layering, its installation and its docs."""

import ast
import graphlib
import inspect
import re
import shlex
import shutil

import pytest

import lrnr_export as lx
from lrnr_export import lrnr
from tests.helpers import ROOT, need, python

PACKAGE = ROOT / "lrnr_export"
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("models/**/*.md")])
PAGES += sorted([*ROOT.glob("runtime_examples/*.md"), *ROOT.glob("runtime_examples/*/*.md")])


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_the_public_surface_is_what_the_docs_list():
    listed = set(
        re.findall(r"^\| `(\w+)", (ROOT / "docs/python.md").read_text("utf-8"), re.MULTILINE)
    )
    assert listed == {*lx.__all__, *lrnr.__all__}


MADE_FOR_YOU = {"Accuracy", "Block", "BuildResult", "Report"}
MADE_FOR_YOU |= {"LiveNetwork", "RampNetwork", "Readout"}


@pytest.mark.parametrize("name", sorted({*lx.__all__, *lrnr.__all__}))
def test_each_public_docstring_gives_its_arguments(name):
    public = getattr(lrnr if name in lrnr.__all__ else lx, name)
    assert not public.__doc__.startswith(f"{name}(")  # What a dataclass has by default.
    if name not in MADE_FOR_YOU and not name.endswith(("Error", "Warning")):
        described = re.findall(r"^ +(\w+): ", public.__doc__, re.MULTILINE)
        assert described == list(inspect.signature(public).parameters)


STAGES = re.findall(
    r"^\| `(\w+)/`", (ROOT / "docs/development.md").read_text("utf-8"), re.MULTILINE
)
FOLDERS = sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


def nodes(folder):
    """Every node of the syntax trees in a folder of the package; "." is the top level."""
    for path in (PACKAGE / folder).glob("*.py"):
        yield from ast.walk(ast.parse(path.read_text("utf-8")))


def test_a_stage_imports_only_from_those_before_it():
    assert sorted(STAGES) == FOLDERS
    for i, stage in enumerate(STAGES):
        later = tuple(f"lrnr_export.{name}." for name in [*STAGES[i + 1 :], "cli", "pipeline"])
        for path in (PACKAGE / stage).glob("*.py"):
            assert not [name for name in imports(path) if name.startswith(later)], path


def test_no_module_imports_itself_by_way_of_others():
    modules = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in PACKAGE.glob("*/*.py")
    }
    needs = {
        module: {*names, *(name.rpartition(".")[0] for name in names)} & modules.keys()
        for module, path in modules.items()
        if (names := list(imports(path)))
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 100


def test_later_stages_ask_for_what_they_need():
    lines = [line for p in PACKAGE.rglob("*.py") for line in p.read_text("utf-8").splitlines()]
    assert 0 < sum(bool(re.search(r"(?<!exportable)\.driven\b", line)) for line in lines) <= 10
    assert sum(bool(re.search(r"\bcast\(", line)) for line in lines) <= 5
    assert not [line for line in lines if "__dict__" in line]


def private_reads(tree_nodes):
    """The underscore names that some code reads, or imports, and does not itself define.

    A NamedTuple's `_replace` is public.
    """
    defined, read = set(), set()
    for node in tree_nodes:
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                defined.add(name)
            case ast.Name(id=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(attr=name) | ast.alias(name=name):
                read.add(name)
    return {name for name in read - defined if re.match(r"_[^_]", name)} - {"_replace"}


def test_no_folder_reads_anothers_private_names():
    assert private_reads(ast.walk(ast.parse("network._paths.states"))) == {"_paths"}
    assert not {name for folder in [".", *FOLDERS] for name in private_reads(nodes(folder))}


def test_only_the_way_in_asks_for_a_networks_class():
    asking = [
        folder
        for folder in [".", *FOLDERS]
        for node in nodes(folder)
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) in ("isinstance", "issubclass")
        and re.search(
            "Network|Readout|Approximation|Fronts|Slices|Ramps", ast.unparse(node.args[1])
        )
    ]
    assert len(asking) <= 5
    assert set(asking) <= {"exportable", "model_file"}


def test_nothing_compares_a_forms_name():
    compared = [
        ast.unparse(node)
        for folder in [".", *FOLDERS]
        for node in nodes(folder)
        if isinstance(node, ast.Compare)
    ]
    assert not [text for text in compared if re.search("'(lowrank|dense|fast|chain)'", text)]


def test_the_oracles_share_no_code_with_front_tracking():
    used = {name for path in (PACKAGE / "oracles").glob("*.py") for name in imports(path)}
    assert used
    assert not [name for name in used if name.startswith("lrnr_export.tracking")]


def test_the_reference_loads_nothing_of_onnx():
    script = (
        "import sys, lrnr_export as lx, lrnr_export.lrnr\n"
        "print(lx.build_network(lx.Problem('u', (0, 1), 1, '2')).layer_by_layer(0.5, 0.5))\n"
        "print([name for name in sys.modules if name.startswith(('onnx', 'matplotlib'))])"
    )
    assert python("-c", script).stdout.split() == ["2.0", "[]"]


def test_bad_input_is_refused_before_onnx_is_loaded():
    script = (
        "import sys, lrnr_export.cli, lrnr_export.pipeline\n"
        "print([name for name in sys.modules if name.startswith(('onnx', 'matplotlib'))])"
    )
    assert python("-c", script).stdout.split() == ["[]"]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_installed_outside_the_checkout(tmp_path, source):
    if source == "git":
        need(shutil.which("git") and (ROOT / ".git").exists(), "a git checkout")
        origin = f"git+{ROOT.as_uri()}"
    else:
        assert python("-m", "build", "--no-isolation", "-o", tmp_path, ROOT).returncode == 0
        (origin,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    assert python("-m", "pip", "install", *options, origin).returncode == 0
    assert (site / "lrnr_export/py.typed").exists()
    assert (site / "lrnr_export/models/road.toml").exists()

    def outside(*arguments):
        return python(*arguments, env={"PYTHONPATH": str(site)}, cwd=tmp_path).stdout

    assert outside("-c", "import lrnr_export; print(lrnr_export.__file__)").startswith(str(site))
    outside("-m", "lrnr_export", "examples", "road")
    assert "PASSED" in outside(site / "bin/lrnr-export", "build", "road.toml", "-o", "road.onnx")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_docs_work_as_printed(cli, tmp_path, page):
    for target in re.findall(r"(?:\]\(|src=\")(?!http)([^)#\"]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
    for line in (line for block in blocks(page, "sh") for line in block.splitlines()):
        if line.startswith("lrnr-export") and not re.search(
            " view | --provider (cuda|webgpu)", line
        ):
            assert cli(*shlex.split(line, comments=True)[1:])[0] == 0, line
    if code := blocks(page, "python"):
        done = python("-c", "\n".join(code), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    for text in (text for text in blocks(page, "toml") if "final_time" in text):
        (tmp_path / "p.toml").write_text(text, "utf-8")
        assert cli("build", "p.toml", "-o", "p.onnx")[0] == 0


def test_the_map_of_the_paper_names_tests_that_exist():
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/paper.md").read_text("utf-8")))
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert len(named) >= 10
    assert not {name for name in named if f"def {name}(" not in source}
