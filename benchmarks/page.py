"""How soon the web page follows a drag, in Chromium with WASM: python -m benchmarks.page"""

import numpy as np

from benchmarks.common import print_table
from tests.browser import page_at, settle, web_server

DRAGS = {
    "a signal's offset": "[name=gate2_green] input",
    "the demand": "[name=left_flow] input",
    "the starting profile": "[name=initial] canvas",
}
MOVES = 40
# From a move of the pointer, to the frame after the next draft has been drawn.
WATCH = """() => {
    addEventListener("pointermove", (event) => (window.moved = event.timeStamp), true);
    document.addEventListener("drafted", () =>
        requestAnimationFrame(() => setTimeout(() => (window.took = performance.now() - moved))));
}"""


def drag(page, selector):
    box, times = page.locator(selector).first.bounding_box(), []
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    settle(page)
    for move in range(MOVES):
        page.evaluate("window.took = null")
        share = 0.2 + 0.6 * (move * 0.382 % 1)
        page.mouse.move(box["x"] + box["width"] * share, box["y"] + box["height"] * share)
        times.append(page.wait_for_function("window.took", polling=20).json_value())
    page.mouse.up()
    return times


def main():
    size = {"viewport": {"width": 1400, "height": 860}}
    with web_server() as address, page_at(f"{address}/?backend=wasm", **size) as (page, _):
        settle(page)
        page.evaluate(WATCH)
        times = {name: drag(page, selector) for name, selector in DRAGS.items()}
    rows = [[name, f"{np.median(v):.0f} ms", f"{max(v):.0f} ms"] for name, v in times.items()]
    print_table(f"{MOVES} moves of a drag", ["dragging", "median", "slowest"], rows)


if __name__ == "__main__":
    main()
