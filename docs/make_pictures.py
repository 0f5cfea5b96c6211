"""Draw every picture in the docs but the benchmark's chart: `make pictures`.

It needs Chromium, as the browser tests do, and for Netron's brackets fonts-noto-cjk.
"""

import tempfile
from pathlib import Path

from PIL import Image, ImageChops, ImageOps

import lrnr_export as lx
from tests.browser import open_netron, page_at, settle, web_server
from tests.helpers import MODELS, ROOT

IMAGES = ROOT / "docs/images"


def gallery(folder):
    for name in lx.list_examples():
        result = lx.build(MODELS / f"{name}.toml", folder / f"{name}.onnx")
        outlet = [result.network.domain[1]] if name == "elution_peak" else None
        lx.plot(result.model, IMAGES / f"{name}.png", at=outlet)
        print(f"{name}: K = {result.network.size}, error {result.accuracy.error:.1e}")


def compositional_form():
    steps = lx.Steps([0.1, 0.3, 0.45], [0, 1, 0.4, 0])
    lx.plot_compositional_form(
        lx.Problem("burgers", (0, 1), 0.9, steps), IMAGES / "compositional.png"
    )


def netron(model, name, flat):
    size = {"viewport": {"width": 1400, "height": 2200}, "device_scale_factor": 1 if flat else 2}
    with lx.view(model, browse=False, flat=flat) as address, page_at(address, **size) as (page, _):
        open_netron(page)
        if flat:
            page.keyboard.press("ControlOrMeta+u")  # Show names.
        page.mouse.move(0, 0)
        page.wait_for_timeout(1500)
        page.screenshot(path=IMAGES / name, clip={"x": 60, "y": 0, "width": 1340, "height": 2140})
    picture = Image.open(IMAGES / name).convert("RGB")
    ImageOps.expand(picture.crop(ImageChops.invert(picture).getbbox()), 20, "white").save(
        IMAGES / name
    )


def live_stages():
    street = lx.build_live(lx.load_problem(MODELS / "signal_corridor.toml"))
    netron(lx.to_onnx(street), "netron_live.png", flat=False)


def web_page():
    size = {"viewport": {"width": 1400, "height": 840}}
    with web_server() as address, page_at(f"{address}/?backend=wasm", **size) as (page, _):
        settle(page)
        page.fill("#time", "500")
        page.locator("#time").blur()
        page.get_by_text("t = 210").wait_for()
        page.screenshot(path=IMAGES / "web.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        gallery(Path(scratch))
        netron(Path(scratch, "merging_shocks.onnx"), "netron.png", flat=False)
        netron(Path(scratch, "merging_shocks.onnx"), "netron_flat.png", flat=True)
    live_stages()
    compositional_form()
    web_page()
