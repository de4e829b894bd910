import os
import shutil
import threading
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from afeg.app.refitting import Refitter
from afeg.app.server import Server, listening_socket
from afeg.app.setup import Setup
from afeg.campaign.events import Opening
from afeg.campaign.store import CampaignFile
from tests.afeg.app.client import Client
from tests.afeg.test_reports import FLAGS


@pytest.fixture(scope="package")
def refitter():
    """One process does the fits of all these tests, since each new one takes seconds to start."""
    shared, turn = Refitter(), threading.Lock()

    def fit(basis, prepare):
        with turn:
            return shared.fit(basis, prepare)

    yield SimpleNamespace(fit=fit, close=lambda: None)
    shared.close()


@pytest.fixture
def serve(tmp_path, monkeypatch, refitter):
    """Starts the app in this process, on the test's own campaign file. Starting it again stops the earlier one."""
    running = []

    def stop():
        while running:
            server, thread = running.pop()
            server.stop()
            thread.join()

    def serve(*files, options=(), **setup):
        stop()
        file = CampaignFile.open_or_create(tmp_path / "campaign.sqlite")
        if files:
            file.append([Opening([str(path) for path in files], options=dict(options))])
        with monkeypatch.context() as patch:
            patch.setattr("afeg.app.desk.Refitter", Refitter if "fit" in setup else lambda: refitter)
            server = Server(listening_socket(0), file, Setup(**setup))
        thread = threading.Thread(target=server.run)
        thread.start()
        running.append((server, thread))
        return Client(server.address, file.path)

    serve.stop = stop
    yield serve
    stop()


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed; put it on PATH or name it in CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens the app in a new tab. No page may raise an error, break its content policy or ask another host."""
    faults, pages = [], []

    def visit(app, tablet=False):
        size = {"width": 768, "height": 1024} if tablet else {"width": 1280, "height": 800}
        page = browser.new_page(viewport=size, has_touch=tablet)
        page.set_default_timeout(180_000)  # a first run compiles
        page.on("console", lambda line: line.text.startswith("Failed to load resource") or faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda asked: asked.url.startswith(app.origin + "/") or faults.append(asked.url))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(app.address)
        page.wait_for_selector("h1")
        page.wait_for_selector("#learning", state="hidden")
        pages.append(page)
        return page

    yield visit
    for page in pages:
        page.context.close()
    assert faults == []
