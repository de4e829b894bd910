"""The app: from Enter in Chromium to the saved entry on the screen, while the model refits in the background."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

import afeg
from afeg.campaign.events import Result
from afeg.campaign.store import CampaignFile
from benchmarks.measuring import DATA, has_data, row, seconds

ARROWS = (1, 1, 2, 1, 3, 1, 1, 4, 1, 2) * 3  # so many presses reach negative, positive, awaiting and declined
TARGETS = {20_000: "150 ms", 80_000: "300 ms"}
EARLIER_ENTRIES = 1000
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

# From the key to the first frame drawn without that person on the list.
STOPWATCH = """() => {
    const person = document.querySelector(".chosen");
    window.lap = new Promise((resolve) => addEventListener("keydown", (key) => {
        const observer = new MutationObserver(() => {
            if (person.isConnected && !person.closest("#found")) return;
            observer.disconnect();
            requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - key.timeStamp)));
        });
        observer.observe(document.body, {childList: true, subtree: true});
    }, {once: true, capture: true}));
}"""


def entry_time(page: Page, arrows: int) -> float:
    page.wait_for_selector("#list .chosen:focus")  # at the end of a list, the next one must come first
    for _ in range(arrows):
        page.keyboard.press("ArrowRight")
    page.evaluate(STOPWATCH)
    page.keyboard.press("Enter")
    took = page.evaluate("window.lap") / 1000
    page.wait_for_selector("#screen:not([aria-busy])")
    if page.is_visible("#dialog"):
        page.keyboard.press("Escape")
    page.wait_for_timeout(400)
    return took


def processor_seconds(pid: int) -> float:
    """Without its children, and so without the refits. Other work on the machine hardly changes it. It needs Linux."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def simulated(design: str, people: int, folder: Path) -> tuple[list[str | Path], Path]:
    """Files with names and phones, and a campaign that has been running for some weeks."""
    if design == "survey":
        survey = afeg.demo_survey(people=people)
    else:
        survey = afeg.demo_tracing(cases=round(150 * people / len(afeg.demo_tracing())))
    rng, files = np.random.default_rng(0), [folder / f"{design}-{people}-{name}.csv" for name in ("people", "contacts")]
    table, contacts = afeg.survey_tables(survey)
    syllables = rng.choice([a + b for a in "bdkmnrst" for b in "aeiou"], (len(survey), 6))
    table["name"] = [f"{''.join(row[:3])} {''.join(row[3:])}".title() for row in syllables]
    table["phone"] = [f"07{number}" for number in rng.integers(10**7, 10**8, len(survey))]
    earlier = table.id[table.status.isin(("positive", "negative")) & table.id.isin(contacts.target)][:EARLIER_ENTRIES]
    campaign = CampaignFile.open_or_create(folder / f"{design}-{people}.sqlite")
    campaign.append(
        [Result(person, status) for person, status in zip(earlier, table.status[earlier.index], strict=True)]
    )
    table.loc[earlier.index, "status"] = ""
    for path, frame in zip(files, (table, contacts), strict=True):
        frame.to_csv(path, index=False)
    return [*files, "--show", "name,phone"], campaign.path


def measure(name: str, page: Page, files: list[str | Path], campaign: Path, target: str) -> None:
    program = [sys.executable, "-m", "afeg"]
    command = [*program, "serve", *files, "--campaign", campaign, "--no-browser"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            page.goto(server.stdout.readline())
            page.wait_for_selector("#network g")
            print(name)
            row("  start to the first list, with the fit", seconds(time.perf_counter() - started))
            before = processor_seconds(server.pid)
            times = [entry_time(page, arrows) for arrows in ARROWS]
            used = processor_seconds(server.pid) - before
            row(f"  an entry to the screen, median of {len(times)}", seconds(np.median(times)), target=target)
            row("  the slowest", seconds(max(times)))
            row("  the server's processor time for each, with the ranking", seconds(used / len(times)))
            started = time.perf_counter()
            page.wait_for_selector("#learning", state="hidden")
            row("  the last entry to the refitted list", seconds(time.perf_counter() - started))
            if page.is_visible("#new-order"):
                page.click("#new-order")
                page.wait_for_selector("#screen:not([aria-busy])")
            shown = page.locator("#list .id").all_inner_texts()
        finally:
            server.terminate()
    answer = subprocess.run(
        [*program, "next", *files, "--results", campaign, "--json"], capture_output=True, check=True
    )
    same = shown == [entry["id"] for entry in json.loads(answer.stdout)["next"]]
    row("  the new order is that of afeg next --results", "yes" if same else "NO", target="yes")


def main() -> None:
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        print("Skipped: Chromium is not installed. Put it on PATH, or name it in CHROMIUM.")
        return
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=QUIET).new_page()
        page.set_default_timeout(300_000)
        for name in filter(has_data, ("india-ap",)):
            files = [DATA / name / "people.csv", DATA / name / "contacts.csv"]
            measure(name, page, [*files], Path(folder, f"{name}.sqlite"), TARGETS[20_000])
        for people, target in TARGETS.items():
            for design in ("traced", "survey"):
                measure(f"simulated {design}, about {people:,}", page, *simulated(design, people, Path(folder)), target)
