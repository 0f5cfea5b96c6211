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


def test_two_views_in_one_process_each_serve_their_own_model():
    def served(address):
        connection = http.client.HTTPConnection(address.removeprefix("http://"))
        connection.request("GET", "/data/model.onnx")
        return connection.getresponse().read()

    paths = EXPORTED / "green_light.onnx", EXPORTED / "periodic_sine.onnx"
    first, second = (lx.view(path, browse=False, flat=True) for path in paths)
    with first as one, second as other:
        assert [served(one), served(other)] == [path.read_bytes() for path in paths]
