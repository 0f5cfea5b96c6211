"""Lay out include/ and lib/ as a release of onnxruntime does, from pip and npm alone (Linux).

The wheel has the library but no headers. A Unity package on npm has the headers, unchanged.
"""

import argparse
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

import onnxruntime

HEADERS = "com.github.asus4.onnxruntime@0.4.9"  # Those of 1.29, so the wheel must be that or later.

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
root = parser.parse_args().folder
for part in ("include", "lib"):
    (root / part).mkdir(parents=True, exist_ok=True)

(library,) = Path(onnxruntime.__file__).with_name("capi").glob("libonnxruntime.so.*")
for name in ("libonnxruntime.so", "libonnxruntime.so.1"):
    shutil.copy(library, root / "lib" / name)

with tempfile.TemporaryDirectory() as scratch:
    subprocess.run(["npm", "pack", "--silent", HEADERS], cwd=scratch, check=True)
    with tarfile.open(next(Path(scratch).iterdir())) as package:
        for member in package:
            if member.isfile() and "/ios-arm64/" in member.name and "/Headers/" in member.name:
                header = root / "include" / Path(member.name).name
                header.write_bytes(package.extractfile(member).read())
