"""The built site, served on this machine, in headless Chromium. scripts/test-web runs these."""

import functools
import os
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
WEBGPU = ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader"]

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def site():
    handler = functools.partial(SimpleHTTPRequestHandler, directory=os.environ["SITE"])
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="session")
def browsers():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        launch = functools.partial(playwright.chromium.launch, executable_path=path)
        yield {"gpu": launch(args=QUIET + WEBGPU), "cpu": launch(args=[*QUIET, "--disable-gpu"])}


@pytest.fixture
def visit(site, browsers):
    """Opens the page. The test fails if it asks for another site's file, or logs an error."""
    contexts, requests, errors = [], [], []

    def open_page(kind="gpu", **options):
        contexts.append(browsers[kind].new_context(**options))
        contexts[-1].on("request", lambda request: requests.append(request.url))
        page = contexts[-1].new_page()
        page.on("pageerror", errors.append)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto(site)
        expect(page.locator("#drawn")).to_contain_text("million a second")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not errors
    assert requests and all(url.removeprefix("blob:").startswith(site) for url in requests)
