"""The package as a whole: its surface, its layering, its installation and its docs."""

import ast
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
    typed = {
        name.rpartition(".")[2]
        for name in imports(PACKAGE / "__init__.py")
        if "lrnr_export" in name
    }
    assert typed == {*lx.__all__, "__version__"}
    assert all(getattr(lx, name).__doc__ for name in lx.__all__)


def test_a_stage_imports_only_from_those_before_it():
    stages = ["problem", "solution", "network", "construct", "export", "runtime"]
    for i, stage in enumerate(stages):
        later = tuple(
            f"lrnr_export.{name}." for name in [*stages[i + 1 :], "cli", "plots", "pipeline"]
        )
        for path in (PACKAGE / stage).rglob("*.py"):
            assert not [name for name in imports(path) if name.startswith(later)], path


def test_the_oracles_share_no_code_with_front_tracking():
    used = {name for path in (PACKAGE / "solution/oracle").glob("*.py") for name in imports(path)}
    assert not [name for name in used if re.match(r"lrnr_export\.solution\.(?!oracle)", name)]


def test_the_reference_loads_nothing_of_onnx():
    script = (
        "import sys, lrnr_export as lx, lrnr_export.lrnr\n"
        "print(lx.build_network(lx.Problem('u', (0, 1), 1, '2')).layer_by_layer(0.5, 0.5))\n"
        "print([name for name in sys.modules if name.startswith(('onnx', 'matplotlib'))])"
    )
    assert python("-c", script).stdout.split() == ["2.0", "[]"]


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
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests").glob("test_*.py"))
    assert len(named) >= 10
    assert not {name for name in named if f"def {name}(" not in source}
