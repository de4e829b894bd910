"""The app's answers to the page's requests, and the command that starts it."""

import html
import itertools
import json
import re
import shlex
import shutil
import signal
import socket
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPException

import pytest

import afeg
from afeg.app.routes import ASSETS, CHANGES, MOST_UPLOAD_BYTES
from afeg.campaign.events import Opening, Result, facts_of
from afeg.campaign.export import survey_csv
from afeg.campaign.store import CampaignFile
from runtime.notes import KINDS
from runtime.wording import chance
from tests.afeg.app.client import FILES, MODEL, Client


@pytest.fixture(scope="module")
def model():
    return afeg.Model.load(MODEL)


@pytest.fixture
def app(serve, model):
    return serve(*FILES, model=model)


def same_list_from_the_command_line(app, command, *more):
    listed = app.listed()
    shown = re.search(r"<code>afeg (next .*?)</code>", app.get("screen", name="files")["html"])[1]
    words = shlex.split(html.unescape(shown))
    if "mapping.toml" in words:
        (mapping := app.campaign.with_name("mapping.toml")).write_bytes(app.request("download", what="mapping")[2])
        words[words.index("mapping.toml")] = mapping
    rows = command.json(*words, *more)["next"]
    assert listed == [(row["id"], chance(row["probability"])) for row in rows] != []


def test_after_a_refit_the_list_is_that_of_afeg_next(serve, command, write):
    people, contacts = survey_csv(afeg.demo_tracing(cases=40))
    files = write("people.csv", people), write("contacts.csv", contacts)
    app = serve(*files)
    first, second, third = (person for person, _ in app.listed()[:3])
    app.post("plan", kits=30, visits=12)
    for person, status in ((first, "positive"), (second, "negative"), (third, "pending")):
        app.post("result", person=person, status=status)
    app.post("namings", namer=first, people=[{"person": {"age": 70}, "contact": {"exposure": "HIGH"}}, {"id": "c002"}])
    same_list_from_the_command_line(app, command)
    assert "--budget 27 --top 12" in app.text("files")
    app.post("plan", together=True)
    app.post("column", table="people", column="district", use=False)
    same_list_from_the_command_line(app, command)
    assert app.request("download", what="contacts")[2].endswith(f"{first},NEW001,high\n{first},C002,\n".encode())
    assert [path.read_bytes() for path in files] == [people, contacts]


def test_day_one_starts_from_two_guesses_and_every_result_moves_it(serve, command, write):
    people = write("people.csv", "id,household\n" + "".join(f"P{number},H{number // 4}\n" for number in range(100)))
    app = serve(people)
    assert app.listed() == []
    assert "too few results to learn from" in app.text("today")
    assert "from 0.01 to 99" in app.refusal("assumption", percent=100, odds=5)
    app.post("assumption", percent=10, odds=4)

    def stranger():
        """The chance of someone whose household has no result, which only a change of the model can move."""
        app.settle()
        return float(
            re.search(r'data-person="P99".*?"percent">([\d.]+)%', app.html("today", person="P99"), re.DOTALL)[1]
        )

    chances = [stranger()]
    assert "rest on a guess: 10 in 100" in app.text("today")
    for number in range(0, 12, 4):
        app.post("result", person=f"P{number}", status="negative")
        chances.append(stranger())
    assert chances[0] == pytest.approx(10, abs=0.1)
    assert all(0.5 * before < after < before for before, after in itertools.pairwise(chances)), chances
    same_list_from_the_command_line(app, command)
    assert "rest on 3 results, and on a guess" in app.text("today")


def test_a_prior_serves_with_no_results_and_the_campaign_keeps_it(tmp_path, write, command):
    people = write("people.csv", "id,status\nA,positive\n" + "".join(f"P{number},\n" for number in range(9)))
    contacts = write("contacts.csv", "source,target\n" + "".join(f"A,P{number}\n" for number in range(9)))
    afeg.TracedModel.from_chance(0.3).save(prior := tmp_path / "prior.json")
    assert "drift must be from 0" in command.error("serve", "--drift", -1)
    with started(people, contacts, "--prior", prior, "--drift", "2", folder=tmp_path) as (_, app):
        assert app.tiles("files")["People"] == "10"
        app.post("result", person="P0", status="negative")
    saved = prior.read_bytes()
    prior.unlink()
    with started(folder=tmp_path) as (_, app):
        assert 5 < float(app.listed()[0][1].strip("%")) < 25
        assert "learnt from 1 result, starting from a saved model" in app.text("today")
        prior.write_bytes(saved)
        same_list_from_the_command_line(app, command)


def test_the_chance_stored_is_the_one_that_was_shown_before_the_result(app):
    stated = []
    for status in ("positive", "negative", "positive"):
        person, shown = app.listed()[0]
        stated.append(shown)
        app.post("result", person=person, status=status)
    app.post("result", person=person, status="negative")
    results = facts_of(CampaignFile(app.campaign).events(), Result)
    assert [result.chance and chance(result.chance) for result in results] == [*stated, None]
    expected = sum(result.chance for result in results[:3])
    assert f"You found 1 positive in 3 tests, where afeg expected {expected:.1f}." in app.text("progress")
    by_age = re.findall(r"\d+ to \d+ (\d+) (\d+) (\d+) (\d+)", app.text("progress", by="age"))
    assert [sum(map(int, column)) for column in zip(*by_age, strict=True)] == [0, 3, 3, 1]


def test_tabs_entering_at_once_lose_nothing_and_never_share_an_id(app):
    with ThreadPoolExecutor(4) as tabs:
        answers = list(
            tabs.map(lambda _: app.post("namings", namer="P006", people=[{"person": {"age": 9}}]), range(12))
        )
    assert len({answer["message"] for answer in answers}) == 12
    assert "People 72" in app.text("files")
    app.post("undo", numbers=max(answer["entries"][0] for answer in answers))
    assert "NEW013" in app.post("namings", namer="P006", people=[{}])["message"]


@pytest.mark.parametrize(
    ("path", "fields", "message"),
    [
        ("result", {"person": "nobody", "status": "positive"}, "nobody with the id"),
        ("result", {"person": "P003", "status": "perhaps"}, "does not understand"),
        ("result", {"person": ["P003"], "status": "positive"}, "does not understand"),
        ("namings", {"namer": "P001", "people": [{}]}, "not marked positive"),
        ("namings", {"namer": "P006", "people": []}, "at least one person"),
        ("namings", {"namer": "P006", "people": [{}, {"id": "p006"}]}, "cannot name themselves"),
        ("namings", {"namer": "P006", "people": [{"id": "X1"}, {"id": "x1"}]}, "already among"),
        ("namings", {"namer": "P006", "people": [{"id": "=1+1"}]}, "misread in a spreadsheet"),
        ("namings", {"namer": "P006", "people": [{"person": {"age": "inf"}}]}, "Age must be a number"),
        ("plan", {"kits": -1}, "whole number from 0"),
        ("plan", {"visits": 2.5}, "whole number from 1"),
        ("undo", {"numbers": "1"}, "no such entry"),
        ("answer", {"choice": "id"}, "settled somewhere else"),
        ("demo", {"demo": "other"}, "no demo"),
    ],
)
def test_a_bad_entry_is_explained_and_nothing_is_saved(app, path, fields, message):
    assert message in app.refusal(path, **fields)
    assert app.entries() == []


def test_the_routes_of_every_release_still_answer(app):
    posts = (
        "result namings arrival correction merger interview settle undo plan assumption rules order files laboratory"
    )
    for path in [
        *posts.split(),
        "decide",
        "answer",
        "design",
        "column",
        "show",
        "forget",
        "back",
        "swap",
        "demo",
        "nothing",
    ]:
        assert app.request(path, "{}")[0] in (200, 400), path
    app.drop({path.name: path.read_bytes() for path in FILES})
    person = app.ids()[0]
    assert app.post("result", person=person, status="positive").keys() >= {"message", "entries", "person"}
    gets = {
        "status": ({}, {"version", "learning"}),
        "screen": ({"name": "today"}, {"version", "learning", "name", "html", "tabs", "design", "tracers"}),
        "person": ({"id": person}, {"html", "network"}),
        "find": ({"text": person}, {"people"}),
        "form": ({"kind": "outcome", "person": person, "listed": "true"}, {"html"}),
        "naming": ({"namer": person}, {"html"}),
    }
    for path, (query, keys) in gets.items():
        assert app.get(path, **query).keys() >= keys
    for what in ("list.xlsx", "list.csv", "people", "contacts", "mapping"):
        assert app.request("download", what=what)[0] == 200
    assert app.request("backup")[0] == 200


def test_only_the_launch_address_gets_in(app):
    paths = ["", "status", "screen", "person", "find", "form", "download", "backup", "files", "laboratory", "result"]
    paths += ["order", "naming", *ASSETS, *CHANGES]
    entry = json.dumps({"person": "P003", "status": "positive"})
    for path in paths:
        assert app.request(path, token="")[0] == app.request(path, entry, token=app.token[:-1] + "é")[0] == 403
    for headers in ({"Host": "example.org"}, {"Origin": "http://example.org"}, {"Origin": "null"}):
        assert app.request("result", entry, headers)[0] == 403
    assert app.entries() == []
    status, headers, _ = app.request("", headers={"Host": f"localhost:{app.port}"})
    assert (status, headers["Cache-Control"], headers["Referrer-Policy"]) == (200, "no-store", "no-referrer")
    assert headers["Content-Security-Policy"].startswith("default-src 'none';")
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert app.request("files", b"", {"Content-Length": MOST_UPLOAD_BYTES + 1})[0] == 413
    assert app.request("files", b'{"files": [{"name": "a", "size": 9}]}\nid')[0] == app.request("plan", b"{")[0] == 400


def test_an_edit_outside_is_noticed_and_a_bad_one_keeps_the_last_list(serve, model, tmp_path):
    people, contacts = (tmp_path / shutil.copy(path, tmp_path) for path in FILES)
    app, text = serve(people, contacts, model=model), people.read_text()
    (first, _), (second, _), *_ = app.listed()
    app.post("result", person=second, status="declined")
    people.write_text(text.replace(f"{first},,", f"{first},negative,"))
    listed = app.listed()
    assert {first, second}.isdisjoint(dict(listed))
    people.write_text("")
    assert app.listed() == listed
    assert "last good version" in app.text("today")
    assert "people.csv is empty" in app.text("files")
    people.write_text(text)
    app.decide("replace")  # which loses a result
    assert first in dict(app.listed())


def test_dropped_files_open_in_any_order_and_come_back_after_a_restart(serve, model, tmp_path):
    people, contacts = (path.read_bytes() for path in FILES)
    app = serve(model=model)
    app.drop({"../b.csv": contacts})
    assert "add the other one now" in app.text("files")
    app.drop({"a.csv": people})
    (first, _), *_ = app.listed()
    app.post("result", person=first, status="positive")
    app.drop({"a.csv": people + b"P999,,F,30,no,Hills\n"}, "replace")
    assert "People 61" in app.text("files")
    assert "real entries" in app.refusal("demo", demo="survey")
    app.drop({"photo.jpg": b"\xff\xd8\xff\0\0"}, "cancel")
    listed = app.listed()
    assert first not in dict(listed)
    assert serve(model=model).listed() == listed
    assert [(path.name, stat.S_IMODE(path.stat().st_mode)) for path in tmp_path.iterdir()] == [
        ("campaign.sqlite", 0o600)
    ]


def test_the_contacts_can_follow_the_people_and_entries_left_over_are_pointed_out(serve):
    app = serve(model=afeg.Model.from_prevalence(0.1, 3))
    app.drop({"people.csv": b"id,hiv,syphilis\nA,positive,\nB,declined,negative\nC,,positive\n"})
    assert "Now add the contacts" in app.text("today")
    app.drop({"contacts.csv": b"source,target\nA,B\nA,C\n"})
    app.answer('"hiv"')
    assert [person for person, _ in app.listed()] == ["C"]
    app.post("result", person="C", status="positive")
    app.drop({"people.csv": b"id,hiv\nA,positive\nB,\n", "contacts.csv": b"source,target\nA,B\n"}, "replace")
    assert KINDS["campaign-strangers"]("This campaign", ["C"]).plain in app.text("today")


def test_the_ticked_columns_of_both_tables_are_those_that_predict(serve, write):
    people = write("people.csv", "id,status,age,sex,priority\nA,positive,30,F,1\nB,,41,M,2\nC,,52,F,1\n")
    app = serve(people, write("contacts.csv", "source,target,exposure\nA,B,high\nA,C,low\n"), weight="priority")

    def ticked():
        return re.findall(r'data-table="(\w+)" data-use="(\w+)"[^>]* checked', app.get("screen", name="files")["html"])

    assert ticked() == [("people", "age"), ("people", "sex"), ("contacts", "exposure")]
    app.post("column", table="contacts", column="exposure", use=False)
    app.post("column", table="people", column="sex", use=False)
    assert ticked() == [("people", "age")]


def test_the_drawing_keeps_the_tested_contacts_of_someone_with_many(serve, write):
    people = "id,status\nHUB,\n" + "".join(f"U{number},\n" for number in range(20)) + "NO,negative\nYES,positive\n"
    contacts = "source,target\n" + "".join(f"HUB,{line.split(',')[0]}\n" for line in people.splitlines()[2:])
    app = serve(write("p.csv", people), write("c.csv", contacts), model=afeg.Model.from_prevalence(0.1, 3))
    network = app.get("person", id="HUB")["network"]
    assert ([person["id"] for person in network["people"][:3]], network["hidden"]) == (["HUB", "YES", "NO"], 14)


@pytest.mark.parametrize("fit", [sys.exit, lambda survey: None], ids=["dies", "cannot be sent"])
def test_entries_go_on_after_a_fit_or_a_reading_fails(serve, monkeypatch, fit):
    app = serve(*FILES, fit=fit)
    app.settle()
    assert "could not be updated" in app.text("today")
    assert app.post("result", person="P003", status="positive")["message"] == "Saved: P003 is positive."
    with monkeypatch.context() as patch:
        patch.setattr("afeg.campaign.sources.read_survey", lambda *_, **__: 1 / 0)
        app.drop({"odd.csv": b"id"})
        assert "afeg failed on these files (ZeroDivisionError)" in app.text("files")
    app.decide("cancel")
    assert "P003 is positive" in app.text("entries")


def test_an_export_keeps_codes_as_written_and_formulas_as_text(serve, write):
    people = write("people.csv", "id,status,phone,notes,t\nA,positive,0771234567,=1+1,-2\nB,,0771234568,,1.5\n")
    app = serve(people, write("contacts.csv", "source,target\nA,B\n"), model=afeg.Model.from_prevalence(0.1, 3))
    app.post("namings", namer="A", people=[{"person": {"phone": "077 000"}}])
    assert app.request("download", what="people")[2].decode().splitlines()[1:] == [
        "A,positive,0771234567,'=1+1,-2",
        "B,untested,0771234568,,1.5",
        "NEW001,untested,077 000,,",
    ]


@contextmanager
def started(*arguments, folder):
    command = [sys.executable, "-m", "afeg", "serve", "--no-browser", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, Client(process.stdout.readline().strip(), folder / "afeg-campaign.sqlite")
        finally:
            process.kill()


def test_what_the_app_confirmed_is_there_after_it_is_killed(tmp_path):
    confirmed = []
    with started(*FILES, "--model", MODEL, folder=tmp_path) as (process, app):
        app.listed()
        threading.Timer(0.4, process.kill).start()
        with pytest.raises((OSError, HTTPException)):  # noqa: PT012
            while True:
                confirmed += app.post("namings", namer="P006", people=[{}])["entries"]
    with started(folder=tmp_path) as (process, again):
        assert again.token != app.token
        shown = re.findall(r'id="entry-(\d+)"', again.get("screen", name="entries")["html"])
        assert set(confirmed) <= set(map(int, shown))
        assert len(shown) - len(confirmed) in (0, 1)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), "Stopped. Every entry is in" in process.stderr.read()) == (0, True)


def test_a_start_that_would_mislead_is_refused(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no such file" in command.error("serve", "absent.csv")
    assert "would be overwritten" in command.error("serve", *FILES, "--campaign", FILES[0])
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen on port" in command.error("serve", "--port", taken.getsockname()[1])
    assert list(tmp_path.iterdir()) == []
    CampaignFile.open_or_create("afeg-campaign.sqlite").append([Opening(["march.csv"]), Result("P003", "positive")])
    assert 'made on other files ("march.csv")' in command.error("serve", *FILES)
    assert "real entries" in command.error("serve", "--demo", "traced")
