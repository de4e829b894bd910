"""Dropping files and printing in Firefox, which is driven over WebDriver BiDi, since Playwright needs its own build."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
from itertools import count

import pytest
from pypdf import PdfReader
from websockets.sync.client import connect

from tests.afeg.app.hands import DROP
from tests.afeg.app.test_invariants import CONTACTS, MODEL, MONDAY, PEOPLE

OFFLINE = {"network.dns.disabled": True, "network.proxy.type": 0, "services.settings.server": "data:,"}
WAIT = """async selector => {
    while (!document.querySelector(selector) || document.querySelector("[aria-busy], #learning:not([hidden])"))
        await new Promise((resolve) => setTimeout(resolve, 50));
    return document.querySelector(selector).innerText;
}"""


class Firefox:
    def __init__(self, socket):
        self._socket, self._ids = socket, count(1)
        self._send("session.new", capabilities={})
        self._tab = self._send("browsingContext.create", type="tab")["context"]

    def _send(self, method, **params):
        self._socket.send(json.dumps({"id": next(self._ids), "method": method, "params": params}))
        answer = json.loads(self._socket.recv(timeout=180))
        assert answer["type"] == "success", answer
        return answer["result"]

    def visit(self, address):
        self._send("browsingContext.navigate", context=self._tab, url=address, wait="complete")

    def run(self, function, argument):
        expression = f"({function})({json.dumps(argument)})"
        answer = self._send("script.evaluate", expression=expression, target={"context": self._tab}, awaitPromise=True)
        assert answer["type"] == "success", answer
        return answer["result"]

    def text(self, selector):
        """Waits for it, and for the page to be at rest."""
        return self.run(WAIT, selector)["value"]

    def click(self, selector):
        self.text(selector)
        self.run("selector => document.querySelector(selector).click()", selector)

    def choose(self, path):
        picker = self.run("id => document.getElementById(id)", "picker")
        self._send("input.setFiles", context=self._tab, element={"sharedId": picker["sharedId"]}, files=[str(path)])

    def printed(self):
        """The text of each page."""
        document = base64.b64decode(self._send("browsingContext.print", context=self._tab)["data"])
        return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(document)).pages]


@pytest.fixture
def firefox(tmp_path_factory):
    program = os.environ.get("FIREFOX") or shutil.which("firefox") or shutil.which("firefox-esr")
    if program is None:
        pytest.skip("Firefox is not installed; put it on PATH or name it in FIREFOX")
    profile = tmp_path_factory.mktemp("firefox")
    (profile / "user.js").write_text("".join(f'user_pref("{key}", {json.dumps(v)});\n' for key, v in OFFLINE.items()))
    command = [
        program,
        "--headless",
        "--no-remote",
        "--profile",
        profile,
        "--remote-debugging-port",
        "0",
        "about:blank",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(found[0] for line in process.stderr if (found := re.search(r"ws://\S+", line)))
            with connect(f"{address}/session", proxy=None, max_size=None) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()


def test_files_are_dropped_and_private_sheets_are_printed(serve, firefox, write):
    app = serve(model=MODEL, today=MONDAY)
    firefox.visit(app.address)
    firefox.text("#welcome")
    firefox.run(DROP, [["people.csv", PEOPLE], ["contacts.csv", CONTACTS]])
    assert firefox.text("#tiles dd") == "39"
    app.post("show")
    app.post("rules", tracers="Amina, Joy", overdue_after=3)
    app.post("plan", visits=6)
    app.author = "Joy"
    app.post("result", person="PETER", status="call back", until=str(MONDAY))
    sheets = app.sheets()

    firefox.click("#tab-today")
    firefox.text("#list .tracer")
    pages = firefox.printed()
    for page, (tracer, people) in zip(pages, sheets.items(), strict=True):
        assert all(text in page for text in (f"10 Mar 2025: {tracer}", *people))
    assert "Peter Ouma" in "".join(pages)
    assert not re.search("Grace|GRACE|Named|positive|%", "".join(pages))
    app.post("plan", visits=1)
    assert {tracer: set(people) for tracer, people in app.sheets().items()} == {t: set(p) for t, p in sheets.items()}

    firefox.click("#tab-awaiting")
    firefox.click("[data-choose=laboratory]")
    firefox.choose(write("lab.csv", "id,result\nWAITS,positive\n"))
    assert "Apio Adong" in firefox.text("#dialog[open]")
