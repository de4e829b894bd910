"""Three days of a team's work in Chromium, from nothing and from an export. Every count is kept here by hand."""

import csv
import io
from collections import Counter
from datetime import date, timedelta

import pytest

import afeg
from afeg.campaign.events import Assumption
from tests.afeg.app.hands import Finger, Keyboard
from tests.shared_data import shared

MONDAY = date(2025, 3, 3)
STEPS = ("Named", "Reached", "Tested", "Positive")


def table(page, name):
    rows = page.locator(f"#{name} tbody tr").all_inner_texts()
    return {row.split("\t")[0]: list(map(int, row.split("\t")[1:])) for row in rows}


def reconcile(user, by_day):
    """Progress, each of its tables and the lines of Entries all come to the counts that the test kept."""
    totals = [sum(column) for column in zip(*by_day.values(), strict=True)]
    user.open("entries")
    steps = Counter(", ".join(user.page.locator("#entries .steps").all_inner_texts()).split(", "))
    assert [steps[step.lower()] for step in STEPS] == totals
    user.open("progress")
    assert [int(user.tiles()[step]) for step in STEPS] == totals
    assert table(user.page, "days") == by_day | {"All": totals}
    for name in ("groups", "tracers"):
        *rows, last = table(user.page, name).values()
        assert [sum(column) for column in zip(*rows, strict=True)] == last == totals


def name_people(user, *people):
    for place, person in enumerate(people):
        if place:
            user.use("#another")
        user.fill(".named:last-child", **{f"person__{name}": value for name, value in person.items()})
    user.use("#dialog .primary")


def enter_as(user, tracer):
    user.page.select_option("#author", tracer)


def set_team(user, **rules):
    user.open("team")
    user.fill("#rules", **rules)
    user.use("#rules .primary")
    user.inspect("team")


def printed(page, path):
    page.emulate_media(media="print")
    text = page.inner_text("body")
    page.pdf(path=path)
    page.emulate_media(media="screen")
    return text


@pytest.mark.parametrize("hands", [Keyboard, Finger], ids=["keyboard", "tablet"])
def test_three_days_from_an_empty_start(serve, visit, hands, tmp_path):
    def morning(days):
        given = {"model": afeg.TracedModel.from_chance(0.2)} if hands is Finger or days else {}
        return hands(visit(serve(today=MONDAY + timedelta(days), **given), tablet=hands is Finger))

    user = morning(0)
    page = user.page
    user.inspect("welcome")
    user.use("[data-send=nothing]")
    user.inspect("empty")
    set_team(user, tracers="Amina, Joy", overdue_after=1, follow_up=14)
    enter_as(user, "Amina")
    user.open("today")
    user.use("#nothing .primary")
    user.fill("#dialog", person__name="Grace Okello", person__phone="0771 000 001", person__village="Ayer")
    user.inspect("first-case")
    user.use("#dialog .primary")
    assert page.inner_text("#form-title") == "Whom did Grace Okello (NEW001) name?"

    user.fill(".named", person__name="Anand Rao", person__age=340, person__household="H1", exposed_on="2025-03-01")
    user.press("Escape") if hands is Keyboard else user.use("#not-now")
    user.use(".chosen [data-form=naming]")
    assert page.input_value('[name="person.name"]') == "Anand Rao"
    user.use("#dialog .primary")
    assert "Age must be from 0 to 120" in page.inner_text("#form-error")
    name_people(
        user,
        {"age": 34, "village": "Ayer", "phone": "0771 000 002"},
        {"name": "Devi Rao", "household": "H1", "village": "Ayer"},
        {"name": "Peter Ouma", "village": "Kole"},
        {"name": "Sara Akello", "village": "Kole"},
        {"name": "Tom Odoch", "village": "Kole"},
        {"name": "Rao Annand"},
    )
    assert "looks like the same person as number 1" in page.inner_text(".query")
    user.inspect("naming")
    user.use(".named:last-child [data-remove]")
    user.use("#dialog .primary")
    assert user.said().startswith("Saved: Grace Okello (NEW001) named 5 people")
    if hands is Keyboard:
        page.wait_for_selector("#assumption")
        user.inspect("guesses")
        user.use("#assumption .primary")
    page.wait_for_selector("#list .person:nth-child(5)")
    user.settle()
    assert "Last contact 2 days ago 12 days of follow-up left" in page.inner_text("#list")
    tracers = dict(zip(user.names(), page.locator("#list .tracer").all_inner_texts(), strict=True))
    assert tracers["Anand Rao"] == tracers["Devi Rao"]
    assert sorted(Counter(tracers.values()).values()) == [2, 3]
    user.inspect("today")
    sheets = printed(page, tmp_path / "sheets.pdf")
    assert all(text in sheets for text in ("2025: Amina", "2025: Joy", "Anand Rao", "0771 000 002", "Kole"))
    assert not any(text in sheets for text in ("Grace", "NEW001", "Named by", "positive"))

    for search, outcome in (("anad", "pending"), ("devi", "negative"), ("peter", "not reached"), ("odoch", "pending")):
        user.find(search)
        user.mark(outcome)
    user.find("Sarah")
    user.mark("outcome")
    page.check('[value="call back"]')
    user.fill("#dialog", until="2025-03-05", note="At market until Wednesday")
    user.inspect("outcome")
    user.use("#dialog .primary")
    assert user.listed() == []
    user.open("awaiting")
    assert (user.names(), user.names("#later")) == (["Anand Rao", "Tom Odoch"], ["Peter Ouma", "Sara Akello"])
    user.inspect("awaiting")
    counts = {"3 Mar 2025": [5, 5, 4, 1]}
    reconcile(user, counts)

    user = morning(1)
    page = user.page
    page.wait_for_selector("#list")
    assert user.names() == ["Peter Ouma"]
    user.mark("declined")
    assert "choose your name first" in user.said()
    enter_as(user, "Joy")
    user.mark("declined")
    user.open("awaiting")
    user.drop({"lab.csv": "id,result,date\nNEW002,Reactive,2025-03-03\nNEW003,NEG,2025-03-03\nNEW0O6,NEG,2025-03-03\n"})
    assert page.inner_text("#delivery").startswith("1 result to save, out of 3 rows")
    assert "Is it Tom Odoch (NEW006)?" in page.inner_text("#lines-unknown")
    user.inspect("laboratory")
    user.use("#dialog .primary")
    user.open("today")
    user.use("#walk-in")
    user.fill("#dialog", person__name="P. Ouma", person__phone="0771 000 004")
    page.select_option("#dialog [name=status]", "negative")
    user.use("#dialog .primary")
    counts["3 Mar 2025"][3] += 1
    counts["4 Mar 2025"] = [0, 2, 1, 0]
    reconcile(user, counts)
    assert "Anand Rao" in page.inner_text("#unasked")
    assert "Results overdue: 0" in page.inner_text("#overdue")

    user = morning(2)
    page = user.page
    enter_as(user, "Joy")
    page.wait_for_selector("#list")
    assert all(text in page.inner_text("#list") for text in ("Sara Akello", "Call back today", "At market"))
    user.mark("positive")
    user.use("#nobody")
    user.find("ouma peter")
    user.use("#card [data-form=merger]")
    page.fill("#merge-search", "0771000004")
    page.check("[name=other][value=NEW007]")
    user.inspect("merger")
    user.use("#dialog .primary")
    assert page.inner_text("#found .badge") == "negative"
    user.use("#card [data-form=correction]")
    assert page.input_value('[name="person.phone"]') == "0771 000 004"
    user.fill("#dialog", person__village="Apac")
    user.inspect("correction")
    user.use("#dialog .primary")
    user.find("anand")
    user.use(".chosen [data-form=naming]")
    name_people(user, {"name": "Devi Rao"})
    user.use(".query [data-fill]")
    user.use("#dialog .primary")
    page.wait_for_selector("#list :text('Devi Rao')")  # her negative is from before this contact
    counts["4 Mar 2025"][1] -= 1  # two records of one person
    counts["5 Mar 2025"] = [0, 0, 1, 1]
    reconcile(user, counts)
    assert table(page, "tracers") == {"Amina": [5, 5, 4, 2], "Joy": [0, 1, 2, 1], "All": [5, 6, 6, 3]}
    assert (user.tiles()["Kits used"], user.tiles()["Kits for each positive"]) == ("5", "2.5")
    assert "Tom Odoch" in page.inner_text("#overdue")
    assert "Positives not yet interviewed: 0" in page.inner_text("#unasked")
    user.inspect("progress")
    user.open("entries")
    user.inspect("entries")
    user.open("files")
    assert user.tiles() == {"People": "6", "Contacts": "6", "Positive": "3", "Negative": "1", "No result": "2"}


def test_three_days_from_the_godata_sample(serve, visit, tmp_path):
    folder, first = shared("exports/godata-sample"), date(2020, 8, 20)
    files = {
        f"{kind}.csv": (folder / f"{kind}_clean.csv").read_text()
        for kind in ("relationships", "events", "contacts", "cases")
    }

    def morning(days, tablet=False):
        app = serve(today=first + timedelta(days), assumption=Assumption(0.05, 5))
        user = (Finger if tablet else Keyboard)(visit(app, tablet))
        user.page.wait_for_selector("#list" if days else "#welcome")
        return user

    user = morning(0)
    page = user.page
    user.drop(files)
    assert [user.tiles()[name] for name in ("People", "Contacts", "Positive")] == ["116", "86", "31"]
    set_team(user, tracers="Amina, Joy")
    enter_as(user, "Amina")
    user.open("today")
    user.use("#unshown button")
    page.wait_for_selector("#list .name")
    user.settle()
    user.inspect("godata-today")
    awaited = [user.mark("pending") for _ in range(3)]
    negative, _ = user.mark("negative"), user.mark("declined")
    with page.expect_download() as download:
        user.use("a:text('CSV')")
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert [row["id"] for row in rows] == user.listed()
    assert ("firstName" in rows[0], "reason" in rows[0]) == (True, False)
    counts = {"20 Aug 2020": [0, 5, 4, 0]}
    reconcile(user, counts)
    user.open("files")
    user.inspect("godata-files")

    user = morning(1, tablet=True)
    page = user.page
    enter_as(user, "Joy")
    user.inspect("godata-today")
    user.open("awaiting")
    words = {"cloudy": "positive", "limpid": "negative"}
    lines = [f"S{place},{awaited[place]},{word}" for place, word in enumerate(words)]
    user.drop({"lab.csv": "\n".join(["id,personId,result", *lines])})
    for word, said in words.items():
        user.use(f'.asked:has(legend:has-text(\'{word}" is not\')) label:has-text("{said}")')
    user.inspect("laboratory-questions")
    user.use("#dialog .primary")
    user.use("#dialog .primary")
    assert (user.said(), user.listed()) == ("Saved: 2 results from lab.csv, 1 of them positive.", awaited[2:])
    user.find(awaited[0])
    user.use(".chosen [data-form=naming]")
    name_people(user, {"firstName": "Wanjiru"}, {"firstName": "Kiptoo"})
    counts = {"20 Aug 2020": [0, 5, 4, 1], "21 Aug 2020": [2, 0, 0, 0]}
    reconcile(user, counts)
    user.open("files")
    user.inspect("godata-files")

    user = morning(2)
    page = user.page
    enter_as(user, "Amina")
    cases = list(csv.DictReader(files["cases.csv"].splitlines()))
    cases = [row for row in cases if row["uuid"] != negative]
    cases.append(
        dict.fromkeys(cases[0], "") | {"uuid": negative, "case_id": "CASE-2020-0999", "classification": "CONFIRMED"}
    )
    writer = csv.DictWriter(newer := io.StringIO(), list(cases[0]))
    writer.writeheader()
    writer.writerows(cases)
    user.drop({"cases.csv": newer.getvalue()})
    user.inspect("offer")
    user.use("[data-choice=replace]")
    user.open("today")
    assert "was marked negative here, and the files now say positive" in page.inner_text("#disputes")
    user.inspect("dispute")
    user.use("#disputes [data-status=positive]")
    assert page.locator("#disputes").count() == 0
    user.find("wanjiru")
    user.mark("negative")
    counts["22 Aug 2020"] = [0, 1, 1, 0]
    reconcile(user, counts)
    user.open("files")
    assert [user.tiles()[name] for name in ("People", "Contacts", "Positive")] == ["118", "88", "33"]
