"""Just beside the plain paths, by mouse in Chromium: each screen is used, and read for jargon."""

import io
import re

from pypdf import PdfReader

from tests.afeg.app.hands import Mouse
from tests.afeg.app.test_invariants import morning  # noqa: F401

JARGON = re.compile(r"(?<![\w-])--[a-z]|`|\b[a-z]+(_[a-z]+)*=|\[\[|\b(None|True|False|nan)\b|afeg (serve|next)")


def place_of(user, person):
    return user.page.get_attribute(f'.person[data-person="{person}"]', "data-place")


def tracers(page):
    rows = page.locator(".person:has(.tracer)")
    return {row.get_attribute("data-person"): row.locator(".tracer").inner_text() for row in rows.all()}


def test_two_days_beside_the_plain_paths(morning, visit):  # noqa: F811
    def start(days, tracer):
        user = Mouse(visit(app := morning(days)))
        if tracer:
            user.page.select_option("#author", tracer)
        return app, user, user.page

    def look(name):
        assert not JARGON.search(user.page.inner_text("body"))
        user.look(f"edges-{name}")

    app, user, page = start(0, None)
    user.open("team")
    user.type("[name=tracers]", "Amina, Joy")
    assert not page.is_visible("#needs-sensitivity")
    user.type("[name=retest_after]", "8")
    assert page.is_visible("#needs-sensitivity")
    user.use("#rules .primary")
    assert (page.input_value("[name=tracers]"), "sensitivity" in user.said()) == ("Amina, Joy", True)
    look("team")
    page.select_option("#author", "Amina")
    user.open("today")
    user.settle()

    # A printed sheet is private, and stands when the kits run short.
    before = tracers(page)
    with page.expect_response("**/printed?*"):
        paper = "".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf())).pages)
    assert ("Amina" in paper, "Joy" in paper, re.search("Grace|Named|positive", paper)) == (True, True, None)
    user.type("#kits", "3\n")
    page.wait_for_selector("#committed")
    user.settle()
    assert (len(user.listed()), tracers(page)) == (3, before)
    look("committed")

    # Search forgives, and a walk-in who turns out to be known keeps the result and the phone.
    for text, person, outcome in (("Muhamad Abdulahi", "MO", "pending"), ("Mrs Wambui", "CATE", "not reached")):
        user.find(text)
        assert user.mark(outcome) == person
    user.use("#walk-in")
    user.type('#dialog [name="person.name"]', "Anand Rau")
    user.type('#dialog [name="person.phone"]', "0700 999 888")
    page.select_option("#dialog [name=status]", "positive")
    user.use("#dialog .primary")
    user.use(".query [data-fill]")
    page.wait_for_selector(".known:has-text('goes to their record')")
    look("known")
    user.use("#dialog .primary")
    assert page.inner_text("#form-title") == "Whom did Anand Rao (DATED) name?"
    user.type(".named [data-id]", "UNDATED")
    user.use("#dialog .primary")
    assert "Devi Rao (UNDATED) is back on today's list" in user.said()
    user.find("+254700999888")
    assert (user.chosen(), page.inner_text(".chosen .badge")) == ("DATED", "positive")

    # A form that was opened before another tab's correction does not write the old phone back.
    page.wait_for_selector("#card h2:text-is('Around Anand Rao')")
    user.use("#card [data-form=correction]")
    app.author = "Joy"
    app.post("correction", id="DATED", person={"phone": "0711 000 000"})
    user.fill("#dialog", exposed_on="2025-03-02")
    user.use("#dialog .primary")
    assert user.said() == "Saved: Anand Rao (DATED) now has last contact 2 Mar 2025."
    user.mark("not reached")

    app, user, page = start(1, "Joy")
    page.wait_for_selector("#list")
    assert {place_of(user, person) for person in ("CATE", "DATED", "UNDATED")} == {"due"}
    assert {"CATE", "DATED", "UNDATED"} <= set(tracers(page))
    user.inspect("edges-due")
    user.find("0711000000")
    assert user.mark("reached") == "DATED"
    user.open("awaiting")
    user.find("abdullahi")
    user.mark("negative")
    look("awaiting")
    user.open("everyone")
    assert sum(map(int, page.locator("#places strong").all_inner_texts())) == 39
    user.use("#place-closed")
    assert {place_of(user, person) for person in ("MO", "DATED", "REFUSED")} == {"closed"}
    user.inspect("edges-everyone")
    user.open("entries")
    assert "Tested on 10 Mar 2025 by Amina, with the result on 11 Mar 2025" in page.inner_text("#entries")
    look("entries")
    user.open("progress")
    assert "10 Mar 2025\t1\t2\t2\t1" in page.inner_text("#days")
    look("progress")
    user.open("files")
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    look("files")
