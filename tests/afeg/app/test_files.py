"""Newer files, other files, and moving a campaign to another computer."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import afeg
from afeg.campaign.events import Assumption
from afeg.campaign.store import CampaignFile
from afeg.reading.notices import columns_not_in_mapping
from tests.afeg.app.client import FILES, FIXTURES, MODEL
from tests.afeg.app.test_server import same_list_from_the_command_line, started
from tests.notes import codes_in

GUESS = afeg.Model.from_prevalence(0.1, 3)
HEAD = "id,status,age\n"
PEOPLE = HEAD + "A,positive,30\nB,,41\nC,,52\nD,,63\nE,,74\nF,negative,25\n"
CONTACTS = "source,target\nA,B\nA,C\nA,D\nA,E\nA,F\n"


def files(people=PEOPLE, contacts=CONTACTS):
    return {name: text.encode() for name, text in (("people.csv", people), ("contacts.csv", contacts)) if text}


@pytest.fixture
def app(serve):
    app = serve(model=GUESS)
    app.drop(files())
    return app


def test_a_positive_in_a_newer_export_wins_and_is_shown_until_it_is_settled(serve, write, command):
    people, contacts = write("people.csv", PEOPLE), write("contacts.csv", CONTACTS)
    app = serve(people, contacts, model=GUESS)
    for person, status in (("B", "negative"), ("C", "declined"), ("D", "pending")):
        app.post("result", person=person, status=status)
    people.write_text(PEOPLE.replace(",,", ",positive,"))
    assert [app.status_of(person) for person in "BCD"] == ["positive"] * 3
    counts = command.json("inspect", people, contacts, "--results", app.campaign)
    assert counts["positive"] == 5
    assert "campaign-disputes" in codes_in(counts)
    app = serve(model=GUESS)
    for screen in ("today", "progress"):
        assert "B was marked negative here, and the files now say positive" in app.text(screen)
    app.post("settle", person="B", status="negative")
    entry = app.post("settle", person="C", status="positive")["entries"][0]
    assert ("disagree" in app.text("today"), app.status_of("B"), app.status_of("C")) == (False, "negative", "positive")
    app.post("undo", numbers=entry)
    assert "C was marked declined here" in app.text("today")


def test_another_districts_files_change_nothing_until_asked_and_cancelling_erases_them(app):
    app.post("result", person="B", status="negative")
    listed = app.listed()
    app.drop(files(HEAD + "X,positive,20\nY,,21\nZANZIBAR,,22\n", "source,target\nX,Y\nX,ZANZIBAR\n"))
    text = app.text("files")
    assert "People added 3 X, Y, ZANZIBAR 3 X, Y, ZANZIBAR" in text
    assert "People lost 0 6 A, B, C" in text
    assert "entries for 1 person whom these files lack" in text
    assert app.listed() == listed
    app.decide("cancel")
    assert (app.tiles("files")["People"], app.listed()) == ("6", listed)
    assert b"ZANZIBAR" not in app.campaign.read_bytes()


def test_the_same_ids_with_other_details_are_called_other_people(app):
    app.drop(files(HEAD + "".join(f"{person},,{age}\n" for age, person in enumerate("ABCDEF"))))
    assert "They are probably other people" in app.text("files")


@pytest.mark.parametrize(
    "today",
    [
        files(HEAD + "G,,18\nB,positive,\n", "source,target\nB,G\nA,G\n"),
        {"tuesday.csv": (HEAD + "G,,18\nB,positive,\n").encode()},
    ],
    ids=["both files", "people alone"],
)
def test_only_todays_rows_can_be_added_and_that_can_be_undone(app, today, write, command):
    app.drop(today, "add")
    contacts = "7" if len(today) == 2 else "5"
    expected = {"People": "7", "Contacts": contacts, "Positive": "2", "Negative": "1", "No result": "4"}
    assert app.tiles("files") == expected
    assert app.request("download", what="people")[2].decode().split()[2::5] == ["B,positive,41", "G,untested,18"]
    counts = command.json("inspect", write("p.csv", PEOPLE), write("c.csv", CONTACTS), "--results", app.campaign)
    assert (counts["people"], counts["contacts"], counts["positive"]) == (7, int(contacts), 2)
    app.post("undo", numbers=app.entries()[-1].number)
    assert app.tiles("files")["People"] == "6"


def test_a_file_of_only_new_people_is_added_without_their_contacts(app):
    app.drop({"tuesday.csv": (HEAD + "G,,18\nH,negative,19\n").encode()}, "add")
    assert app.tiles("files") == {"People": "8", "Contacts": "5", "Positive": "1", "Negative": "2", "No result": "5"}


def test_questions_are_asked_together_and_once_and_newer_files_are_read_in_the_same_way(serve):
    people = PEOPLE.replace("B,,", "B,weak,").replace("C,,", "C,smudged,")
    app = serve(model=GUESS)
    app.drop(files(people))
    assert "Some questions about your files people.csv, row 3" in app.text("files")
    app.answer("It means positive", "It means declined")
    app = serve(model=GUESS)
    assert (app.status_of("B"), app.status_of("C")) == ("positive", "declined")

    app.drop(files(people.replace("status", "outcome")))
    assert 'people.csv has no column "status" (result)' in app.text("files")
    app.decide("cancel")
    newer = "".join(f"{line},{'ward' if line.startswith('id') else line[0] < 'D'}\n" for line in people.split())
    app.drop(files(newer + "G,weak,18,True\n"), "replace")
    assert columns_not_in_mapping("people.csv", ["ward"]).plain in app.text("files")
    assert app.status_of("G") == "positive"


def test_a_mapping_given_once_is_kept_and_its_columns_can_still_be_changed(serve, write, tmp_path, command):
    people, contacts = write("people.csv", PEOPLE.replace("positive", "7")), write("contacts.csv", CONTACTS)
    afeg.read_survey(people, contacts, positive="7", show="age").mapping.save(mapping := tmp_path / "ours.toml")
    with started(people, contacts, "--mapping", mapping, "--campaign", "campaign.sqlite", folder=tmp_path):
        mapping.unlink()
    app = serve(assumption=Assumption(0.1, 3))
    assert (app.status_of("A"), app.get("find", text="63")["people"][0]["id"]) == ("positive", "D")
    app.post("show", column="age", use=False)
    app.post("column", table="people", column="age", use=True)
    assert 'Use age to predict" checked' in app.get("screen", name="files")["html"]
    same_list_from_the_command_line(app, command)


def test_a_file_on_the_disk_that_loses_people_is_asked_about_once(serve, write):
    people, contacts = write("people.csv", PEOPLE), write("contacts.csv", CONTACTS)
    app = serve(people, contacts, model=GUESS)
    assert app.tiles("files")["People"] == "6"
    people.write_text(HEAD + "G,positive,18\nH,,19\n")
    contacts.write_text("source,target\nG,H\n")
    assert "waiting for your decision" in app.text("today")
    app.decide("add")
    for running in (app, None):
        assert (running or serve(model=GUESS)).tiles("files")["People"] == "8"


def test_the_campaign_file_alone_restores_everything_on_another_computer(tmp_path, serve):
    (here := tmp_path / "here").mkdir(), (there := tmp_path / "there").mkdir()
    people, contacts, model = (shutil.copy(path, here) for path in (*FILES, MODEL))
    with started(people, contacts, "--model", model, "--quota", "district", "--show", "sex", folder=here) as (_, app):
        app.post("result", person=app.ids()[0], status="positive")
        listed, entries, backup = app.listed(), app.text("entries"), app.request("backup")[2]
    shutil.copy(app.campaign, there)
    shutil.rmtree(here)
    with started(folder=there) as (_, app):
        assert (app.listed(), app.text("entries")) == (listed, entries)
        assert "the copies inside the campaign are used" in app.text("files")

    app = serve(model=afeg.Model.load(MODEL))
    assert "it is damaged" in app.upload_refusal("files", {"cut.sqlite": backup[:-5000]})
    assert "restored" in app.upload("files", {"backup.sqlite": backup})["message"]
    assert (app.listed(), app.text("entries")) == (listed, entries)
    assert "into a campaign with no entries" in app.upload_refusal("files", {"backup.sqlite": backup})


def test_a_campaign_of_version_1_carries_on(serve, tmp_path, command, monkeypatch):
    path = shutil.copy(FIXTURES / "campaign-1.sqlite", tmp_path / "campaign.sqlite")
    before = CampaignFile(path).events()
    app = serve(model=afeg.Model.load(MODEL))
    assert app.tiles("files")["People"] == "61"
    app.post("result", person=app.ids()[0], status="negative")
    assert CampaignFile(path).events()[:-1] == before
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (3,)
    monkeypatch.chdir(FIXTURES)
    same_list_from_the_command_line(app, command, "--model", MODEL)


def test_more_than_two_kinds_of_result_are_refused(serve, write):
    people = write("people.csv", "id,status,household\nA,none,1\nB,mild,1\nC,severe,1\n")
    app = serve(people, options={"labels": ["none", "mild", "severe"]})
    assert "The app takes only positive and negative results, and these files have 3 kinds" in app.text("today")
