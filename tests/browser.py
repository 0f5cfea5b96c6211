"""Chromium, kept to loopback. The tests and docs/make_pictures.py share it."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager

from tests.helpers import ROOT

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
WEB = ROOT / "runtime_examples/web"
_FLAGS = [
    "--enable-unsafe-webgpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def page_at(address, **options):
    """Yields the page, and the list of the requests to other hosts that were blocked."""
    from playwright.sync_api import sync_playwright

    blocked = []

    def route(route):
        if route.request.url.startswith(("http://127.0.0.1:", "blob:http://127.0.0.1:")):
            return route.continue_()
        blocked.append(route.request.url)
        return route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        page = browser.new_page(reduced_motion="reduce", **options)
        page.set_default_timeout(180_000)
        page.route("**/*", route)
        page.goto(address)
        yield page, blocked
        browser.close()


@contextmanager
def web_server():
    with subprocess.Popen(
        ["node", WEB / "serve.mjs", "0"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        finally:
            server.kill()


def settle(page):
    page.locator("body[aria-busy=false]").wait_for()


def open_netron(page):
    page.click("#message-button")
    page.locator(".graph-node").first.wait_for()
