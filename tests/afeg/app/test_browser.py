"""Whole days in headless Chromium, and what can go wrong in one."""

import csv
import random
import re
import sqlite3

import pytest

import afeg
from afeg.campaign.store import CampaignFile
from tests.afeg.app.client import FILES, MODEL
from tests.afeg.app.hands import DROP, Finger, Keyboard
from tests.afeg.test_reports import HOSTILE


@pytest.fixture(scope="module")
def model():
    return afeg.Model.load(MODEL)


@pytest.mark.parametrize(("demo", "hands"), [("traced", Keyboard), ("survey", Finger)], ids=["keyboard", "tablet"])
def test_a_whole_day(serve, visit, model, demo, hands):
    app = serve(model=model if demo == "survey" else None)  # refitting in the background once is enough
    page = visit(app, tablet=hands is Finger)
    user = hands(page)
    user.use(f"[data-demo={demo}]")
    page.wait_for_selector("#network g")
    user.look(f"demo-{demo}")
    assert len(user.listed()) == 20
    assert page.inner_text("#finding").startswith(f"20 people to test, starting with {user.chosen()}.")
    user.next()
    page.wait_for_selector(f'#card h2:text-is("Around {user.listed()[1]}")')
    mentioned = re.search(r"(?:Named by|Contact of) (\w+)", page.inner_text(".chosen .why"))[1]
    assert page.locator(f'#network [data-id="{mentioned}"]').count() == 1

    user.type("#kits", "12\n")
    page.wait_for_selector("#list .person:nth-child(12):last-child")
    user.wait()
    awaited, negative, declined = (user.mark(status) for status in ("pending", "negative", "declined"))
    assert {awaited, negative, declined}.isdisjoint(user.listed())
    assert (page.inner_text("#message"), page.input_value("#kits")) == (f"Saved: {declined} declined.", "10")
    user.undo()
    assert user.chosen() == declined

    positive = user.mark("positive")
    if demo == "survey":  # in tracing, the form opens by itself
        user.name()
    assert page.inner_text("#form-title") == f"Whom did {positive} name?"
    user.type('.named [name="person.age"]', "61")
    user.type('.named [name="person.sex"]', "F")
    user.use("#another")
    user.type(".named:last-child [data-id]", negative.lower())
    page.wait_for_selector(f'.known:has-text("{negative} is already known (negative)")')
    user.use("#dialog .primary")
    assert page.inner_text("#message") == f"Saved: {positive} named 2 people (NEW001, {negative})."

    user.find("new001")
    page.wait_for_selector('#card h2:text-is("Around NEW001")')
    user.wait()
    assert page.locator("#card dd").all_inner_texts() == ["F", "61"]
    assert user.mark("negative") == "NEW001"
    user.open("awaiting")
    assert user.listed() == [user.mark("negative")] == [awaited]
    assert "No results are awaited" in page.inner_text("#nothing")

    user.open("progress")
    assert page.inner_text("#finding").startswith("You found 1 positive in 4 tests, where afeg expected")
    user.pick("[data-view=by]", "District")
    page.wait_for_selector('#groups td:text-is("Harbour")')
    user.open("entries")
    assert (page.locator("#entries tbody tr").count(), page.locator(".undone").count()) == (8, 1)
    user.use("#entries tbody tr:first-child [data-undo]")
    assert page.inner_text("#tab-awaiting") == "Awaiting 1"

    user.open("files")
    with page.expect_download() as download:
        user.use("a:text('Download people')")
    exported = {row["id"]: row["status"] for row in csv.DictReader(download.value.path().read_text().splitlines())}
    entered = [exported[person] for person in (awaited, negative, positive, "NEW001")]
    assert entered == ["pending", "negative", "positive", "negative"]

    app.settle()
    user.open("today")
    if page.is_visible("#new-order"):
        user.use("#new-order")
    with page.expect_download() as download:
        user.use("a:text('CSV')")
    assert [row["id"] for row in csv.DictReader(download.value.path().read_text().splitlines())] == user.listed()
    assert len(user.listed()) == 8
    page.emulate_media(media="print")
    assert [page.is_visible(part) for part in (".sheet", "#bar", "#card", "#plan")] == [True, False, False, False]


def test_dropped_files_are_settled_from_menus_and_users_text_stays_text(serve, visit):
    page = visit(serve(model=afeg.Model.from_prevalence(0.1, 3)))
    user, quoted = Keyboard(page), '"' + HOSTILE.replace('"', '""') + '"'
    people = f"id,hiv,syphilis,{quoted}\nA,positive,negative,x\nB,smudged,positive,y\n{quoted},,,{quoted}\n"
    page.evaluate(DROP, [["contacts.csv", f"source,target\nA,B\nA,{quoted}\n"], ["<b>people.csv", people]])
    for question, arrows in (("which column holds the test results", 0), ('"smudged" is not a known result', 1)):
        page.wait_for_selector(f"legend:has-text('{question}')")
        user.wait()
        user.reach("#problem [data-first]")
        user.press("ArrowDown" if arrows else "Space")
        user.inspect("question")
        user.press("Enter")
    assert page.locator("#tiles dd").all_inner_texts() == ["3", "2", "1", "1", "1"]
    user.press("Enter")
    page.wait_for_selector("#network g")
    assert user.listed() == [HOSTILE] == page.locator("#card dd").all_inner_texts()
    user.mark("positive")
    page.wait_for_selector("#nothing:has-text('There is nobody to test now')")
    user.name()
    assert page.inner_text("#form-title") == f"Whom did {HOSTILE} name?"
    user.press("Escape")
    for screen in ("entries", "files"):
        user.open(screen)
        assert HOSTILE in page.inner_text("main")
        assert page.locator("main img, main b").count() == 0


def test_two_tabs_see_each_others_entries_and_undo_only_their_own(serve, visit, model):
    app = serve(*FILES, model=model)
    one, two = Keyboard(visit(app)), Keyboard(visit(app))
    two.page.route("**/status?*", lambda route: route.abort())  # so that it falls behind
    two.page.wait_for_selector("#stopped:visible")
    first = one.mark("positive")
    assert two.mark("negative") == first
    assert f"Not saved: {first} has just been marked positive somewhere else" in two.page.inner_text("#message")
    second = two.mark("declined")
    one.page.wait_for_selector(f'#list [data-person="{second}"]', state="detached")
    one.undo()
    assert (first in one.listed(), second in one.listed()) == (True, False)


def test_no_run_of_typing_saves_anything(serve, visit, model):
    app = serve(*FILES, model=model)
    page = visit(app)
    user, keys = Keyboard(page), random.Random(0)
    runs = ["Anand", "NEW001", "p", "N\n\n", " Mary Ann \n", "P017\n", "\n\nd a n\n", "0771 234"]
    for text in (*runs, *("".join(keys.choices("apndcu /1\n", k=12)) for _ in range(6))):
        page.keyboard.type(text)
        user.wait()
        if text == "Anand":
            assert page.input_value("#find") == text
        user.press("Escape")
    user.press("ArrowRight")  # even with an outcome chosen
    page.keyboard.type("Nadia Noor\n")
    user.press("Escape")
    assert app.entries() == []
    user.mark("negative")
    page.keyboard.type("\n\n und")  # and neither a second entry nor an undo follows a real one
    user.wait()
    kinds = [type(event.fact).__name__ for event in CampaignFile(app.campaign).events()]
    assert [kind for kind in kinds if kind != "Opening"] == ["Result"]


def test_a_double_click_marks_nobody_else(serve, visit, model):
    page = visit(serve(*FILES, model=model))
    user = Keyboard(page)
    before = user.listed()
    page.dblclick(".person:first-child [data-mark=declined]", delay=150)
    user.wait()
    assert set(before) - set(user.listed()) == {before[0]}


def test_a_full_disk_and_a_stopped_app_are_said_plainly(serve, visit, model, monkeypatch):
    app = serve(*FILES, model=model)
    page = visit(app)
    user, connect = Keyboard(page), sqlite3.connect

    def without_room(*arguments, **keywords):
        database = connect(*arguments, **keywords)
        database.execute("PRAGMA max_page_count = 1")  # it may keep the pages that it has
        return database

    namer = user.mark("positive")
    user.name()
    monkeypatch.setattr(sqlite3, "connect", without_room)
    for row in range(3):
        user.fill(".named:last-child", person__address=f"{row}" * 1900)
        page.click("#another")
    user.use("#dialog .primary")
    assert re.match(r"Not saved to .*: the disk is full\. Free some space", page.inner_text("#form-error"))
    monkeypatch.undo()
    user.use("#dialog .primary")
    assert page.inner_text("#message").startswith(f"Saved: {namer} named 3 people")

    serve.stop()
    person = user.mark("negative")
    assert "may not be saved" in page.inner_text("#message")
    assert "afeg is not running" in page.wait_for_selector("#stopped:visible").inner_text()
    assert person in user.listed()
    assert len(app.entries()) == 4
