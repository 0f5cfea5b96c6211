"""runtime_examples/cpp: onnxruntime's own API."""

from tests.helpers import ROOT, need
from tests.runtime.test_runtime_examples import check_live, columns, on_the_command_line
from tests.runtime_cases import CASES, LIVE, export
from tests.targets.tools import agrees, need_tools, shell

ONNXRUNTIME = ROOT / "build/onnxruntime"


def test_it_builds_and_gives_the_reference(tmp_path):
    need_tools("cmake", "c++")
    need((ONNXRUNTIME / "include/onnxruntime_cxx_api.h").exists(), "onnxruntime's headers")
    settings = f"-DONNXRUNTIME_ROOT={ONNXRUNTIME}", "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"
    shell("cmake", "-S", ROOT / "runtime_examples/cpp", "-B", tmp_path, *settings)
    shell("cmake", "--build", tmp_path)
    for case in (case for case in CASES if "chain" not in case):
        for dtype in ("float32", "float64"):
            model = export(case, dtype, tmp_path)
            x, *outputs = columns(shell(tmp_path / "run_model", model, 0, 1, 500, 0.3))
            assert len(x) == 500
            assert agrees(model, x, 0.3, outputs), (case, dtype)
            assert not agrees(model, x, 0.303, outputs)
    for case in LIVE:
        for dtype in ("float32", "float64"):
            check_live(on_the_command_line(tmp_path / "run_model"), case, dtype, tmp_path)
    assert "Usage" in shell(tmp_path / "run_model", tmp_path / "absent.onnx", 0, 1, 5, 0, status=2)
