"""The web page and Netron, in Chromium."""

import http.client
import shutil
from dataclasses import replace

import numpy as np
import onnx
import pytest

import lrnr_export as lx
from tests.browser import CHROMIUM, WEB, open_netron, page_at, settle, web_server
from tests.helpers import EXPORTED, matches_reference, need, need_module
from tests.runtime_cases import export, export_live

STREET = EXPORTED / "live_signal_corridor.onnx"


@pytest.fixture(autouse=True)
def _chromium():
    need_module("playwright")
    need(CHROMIUM, "Chromium")


@pytest.fixture
def address():
    need(shutil.which("node") and (WEB / "node_modules").is_dir(), "onnxruntime-web")
    with web_server() as served:
        yield served


def check_profile(page, model, time, data=None):
    settle(page)
    page.locator("#clock").get_by_text(f"t = {time:g}", exact=True).wait_for()
    with page.expect_download() as download:
        page.click("#save")
    t, x, u, *_ = np.loadtxt(download.value.path(), delimiter=",", skiprows=1).T
    assert (x[0], x[-1]) == pytest.approx(lx.load_network(model).domain)
    assert t[0] == pytest.approx(time)
    if lx.inspect_model(model)["live"]:
        network, beside = lx.load_network(model), 1e-6 * np.ptp(x)  # A point may lie on a jump.
        sides = network(np.clip([x - beside, x + beside], *network.domain), time, data)[0]
        assert np.abs(u - sides).min(axis=0).mean() <= 1e-4 * np.abs(sides).max() + 1e-9
    else:
        assert matches_reference(model, x.astype(np.float32), time, u)


@pytest.mark.parametrize(
    ("query", "backend", "dtype"),
    [("", "WebGPU", "float32"), ("?backend=wasm", "WASM", "float32"), ("", "WASM", "float64")],
)
def test_the_page_computes_the_reference(address, tmp_path, query, backend, dtype):
    with page_at(f"{address}/{query}") as (page, blocked):
        settle(page)
        for graph in ("lowrank", "dense", "fast", "order 2", "chain"):
            model = export(f"{graph}, periodic", dtype, tmp_path)
            page.set_input_files("#file", model)
            page.locator("#about").get_by_text(model.name).wait_for()
            assert page.inner_text("#backend").startswith(backend)
            if graph != "chain":
                page.fill("#time", "601")  # No point lies on the shock then.
            check_profile(page, model, 0.3 if graph == "chain" else 0.3005)
        assert not blocked


@pytest.mark.parametrize(("query", "backend"), [("", "WebGPU"), ("?backend=wasm", "WASM")])
def test_the_page_plays_driven_and_pairs_models(address, tmp_path, query, backend):
    with page_at(f"{address}/{query}") as (page, _):
        settle(page)
        for case in ("fast, driven", "pairs, periodic"):
            model = export(case, "float32", tmp_path)
            page.set_input_files("#file", model)
            page.locator("#about").get_by_text(model.name).wait_for()
            assert page.inner_text("#backend").startswith(backend)
            page.fill("#time", "601")
            check_profile(page, model, 0.3005)


def test_a_place_an_output_and_the_tracks(address):
    def changes(canvas, action):
        read = f"document.getElementById('{canvas}').toDataURL()"
        before = page.evaluate(read)
        action()
        for _ in range(100):
            if page.evaluate(read) != before:
                return True
            page.wait_for_timeout(100)
        return False

    with page_at(f"{address}/?backend=wasm") as (page, _):
        settle(page)
        assert "signal_corridor" in page.inner_text("#about")
        assert page.locator("#output option").all_inner_texts() == ["u", "flux", "count"]
        assert changes("history", lambda: page.uncheck("#tracks"))
        assert changes("curve", lambda: page.select_option("#output", "count"))
        assert changes("curve", lambda: page.click("#profile", position={"x": 20, "y": 200}))
        assert page.inner_text("#place") == "x = 0"


def test_picking_playing_and_dragging(address):
    with page_at(f"{address}/?backend=wasm") as (page, blocked):
        for name in [
            option.get_attribute("value") for option in page.locator("#examples option").all()
        ]:
            settle(page)
            page.select_option("#examples", name)
            page.locator("#about").get_by_text(f"{name}.onnx").wait_for()
            check_profile(page, EXPORTED / f"{name}.onnx", 0)
        settle(page)
        model = EXPORTED / f"{name}.onnx"
        box = page.locator("#history").bounding_box()
        page.mouse.move(box["x"] + 100, box["y"] + 200)
        page.mouse.down()
        page.mouse.move(box["x"] + 100, box["y"] - 20)
        page.mouse.up()
        check_profile(page, model, 120)
        page.fill("#time", "900")
        check_profile(page, model, 108)
        page.click("#play")
        check_profile(page, model, 120)
        colours = page.evaluate(
            "new Set(new Uint32Array(document.getElementById('history').getContext('2d')"
            ".getImageData(80, 30, 300, 280).data.buffer)).size"
        )
        assert colours > 50
        assert not blocked


def delay_of(network):
    """By the gap between the counts at the two ends of the street, which starts empty."""
    x, t = np.linspace(0, 1000, 1001), np.linspace(0, 420, 841)
    entered, left = network.count([0, 1000], t).T
    return (
        np.trapezoid(entered - left, t) - np.trapezoid(network.count(x, 420), x) / 14
    ) / entered[-1]


def shown_delay(page):
    settle(page)
    return float(page.inner_text("#delay").removeprefix("mean delay").removesuffix("s"))


def test_on_a_ring_each_vehicle_is_delayed_once(address, tmp_path):
    """They crawl at 5·0.06/0.08 for 600 s, where they might go at 14."""
    ring = lx.Problem("min(14*u, 5*(0.14 - u))", (0, 1000), 600, "0.08", "periodic")
    lx.build(ring, tmp_path / "ring.onnx", live="initial", cells=20, outputs="u,count")
    with page_at(address) as (page, _):
        settle(page)
        page.set_input_files("#file", tmp_path / "ring.onnx")
        page.get_by_text("ring.onnx").wait_for()
        assert shown_delay(page) == pytest.approx(600 * (1 - 3.75 / 14), rel=0.005)


def test_the_street_follows_its_controls(address):
    street = lx.load_network(STREET).problem
    with page_at(address) as (page, blocked):
        assert shown_delay(page) == pytest.approx(delay_of(lx.build_network(street)), rel=0.01)
        assert page.inner_text("#backend") == "WASM"
        page.fill("#time", "700")
        page.get_by_label("Signal at 600: offset").fill("18")
        page.get_by_label("Signal at 850: green").focus()
        page.keyboard.press("End")
        signals = lx.Signal(60, 33), lx.Signal(60, 33, 18), lx.Signal(60, 60)
        gates = [lx.Gate(g.at, signal=s) for g, s in zip(street.gates, signals, strict=True)]
        plan = replace(street, gates=gates)
        assert shown_delay(page) == pytest.approx(delay_of(lx.build_network(plan)), rel=0.01)
        check_profile(page, STREET, 294, plan)

        page.click("#reset")
        page.get_by_label("Flow at the left end: mean").press("Home")
        assert shown_delay(page) == 0
        page.fill("#time", "0")
        page.get_by_label("Starting profile: left and right").focus()
        for key in ("ArrowRight", "ArrowUp", "ArrowUp"):
            page.keyboard.press(key)
        check_profile(page, STREET, 0, {"initial": lx.Steps([50, 100], [0, 0.014, 0])})
        box = page.locator("[name=initial] canvas").bounding_box()
        page.mouse.move(box["x"] + 0.505 * box["width"], box["y"] + 5)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.505 * box["width"], box["y"] - 20)
        page.mouse.move(box["x"] + 0.695 * box["width"], box["y"] - 20)
        page.mouse.up()
        drawn = lx.Steps([50, 100, 500, 700], [0, 0.014, 0, 0.14, 0])
        check_profile(page, STREET, 0, {"initial": drawn})
        assert not blocked


@pytest.mark.parametrize(
    ("case", "dtype", "backend"),
    [("a ring", "float32", "WebGPU"), ("a motorway", "float64", "WASM")],
)
def test_any_live_model_gets_its_controls_at_a_phones_width(
    address, tmp_path, case, dtype, backend
):
    model, network, time = export_live(case, dtype, tmp_path)
    with page_at(f"{address}/?backend=wasm", viewport={"width": 360, "height": 740}) as (page, _):
        settle(page)
        page.evaluate(f"history.replaceState(null, '', '?backend={backend.lower()}')")
        page.set_input_files("#file", model)
        page.locator("#about").get_by_text(model.name).wait_for()
        assert page.inner_text("#backend").startswith(backend)
        cards = [card.get_attribute("name") for card in page.locator("fieldset").all()]
        assert cards == list(network.inputs)
        page.fill("#time", "613")
        check_profile(page, model, time)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_dropped_files_are_untrusted(address):
    model = onnx.load(EXPORTED / "green_light.onnx")
    (problem,) = (entry for entry in model.metadata_props if entry.key == "lrnr.problem")
    problem.value = '{"flux": "<img src=x onerror=alert(1)>"}'
    data = model.SerializeToString()
    drop = """([name, bytes]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    with page_at(f"{address}/?backend=wasm") as (page, _):
        settle(page)
        page.evaluate(drop, ["<b>cut</b>.onnx", list(data[:999])])
        page.locator("#error").get_by_text(
            "Cannot open <b>cut</b>.onnx: it is not an ONNX"
        ).wait_for()
        check_profile(page, STREET, 0)
        page.evaluate(drop, ["markup.onnx", list(data)])
        page.locator("#about").get_by_text("<img src=x").wait_for()
        assert page.locator("img, b").count() == 0
        assert page.is_hidden("#error")


def test_the_page_draws_labels_as_text(address, tmp_path):
    labels = {"x": "<b>km</b>", "t": "time (h)", "u": "ρ (veh/km)"}
    lx.build(lx.Problem("ρ(1 − ρ)", (0, 1), 1, "x < 0.5", labels=labels), tmp_path / "m.onnx")
    with page_at(f"{address}/?backend=wasm") as (page, _):
        settle(page)
        page.evaluate(
            "window.drawn = new Set();"
            "void (CanvasRenderingContext2D.prototype.fillText = (text) => drawn.add(text))"
        )
        page.set_input_files("#file", tmp_path / "m.onnx")
        page.locator("#about").get_by_text("flux ρ(1 − ρ)").wait_for()
        assert set(page.evaluate("[...drawn]")) >= set(labels.values())
        assert page.locator("b").count() == 0


def test_the_server_serves_only_its_own_files(address):
    def status(path):
        connection = http.client.HTTPConnection(address.removeprefix("http://"))
        connection.request("GET", path)
        return connection.getresponse().status

    assert status("/models/green_light.onnx") == 200
    assert {status(p) for p in ("/../node/run_model.mjs", "/models/../road.toml", "/.npmrc")} == {
        404
    }


def test_netron_shows_five_layers_fed_by_coefficients():
    model = EXPORTED / "merging_shocks_lowrank.onnx"
    with lx.view(model, browse=False) as address, page_at(address) as (page, _):
        assert address.startswith("http://127.0.0.1:")
        open_netron(page)
        nodes = sorted(page.locator(".graph-node").all(), key=lambda node: node.bounding_box()["y"])
        labels = [node.text_content() for node in nodes]
    assert [label[:7] for label in labels if label.startswith("Layer")] == [
        f"Layer {i}" for i in range(1, 6)
    ]
    assert len(labels) == 7
    assert sum(label.startswith("Coefficients") for label in labels) == 2


def test_netron_opens_the_file_as_it_is():
    model = EXPORTED / "merging_shocks_lowrank.onnx"
    with lx.view(model, browse=False, flat=True) as address, page_at(address) as (page, _):
        open_netron(page)
        assert page.locator(".graph-node").count() == len(onnx.load(model).graph.node)
