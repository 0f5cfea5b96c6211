import http.client
import shutil

import onnx

import lrnr_export as lx
from tests.helpers import EXPORTED


def test_view_serves_the_model_and_no_other_file(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    for name in ("notes.txt", "sub/notes.txt"):
        (tmp_path / name).write_text("private")
    shutil.copy(EXPORTED / "green_light.onnx", tmp_path / "mine.onnx")
    monkeypatch.chdir(tmp_path)

    with lx.view("mine.onnx", browse=False, flat=True) as address:

        def get(path):
            connection = http.client.HTTPConnection(address.removeprefix("http://"))
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read()

        assert onnx.load_from_string(get("/data/model.onnx")[1]) == onnx.load("mine.onnx")
        others = [
            "notes.txt",
            "sub/notes.txt",
            "mine.onnx",
            f"../..{tmp_path.as_posix()}/notes.txt",
        ]
        assert [get(f"/data/{name}")[0] for name in others] == [404] * len(others)
