"""A tracer's and a supervisor's work, through the requests that the page makes."""

import io
import re
from collections import Counter
from datetime import date, timedelta

import openpyxl
import pytest

import afeg
from afeg.campaign.events import Assumption
from afeg.campaign.export import survey_csv
from afeg.cli.dated_demo import dated_tracing
from tests.afeg.app.client import answers
from tests.afeg.app.test_server import same_list_from_the_command_line

TODAY = date(2025, 3, 10)
PEOPLE = """id,status,name,phone,village,household,age
P010,positive,Grace Okello,0771 234 001,Ayer,H1,31
P020,,José Muñoz,+256 771 234 002,Ayer,H1,44
P030,,Mohammed Ali,0771 234 003,Ayer,H2,25
P040,,Fatima Ali,0771 234 003,Ayer,H2,23
P050,,Anand Rao,0771 234 005,Koleng,H3,52
P060,negative,Devi Rao,0771 234 006,Koleng,H3,48
P070,,Tom Odoch,0771 234 007,Koleng,H4,19
"""
CONTACTS = "source,target\n" + "".join(f"P010,P0{number}0\n" for number in range(2, 8))
OPTIONS = {"show": ["name", "phone"], "design": "traced"}


@pytest.fixture
def files(write):
    return write("people.csv", PEOPLE), write("contacts.csv", CONTACTS)


@pytest.fixture
def app(serve, files):
    return serve(*files, options=OPTIONS, model=afeg.TracedModel.from_chance(0.2), today=TODAY)


def test_anyone_is_found_by_name_phone_or_id_however_it_is_spelt(app):
    wanted = {"jose munoz": "P020", "Muhamed": "P030", "ali fatma": "P040", "0771234002": "P020", "234 007": "P070"}
    wanted |= {"rao anad": "P050", "p060": "P060", "Oke": "P010"}
    assert {text: app.get("find", text=text)["people"][0]["id"] for text in wanted} == wanted
    assert app.get("find", text="Wanjiru")["people"] == []


def test_names_are_shown_from_the_menu_and_never_predict(serve, files):
    app = serve(*files, assumption=Assumption(0.1, 3))
    assert "Show them on the list" in app.text("today")
    app.post("show")
    app.post("show", column="village", use=True)
    app.post("show", column="phone", use=False)
    app.settle()
    assert re.search("Anand Rao P050 .{0,20}Koleng", app.text("today"))
    assert "0771" not in app.text("today")
    assert re.findall(r'data-use="(\w+)"[^>]* checked', app.get("screen", name="files")["html"]) == ["age"]


def test_a_sheet_with_names_tells_nobody_who_named_them_unless_asked(app):
    def sheets(**query):
        paper = app.get("screen", **query)["html"].partition('id="sheets"')[2].partition('id="method"')[0]
        book = openpyxl.load_workbook(io.BytesIO(app.request("download", what="list.xlsx", **query)[2]))
        return paper, str(list(book.active.values)), app.request("download", what="list.csv", **query)[2].decode()

    app.post("result", person="P050", status="", note="Grace says he is away")
    app.settle()
    for text in sheets():
        assert all(part in text for part in ("Anand Rao", "0771 234 005"))
        assert not any(part in text for part in ("P010", "Grace", "Named", "P060", "Devi"))
    assert all("Named by" in text for text in sheets(disclose="true"))


def test_the_naming_form_asks_before_it_takes_a_likely_slip(app):
    def doubts(*people):
        return app.doubts("namings", namer="P070", people=people)

    app.post("result", person="P070", status="positive")
    assert "Age must be from 0 to 120" in app.refusal("namings", namer="P070", people=[{"person": {"age": 340}}])
    assert "must be from" in app.refusal("namings", namer="P070", people=[{"exposed_on": "2025-03-11"}])
    assert doubts({"id": "P05O"})[0]["others"] == [["I meant Anand Rao (P050)", "id", "P050"]]
    assert "may be known already: Anand Rao (P050)" in doubts({"person": {"name": "rao annand"}})[0]["text"]
    assert "Tom Odoch (P070)" in doubts({"person": {"phone": "+256771234007"}})[0]["text"]
    assert doubts({"person": {"village": "Kolleng"}})[0]["others"] == [['Use "Koleng"', "person.village", "Koleng"]]
    twins = [{"person": {"name": "Apio Adong", "village": "Teboke"}}, {"person": {"name": "Apiyo Adong"}}]
    (twice,) = doubts(*twins)
    assert (twice["row"], len(app.entries())) == (1, 1)
    app.post("namings", namer="P070", people=twins, confirmed=[twice["key"]])
    assert b"NEW001,untested,Teboke" in app.request("download", what="people")[2].replace(b"Apio Adong,,", b"")
    assert "may be known already: Apio Adong" in doubts(twins[0])[0]["text"]


def test_a_walk_in_a_correction_and_a_merger_can_each_be_undone(app):
    def people():
        return app.request("download", what="people")[2]

    steps = [
        ("arrival", {"person": {"name": "T. Odoch", "age": 20}, "status": "positive"}),
        ("correction", {"id": "P070", "person": {"phone": "0700 111 222", "age": "19", "village": ""}}),
        ("merger", {"id": "NEW001", "other": "P070"}),
    ]
    done = [(people(), app.post(path, **fields)["entries"]) for path, fields in steps]
    assert people().decode().splitlines()[-1] == "P070,positive,Tom Odoch,0700 111 222,,H4,19,2025-03-10"
    assert "has later entries" in app.refusal("undo", numbers=done[0][1][0])
    for before, entries in reversed(done):
        app.post("undo", numbers=entries[0])
        assert people() == before


def test_progress_counts_every_test_and_positive_that_entries_shows(serve, files):
    app = serve(*files, options=OPTIONS, today=TODAY)  # with no model, so that no chance is ever stated
    entries = [("P020", "positive"), ("P030", "pending"), ("P040", "declined"), ("P050", "not reached")]
    for person, status in (*entries, ("P070", "positive"), ("P070", "negative")):
        app.post("result", person=person, status=status, tested_on="2025-03-04")
    app.post("result", person="P060", status="positive", kind="new")
    app.post("arrival", person={"name": "Wanjiru"}, status="negative")
    tiles = app.tiles("progress")
    assert [tiles[name] for name in ("Reached", "Tested", "Positive", "Kits for each positive")] == [
        "6",
        "5",
        "2",
        "2.5",
    ]
    steps = re.findall(r'class="steps">(.*?)<', app.get("screen", name="entries")["html"])
    assert Counter(", ".join(filter(None, steps)).split(", ")) == {"reached": 6, "tested": 5, "positive": 2}
    text = app.text("progress", by="village")
    assert "Ayer 0 3 2 1 Koleng 0 2 2 1 (blank) 0 1 1 0 All 0 6 5 2" in text
    assert "Results overdue: 1 Mohammed Ali (P030)" in text
    assert "Positives not yet interviewed: 2" in text


def test_a_laboratorys_file_is_shown_first_saved_once_and_undone_whole(app):
    app.post("result", person="P020", status="pending")
    rows = "P020,weak,\nP010,NEG,2025-03-09\nP060,POS,2025-03-09\nP030,NEG,2025-04-01\nP0X0,NEG,\nP040,,\n"
    lab = {"lab.csv": f"patient id,result,date\n{rows}".encode()}

    def field(answer, pattern):
        return re.search(pattern, answer["html"])[1]

    shown = app.upload("laboratory", lab, **answers(app.upload("laboratory", lab)["html"], "It means positive"))
    assert re.findall("<strong>(.*?)</strong>", shown["html"]) == [
        "Cannot be used: 2",
        "Differ from what is marked: 2",
        "Match: 1",
    ]
    assert "Nothing was saved" in app.upload("laboratory", lab, options=shown["options"], confirm="other")["html"]
    confirming = {"options": shown["options"], "confirm": field(shown, r'name="confirm" value="(\w+)"')}
    saved = app.upload("laboratory", lab, **confirming)["entries"]
    assert [app.status_of(person) for person in ("P010", "P020", "P060", "P030")] == [*["positive"] * 3, "not tested"]
    assert "0 results to save" in app.upload("laboratory", lab, **confirming)["html"]
    app.post("undo", step=saved[0])
    assert (len(saved), app.status_of("P020"), app.status_of("P060")) == (3, "awaiting a result", "negative")


def test_the_list_is_filtered_and_shared_with_households_kept_together(app):
    app.post("rules", tracers="Amina, Joy", overdue_after=3)
    assert sorted(app.ids(column="village", value="Koleng")) == ["P050", "P070"]
    shares = {tracer: app.ids(tracer=tracer) for tracer in ("Amina", "Joy")}
    assert sorted(map(len, shares.values())) == [2, 3]
    assert any({"P030", "P040"} <= set(share) for share in shares.values())
    assert "choose your name first" in app.refusal("result", person="P020", status="declined")
    app.author = "Amina"
    app.post("result", person=shares["Amina"].pop(0), status="declined")
    assert {tracer: app.ids(tracer=tracer) for tracer in shares} == shares
    assert "by Amina" in app.text("entries")


def test_retests_follow_up_and_call_backs_give_the_list_of_afeg_next(serve, files, command):
    def on(days):
        return serve(
            *files[: 2 * (days == 0)], options=OPTIONS, assumption=Assumption(0.1, 3), today=TODAY + timedelta(days)
        )

    app = on(0)
    app.post("rules", overdue_after=3, follow_up=7, retest_after=5)
    app.settle()
    assert all(part in app.text("today") for part in ("Retests have no chance or rank yet", "Nobody leaves the list"))
    app.post("rules", overdue_after=3, follow_up=7, retest_after=5, sensitivity=70)
    app.post("result", person="P020", status="negative")
    app.post("result", person="P030", status="call back", until="2025-03-20")
    app.post("namings", namer="P010", people=[{"id": "P040", "exposed_on": "2025-03-05"}])
    assert {person for person, _ in app.listed()} == {"P040", "P050", "P070"}
    same_list_from_the_command_line(app, command)
    app = on(5)
    assert set(app.ids()) == {"P020", "P050", "P070"}
    assert "Retest" in app.text("today")
    same_list_from_the_command_line(app, command)
    assert app.post("result", person="P020", status="negative")["message"].endswith("is negative at a new test.")
    assert ("P020" in app.ids(), app.tiles("progress")["Kits used"]) == (False, "2")


def test_symptoms_that_are_entered_raise_a_chance_from_their_day_on(serve, write, command):
    tables = dated_tracing(cases=60)
    files = [write(f"{name}.csv", getattr(tables, name).to_csv(index=False)) for name in ("people", "contacts")]
    model = afeg.fit(afeg.read_survey(*files, today="2025-03-31"), penalty=1)
    model.save(saved := files[0].with_name("model.json"))
    app = serve(*files, model=model, today=date(2025, 3, 31))
    app.post("plan", visits=200)
    well = set(tables.people.id[tables.people.onset_date == ""])
    person, before = next(row for row in app.listed() if row[0] in well)
    assert "symptoms" in app.refusal("result", person=person, status="", onset="2025-04-01")
    app.post("result", person=person, status="", onset="2025-03-30")
    assert float(dict(app.listed())[person].strip("~%")) > 1.5 * float(before.strip("~%"))
    assert "Symptoms began on 30 March" in app.text("today")
    same_list_from_the_command_line(app, command, "--model", saved)


@pytest.fixture
def demo(write):
    people, contacts = survey_csv(afeg.demo_tracing(cases=40))
    return write("people.csv", people), write("contacts.csv", contacts)


def test_a_refit_leaves_the_list_still_and_offers_the_new_order(serve, demo, command):
    app = serve(*demo)
    before = app.shown()
    for person, _ in before[:6:2]:
        app.post("result", person=person, status="negative")
    after = app.shown()
    assert [person for person, _ in after] == [person for person, _ in before[1:6:2] + before[6:]]
    assert set(after) - set(before)  # the chances follow, in their places
    assert "A new order is ready" in app.text("today")
    same_list_from_the_command_line(app, command)
    assert "A new order is ready" not in app.text("today")


def test_a_quota_counts_the_tests_entered(serve, demo, command):
    app = serve(*demo, assumption=Assumption(0.1, 3))
    assert "Choose from those" in app.refusal("rules", overdue_after=3, quota="district", shares="Docks=50%")
    app.post("rules", overdue_after=3, quota="district", shares="Hills=50%")
    for person in [person for person in app.ids() if person not in app.ids(column="district", value="Hills")][:4]:
        app.post("result", person=person, status="pending")
    assert "Hills 0 0.0% 50.0%" in app.text("progress")
    first = [person for person, _ in app.listed()[:3]]
    assert first == app.ids(column="district", value="Hills")[:3]
    same_list_from_the_command_line(app, command)
