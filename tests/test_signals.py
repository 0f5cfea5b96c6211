"""A command whose terminal is closed cleans up after itself, unless it was told to go on."""

import signal
import subprocess
import sys
import time

import pytest

import lrnr_export as lx


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no SIGHUP")
@pytest.mark.parametrize("under_nohup", [False, True])
def test_a_hangup_leaves_no_temporary_file(tmp_path, under_nohup):
    lx.build(lx.Problem("u", (0, 1), 1, lx.Steps([0.5], [1, 0])), tmp_path / "m.onnx")
    (folder := tmp_path / "out").mkdir()
    grid = ["--x", "0:1:2000", "--t", f"0:1:{200 if under_nohup else 5000}"]
    command = [sys.executable, "-m", "lrnr_export", "run", tmp_path / "m.onnx", *grid]
    handler = signal.SIG_IGN if under_nohup else signal.SIG_DFL
    with subprocess.Popen(
        [*command, "-o", folder / "u.csv"], preexec_fn=lambda: signal.signal(signal.SIGHUP, handler)
    ) as process:
        while not any(folder.iterdir()) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGHUP)
    expected = (0, ["u.csv"]) if under_nohup else (128 + signal.SIGHUP, [])
    assert (process.returncode, [path.name for path in folder.iterdir()]) == expected
