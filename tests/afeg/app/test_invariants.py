"""Nobody falls off the lists, nothing typed is lost, a sheet is a commitment, and search forgives."""

import csv
import html
import re
from datetime import date, timedelta

import pytest

import afeg

MONDAY = date(2025, 3, 10)
MODEL = afeg.TracedModel.from_chance(0.2)
KNOWN = """id,status,name,phone,village,age,last_contact_date,test_date,onset_date
GRACE,positive,Grace Okello,0771 234 001,Ayer,31,,2025-03-01,2025-02-27
PETER,positive,Peter Ouma,0771 234 002,Ayer,40,,2025-03-01,
UNDATED,negative,Devi Rao,0771 234 003,Kole,48,2025-03-01,,
DATED,negative,Anand Rao,0771 234 004,Kole,52,2025-03-01,2025-03-03,
LAPSED,,Tom Odoch,0771 234 005,Kole,19,2025-01-05,,
REFUSED,declined,Sara Akello,0771 234 006,Kole,23,2025-03-05,,
WAITS,pending,Apio Adong,0771 234 007,Kole,27,2025-03-05,,
MO,,Mohammed Abdullahi,0722 000 111,Ayer,35,2025-03-05,,
CATE,,Catherine Wambui,0711410173,Ayer,61,2025-03-05,,
"""
CROWD = [f"P{number:02}" for number in range(30)]
PEOPLE = KNOWN + "".join(
    f"{person},,{('Muhamad', 'Joy', 'Ivan')[n % 3]} {'Oti' + 'bdfgjklnps'[n // 3]}o,,{('Ayer', 'Kole')[n % 2]},"
    f"{20 + n},2025-03-05,,\n"
    for n, person in enumerate(CROWD)
)
NAMED = [line.split(",")[0] for line in PEOPLE.splitlines()[3:]]
AT_HOME = ("P00", "P03", "P07")
CONTACTS = "source,target,relation\n" + "".join(
    f"GRACE,{person},{'Household' if person in AT_HOME else 'non-household'}\n" for person in NAMED
)
OPTIONS = {"show": ["name", "phone"], "design": "traced", "test_date": "test_date"}


@pytest.fixture
def morning(serve, write):
    """Starts the app on a day, counted from Monday."""
    files = [write("people.csv", PEOPLE), write("contacts.csv", CONTACTS)]

    def morning(days=0):
        app = serve(*files, options=OPTIONS, model=MODEL, today=MONDAY + timedelta(days))
        files.clear()
        return app

    return morning


@pytest.fixture
def app(morning):
    return morning()


def set_rules(app, **rules):
    return app.post("rules", overdue_after=3, **rules)["message"]


def card(app, person):
    return dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", html.unescape(app.get("person", id=person)["html"])))


def opened(app, kind, person):
    """The fields that a form sends if nothing on it is changed."""
    markup = app.get("form", kind=kind, person=person)["html"]
    inputs = re.findall(r'<input (?:type="hidden" )?name="(.*?)"[^>]*? value="(.*?)"', markup)
    fields = {name: html.unescape(value) for name, value in inputs}
    return fields | {"person": {name[7:]: text for name, text in fields.items() if name.startswith("person.")}}


def test_whoever_was_not_reached_comes_back_whatever_their_rank_or_status(morning):
    app = morning()
    set_rules(app, tracers="Amina, Joy")
    app.author = "Amina"
    ranked = app.ids()
    last = next(person for person in reversed(CROWD) if person not in ranked)
    walk_in = app.post("arrival", person={"name": "Wanjiru Kamau"}, status="untested")["person"]
    assert app.page()["due"] == [walk_in]
    missed = [ranked[18], last, "GRACE", walk_in, "REFUSED", "DATED"]
    for person in missed:
        app.post("result", person=person, status="not reached")
    assert set(app.page("awaiting")["later"]) == set(missed)
    assert set(missed).isdisjoint(app.visits())

    app = morning(1)
    app.post("plan", visits=2)
    assert set(missed) <= set(app.visits())
    assert set(missed) <= set(app.sheets()["Amina"] + app.sheets()["Joy"])
    assert set(app.places()["due"]) == set(missed)
    rows = csv.DictReader(app.request("download", what="list.csv")[2].decode().splitlines())
    assert sorted(row["id"] for row in rows) == sorted(app.visits())
    assert app.request("download", what="list.xlsx")[0] == 200


def test_every_retest_that_is_due_is_shown_and_team_says_what_ranking_them_needs(morning):
    app = morning()
    for person in CROWD[:21]:
        app.post("result", person=person, status="negative")
    assert "sensitivity" in set_rules(app, retest_after=5)
    assert set_rules(app, retest_after=5, sensitivity=90) == "Saved."
    app = morning(5)
    app.post("plan", visits=3)
    assert set(app.places()["due"]) == {*CROWD[:21], "DATED"} <= set(app.visits())
    assert app.post("result", person=app.page()["retests"][0], status="negative")["message"].endswith("at a new test.")
    assert len(app.places()["due"]) == 21


def test_a_new_positive_brings_back_those_who_were_closed_or_the_page_says_why_not(app):
    set_rules(app, follow_up=14)
    app.post("plan", visits=1)
    closed = ["UNDATED", "LAPSED", "REFUSED"]
    assert {*closed, "DATED"} <= set(app.places()["closed"])
    people = [*({"id": person} for person in closed), {"id": "DATED", "exposed_on": "2025-03-02"}, {"id": "GRACE"}]
    saved = app.post("namings", namer="PETER", people=people)
    assert set(closed) == set(app.places()["due"]) <= set(app.visits())
    assert "(DATED) is not listed, since their negative of 3 Mar 2025 covers" in saved["message"]
    assert "(GRACE) is positive already" in saved["message"]
    app.post("undo", step=saved["entries"][0])
    assert app.places()["due"] == []
    late = app.post("namings", namer="PETER", people=[{"id": "LAPSED", "exposed_on": "2025-01-20"}])
    assert "the follow-up of that contact has ended" in late["message"]


@pytest.mark.parametrize(
    ("person", "path", "fields"),
    [
        ("PETER", "interview", {"person": "PETER"}),
        ("GRACE", "interview", {"person": "GRACE"}),
        ("PETER", "namings", {"namer": "PETER", "people": [{"id": "MO"}]}),
        ("REFUSED", "result", {"person": "REFUSED", "status": "declined"}),
        ("DATED", "result", {"person": "DATED", "status": "reached"}),
    ],
)
def test_a_call_back_ends_once_it_is_made(app, person, path, fields):
    app.post("result", person=person, status="call back", until=str(MONDAY))
    assert app.page()["due"] == [person]
    entries = app.post(path, **fields)["entries"]
    assert person in app.places()["closed"]
    app.post("undo", step=entries[0])
    assert app.page()["due"] == [person]


def test_a_promised_call_outlasts_the_result_and_a_walk_in_outlasts_a_test_that_never_was(app):
    app.post("result", person="WAITS", status="call back", until="2025-03-14")
    assert app.places()["awaiting"] == ["WAITS"]
    app.post("result", person="WAITS", status="negative")
    assert app.places()["aside"] == ["WAITS"]
    walk_in = app.post("arrival", person={"name": "Wanjiru Kamau"}, status="pending")["person"]
    app.post("result", person=walk_in, status="untested")
    assert app.page()["due"] == [walk_in]


def test_all_that_is_typed_about_someone_known_is_kept(app):
    typed = {"person": {"name": "Anand Rao", "phone": "0700 999 888", "age": 53}, "onset": "2025-03-08"}
    (doubt,) = app.doubts("arrival", status="positive", **typed)
    assert doubt["others"] == [["It is Anand Rao (DATED)", "id", "DATED"]]
    message = app.post("arrival", id="DATED", status="positive", **typed)["message"]
    assert "not changed on the record: age 53" in message
    assert app.status_of("DATED") == "positive"
    expected = {"Phone": "0700 999 888 / 0771 234 004", "Age": "52", "Symptoms from": "8 Mar 2025"}
    assert expected.items() <= card(app, "DATED").items()
    assert [app.get("find", text=text)["people"][0]["id"] for text in ("0700999888", "0771234004")] == ["DATED"] * 2

    assert "positive still counts" in app.post("arrival", id="DATED", status="negative")["message"]
    assert app.status_of("DATED") == "positive"
    app.post("arrival", id="REFUSED", status="untested")
    assert app.page()["due"] == ["REFUSED"]
    assert "is that of Tom Odoch" in app.refusal("arrival", id="LAPSED", person={"name": "Ann Lee"}, status="positive")
    assert "not tested yet" in app.refusal("arrival", person={"name": "Ann"}, status="untested", tested_on=str(MONDAY))

    row = {"id": "P01", "person": {"phone": "0733 1"}, "contact": {"relation": "work"}, "exposed_on": "2025-03-09"}
    row["person"]["ward"] = "East"
    assert "no such column: ward East" in app.post("namings", namer="GRACE", people=[row])["message"]
    assert card(app, "P01")["Phone"] == "0733 1"
    assert b"GRACE,P01,work" in app.request("download", what="contacts")[2]


def test_a_merger_keeps_both_phones_and_names_what_it_cannot_keep(app):
    twin = app.post("arrival", person={"name": "T. O.", "phone": "0700 111 222", "age": 20}, status="untested")[
        "person"
    ]
    message = app.post("merger", id=twin, other="LAPSED")["message"]
    assert f"Not used from {twin}: name T. O., age 20" in message
    assert card(app, "LAPSED")["Phone"] == "0700 111 222 / 0771 234 005"


def test_a_form_changes_only_what_was_edited_on_it_and_can_clear_a_date(app):
    set_rules(app, follow_up=14)
    one, two, three = (opened(app, kind, "GRACE") for kind in ("correction", "correction", "outcome"))
    one["person"]["phone"], one["onset"], two["person"]["village"] = "0700 555 666", "", "Kole"
    app.post("correction", **one)
    app.post("correction", **two)
    app.post("result", **three | {"person": "GRACE", "status": "", "note": "Moved house"})
    assert card(app, "GRACE") == {"Name": "Grace Okello", "Phone": "0700 555 666", "Village": "Kole", "Age": "31"}
    assert "2025-02-27" not in app.request("download", what="people")[2].decode()

    for day, place in (("2025-01-02", "closed"), ("2025-03-07", "to-test"), ("2025-01-02", "closed"), ("", "to-test")):
        app.post("correction", **opened(app, "correction", "MO") | {"exposed_on": day})
        assert opened(app, "correction", "MO")["exposed_on"] == day
        assert "MO" in app.places()[place]
    app.post("namings", namer="PETER", people=[{"id": "MO", "exposed_on": "2025-03-04"}])
    assert card(app, "MO")["Last contact"] == "4 Mar 2025"


def test_printed_sheets_stand_through_entries_kits_a_new_order_a_restart_and_a_new_tracer(morning):
    app = morning()
    set_rules(app, tracers="Amina, Joy, Kofi")
    app.author, sheets = "Amina", app.sheets()
    assert any(set(AT_HOME) <= set(sheet) for sheet in sheets.values())
    assert sorted(map(len, sheets.values())) == [6, 7, 7]
    app.post("printed", people=[person for sheet in sheets.values() for person in sheet])
    app.post("result", person=sheets["Amina"].pop(), status="positive")

    def stand():
        now = app.sheets()
        return all(set(sheet) <= set(now[tracer]) for tracer, sheet in sheets.items())

    app.post("plan", kits=8)
    assert (stand(), len(app.page()["list"])) == (True, 8)
    app.post("order")
    assert stand()
    app = morning()
    assert stand()
    assert "keeps their tracer" in set_rules(app, tracers="Amina, Joy, Kofi, Lena")
    assert stand()
    assert sorted(map(len, morning(1).sheets().values())) != sorted(map(len, sheets.values()))


def test_nothing_on_paper_or_in_a_download_tells_of_a_result_unless_asked(serve, write):
    people = write("people.csv", "id,status\nGrace Okello,positive\nAnand Rao,\nDevi Rao,negative\n")
    contacts = write("contacts.csv", "source,target\nGrace Okello,Anand Rao\nGrace Okello,Devi Rao\n")
    app = serve(people, contacts, options={"design": "traced"}, model=MODEL)
    app.settle()
    for query in ({}, {"disclose": "true"}):
        paper = app.get("screen", **query)["html"].partition('id="sheets"')[2].partition('id="method"')[0]
        for text in (paper, app.request("download", what="list.csv", **query)[2].decode()):
            assert ("Anand Rao" in text, "Grace" in text) == (True, bool(query))


def test_search_ranks_near_matches_and_a_word_that_fails_rules_nobody_out(app):
    wanted = dict.fromkeys(("Muhamad Abdulahi", "abdullahi mohd", "Mr. M. Abdullahi", "+254 722 000111"), "MO")
    wanted |= dict.fromkeys(("Mrs Wambui", "Kathryn", "Wambui from the market", "Wamboi-Kamau"), "CATE")
    wanted |= dict.fromkeys(("+254711410173", "00254 (0)711 410 173", "711410173", "0711410137"), "CATE")
    assert {text: app.get("find", text=text)["people"][0]["id"] for text in wanted} == wanted
    assert app.get("find", text="Mrs Zzyzx")["people"] == []
    assert "known already" in app.refusal("arrival", person={"name": "Muhamad Abdulahi"}, status="positive")


def test_a_quota_can_use_a_column_that_is_only_shown(app):
    app.post("show", column="village", use=True)
    assert '<option value="village"' in app.get("screen", name="team")["html"].partition('name="quota"')[2]
    set_rules(app, quota="village", shares="Kole=100%")
    app.post("plan", visits=10)
    assert app.ids(column="village", value="Kole") == app.ids() != []
    app.post("result", person=app.ids()[0], status="negative")
    assert "Kole 1 100.0% 100.0%" in app.text("progress")


@pytest.mark.parametrize("awaited", ["WAITS", "MO", "walk-in"])
@pytest.mark.parametrize("negative", ["DATED", "UNDATED", "CATE"])
def test_an_awaited_test_is_still_awaited_after_a_merger_with_a_negative(app, awaited, negative):
    if awaited == "walk-in":
        awaited = app.post("arrival", person={"name": "Wanjiru Kamau"}, status="pending")["person"]
    app.post("result", person=awaited, status="pending")
    app.post("result", person=negative, status="negative")
    app.post("merger", id=negative, other=awaited)
    assert negative in app.page("awaiting")["list"]
    app.post("result", person=negative, status="untested")
    assert (app.status_of(negative), negative in app.page("awaiting")["list"]) == ("negative", False)


def test_a_merger_loses_no_positive_to_the_other_records_correction(app):
    app.post("result", person="PETER", status="negative", kind="correction")
    app.post("result", person="MO", status="pending")
    app.post("merger", id="PETER", other="GRACE")
    app.post("merger", id="PETER", other="MO")
    assert "PETER" in app.page("awaiting")["list"]
    app.post("result", person="PETER", status="negative")
    assert (app.status_of("PETER"), app.page("awaiting")["list"]) == ("positive", ["WAITS"])


def test_a_test_keeps_its_sample_day_and_tracer_whoever_enters_its_result_and_however(morning):
    app = morning()
    set_rules(app, tracers="Amina, Joy")
    app.author = "Amina"
    for person in ("MO", "CATE"):
        app.post("result", person=person, status="pending")
    app = morning(2)
    app.author = "Joy"
    app.post("result", person="MO", status="positive")
    app.deliver("id,result,date\nCATE,positive,2025-03-11\nP01,negative,2025-03-11\n")
    entries, progress = app.text("entries"), app.text("progress")
    for day in (11, 12):
        assert f"Tested on 10 Mar 2025 by Amina, with the result on {day} Mar 2025." in entries
    assert entries.count("positive 10 Mar 2025, for Amina") == 2
    assert "11 Mar 2025 0 1 1 0 10 Mar 2025 0 2 2 2 All" in progress
    assert "(no tracer) 0 1 1 0 Amina 0 2 2 2 All" in progress
    assert app.tiles("progress")["Usual days to a result"] == "1.5"


def test_a_retest_after_a_result_that_came_in_an_export_is_a_test_of_its_own(morning, tmp_path):
    morning().post("result", person="MO", status="pending")
    (tmp_path / "people.csv").write_text(PEOPLE.replace("MO,,", "MO,negative,"))
    app = morning(6)
    assert app.status_of("MO") == "negative"
    app.post("result", person="MO", status="positive", kind="new")
    assert "16 Mar 2025 0 0 1 1 10 Mar 2025 0 1 1 0 All" in app.text("progress")
