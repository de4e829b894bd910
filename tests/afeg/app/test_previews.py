"""No file changes a campaign but through a preview, which compares it with the entries too."""

import datetime
import html
import re

import pytest

import afeg
from afeg.campaign.events import Opening, Result, Rules, accepted, latest, standing
from afeg.campaign.store import CampaignFile
from tests.afeg.app.client import answers
from tests.afeg.app.hands import Finger, Keyboard

GUESS, TODAY = afeg.Model.from_prevalence(0.1, 3), datetime.date(2025, 3, 10)
HEAD = "pid,hiv,name,phone,age\n"
PEOPLE = HEAD + (
    "P1,positive,Amina Said,0711000001,30\nP2,,Brian Kip,0711000002,41\nP3,,Chloe Wanjiru,0711000003,52\n"
    "P4,negative,David Omondi,0711000004,25\n"
)
CONTACTS = "source,target\nP1,P2\nP1,P3\nP1,P4\n"
GRACE = {"name": "Grace Achieng", "phone": "0722000128"}
SYNTAX = re.compile(r"(?<![\w-])--[a-z]{2}|`|\[\[table|\w=")


def files(people=PEOPLE, contacts=CONTACTS):
    return {name: text.encode() for name, text in (("people.csv", people), ("contacts.csv", contacts)) if text}


@pytest.fixture
def app(serve):
    app = serve(model=GUESS, today=TODAY)
    app.drop(files())
    return app


def lines_in(markup):
    """By the words of each line: its group, its field, and the choice that is proposed."""
    found = {}
    for group, part in re.findall(r'<details id="lines-(\w+)"(.*?)</details>', markup, re.DOTALL):
        for field, row in re.findall(r'<tr id="line-(\w+)">(.*?)</tr>', part, re.DOTALL):
            choice, rest = row.split("</td>", 1)
            chosen = re.search(r'value="(\w+)" selected', choice)
            proposed = chosen[1] if chosen else "use" if " checked" in choice else "skip"
            found[" ".join(html.unescape(re.sub("<[^>]+>", " ", rest)).split())] = group, field, proposed
    return found


def line_of(markup, words):
    (line,) = (line for text, line in lines_in(markup).items() if words in text)
    return line


def rows_of(markup, choices):
    """As the page sends them, with these lines changed."""
    rows = {field: proposed for _, field, proposed in lines_in(markup).values()}
    return rows | {line_of(markup, words)[1]: choice for words, choice in (choices or {}).items()}


def shown(app):
    return app.get("screen", name="files")["html"]


def decide(app, choice, choices=None):
    markup = shown(app)
    assert not SYNTAX.search(app.text("files"))
    return app.post(
        "decide", offer=re.search(r'data-offer="(\w+)"', markup)[1], choice=choice, rows=rows_of(markup, choices)
    )


def preview(app, text):
    return app.upload("laboratory", {"lab.csv": text.encode()})["html"]


def confirm(app, markup, dropped, choices=None, path="laboratory", **fields):
    key = re.search(r'name="confirm" value="(\w+)"', markup)[1]
    return app.upload(path, dropped, confirm=key, rows=rows_of(markup, choices), **fields)


def deliver(app, text, choices=None):
    return confirm(app, preview(app, text), {"lab.csv": text.encode()}, choices)


def statuses(app):
    rows = app.request("download", what="people")[2].decode("utf-8-sig").splitlines()[1:]
    return dict(row.split(",")[:2] for row in rows)


def walk_in(app):
    app.post("arrival", id="P128", status="positive", person=GRACE, confirmed=["0 id P128"])


def events(app):
    return standing(CampaignFile(app.campaign).events())


@pytest.mark.parametrize("start", ["files", "nothing"])
def test_someone_else_under_a_walk_ins_id_does_not_become_positive(serve, start, write, command):
    app = serve(model=GUESS, today=TODAY)
    app.drop(files()) if start == "files" else app.post("nothing")
    walk_in(app)
    export = files(PEOPLE + "P128,,Peter Mwangi,0733000999,60\n", CONTACTS + "P1,P128\n")
    app.drop(export)
    assert line_of(shown(app), "Peter Mwangi")[::2] == ("who", "two")
    decide(app, "replace")
    assert (statuses(app)["P128"], statuses(app)["P128-2"]) == ("positive", "untested")
    assert app.get("find", text="Peter Mwangi")["people"][0]["id"] == "P128-2"
    counts = command.json("inspect", *(write(*file) for file in export.items()), "--results", app.campaign)
    assert (counts["people"], counts["positive"]) == (6, 2)

    app.drop({"people.csv": export["people.csv"] + b"P5,,Eve Njeri,0711000005,19\n"})
    assert [group for group, _, _ in lines_in(shown(app)).values()] == ["new"]
    decide(app, "replace")
    assert line_of(preview(app, "id,result\nP128,negative\n"), "have both had the id")[2] == "skip"
    deliver(app, "id,name,result\nP128,Peter Mwangi,negative\n")
    assert (statuses(app)["P128"], statuses(app)["P128-2"]) == ("positive", "negative")


@pytest.mark.parametrize(
    ("row", "choices", "people"),
    [
        ("P9,,Achieng Grace,,33", None, {"P9": "positive"}),
        ("P9,,,+254 722 000128,33", None, {"P9": "positive"}),
        ("P9,,Achieng Grace,,33", {"Achieng Grace": "two"}, {"P9": "untested", "P128": "positive"}),
        ("P128,,Grace A. Achieng,,33", None, {"P128": "positive"}),
    ],
    ids=["by name", "by phone", "a namesake", "the same id"],
)
def test_a_walk_in_who_reaches_the_files_is_one_person_and_keeps_their_phone(app, row, choices, people):
    walk_in(app)
    app.drop(files(f"{PEOPLE}{row}\n", None))
    decide(app, "replace", choices)
    assert {person: own for person, own in statuses(app).items() if person not in ["P1", "P2", "P3", "P4"]} == people
    assert app.get("find", text="0722000128")["people"][0]["status"] == "positive"


def test_a_positive_outlasts_files_that_give_their_id_to_someone_else(app):
    other = HEAD + "P1,,Zainab Musa,0799000004,61\n"
    for name in ("monday.csv", "tuesday.csv"):
        app.drop({name: (other + f"{name[:3]},,,,20\n").encode()})
        decide(app, "add")
    assert [person for person in statuses(app) if person.startswith("P1")] == ["P1", "P1-2"]
    app.drop(files(other + "P2,,Brian Kip,0711000002,41\n", "source,target\nP1,P2\n"))
    decide(app, "replace")
    assert statuses(app) == {"P1-2": "untested", "P2": "untested", "P1": "positive"}


def test_a_watched_file_that_reuses_a_walk_ins_id_waits_for_a_decision(serve, write):
    people = write("people.csv", PEOPLE)
    app = serve(people, write("contacts.csv", CONTACTS), model=GUESS)
    walk_in(app)
    people.write_text(PEOPLE + "P128,,Peter Mwangi,0733000999,60\n")
    assert "waiting for your decision" in app.text("today")


@pytest.mark.parametrize("choice", ["add", "replace"])
def test_an_unticked_line_leaves_that_person_as_they_are(app, choice):
    newer = PEOPLE.replace("P2,,", "P2,positive,").replace("P3,,", "P3,negative,")
    app.drop(files(newer + "P5,,Eve Njeri,,19\nP6,,Femi Ade,,20\n", CONTACTS + "P1,P5\nP1,P6\n"))
    decide(app, choice, {"P2": "skip", "P5": "skip"})
    assert statuses(app) == {"P1": "positive", "P2": "untested", "P3": "negative", "P4": "negative", "P6": "untested"}
    assert app.tiles("files")["Contacts"] == "4"


def test_people_with_entries_and_positives_outlast_files_that_lack_them(app):
    app.post("result", person="P2", status="positive")
    app.drop(
        files(
            HEAD + "P1,negative,Amina Said,0711000001,30\nP3,,Chloe Wanjiru,0711000003,52\n", "source,target\nP1,P3\n"
        )
    )
    decide(app, "replace")
    assert statuses(app) == {"P1": "positive", "P2": "positive", "P3": "untested"}
    assert app.tiles("files")["Contacts"] == "2"


def test_going_back_is_previewed_and_brings_back_the_rows_that_had_been_added(app):
    app.drop({"tuesday.csv": (HEAD + "P5,positive,Eve Njeri,0711000005,19\n").encode()})
    assert "cannot be read" not in app.text("files")
    decide(app, "add")
    before = statuses(app)
    app.drop(files(PEOPLE + "P6,,Femi Ade,,20\n"))
    decide(app, "replace", {"P5": "use"})
    after = statuses(app)
    app.post("back")
    assert statuses(app) == after != before
    assert (line_of(shown(app), "P5")[0], line_of(shown(app), "P6")[0]) == ("new", "lost")
    decide(app, "replace")
    assert statuses(app) == before


def test_contacts_can_follow_people_who_have_a_household(serve):
    app = serve(model=GUESS)
    app.drop({"people.csv": b"id,status,household\nP1,positive,H1\nP2,,H1\nP3,,H2\nP4,negative,H2\n"})
    app.drop({"contacts.csv": CONTACTS.encode()})
    assert (app.tiles("files")["People"], accepted(events(app)).files) == ("4", ["people.csv", "contacts.csv"])
    assert int(app.tiles("files")["Contacts"]) >= 3


def test_new_people_under_other_headings_and_the_apps_own_download_are_taken(app):
    app.drop({"clinic.csv": b"id,result,age\nC1,positive,33\nC2,negative,34\n"})
    decide(app, "add")
    walk_in(app)
    app.post("result", person="P2", status="pending")
    before = statuses(app)
    assert {"C1", "C2"} < set(before)
    tiles = app.tiles("files")
    for tables, choice in ((["people"], "add"), (["people", "contacts"], "replace")):
        app.drop({f"{what}-2025-03-10.csv": app.request("download", what=what)[2] for what in tables})
        decide(app, choice)
        assert (statuses(app), app.tiles("files")) == (before, tiles)


def test_an_old_negative_or_the_same_file_again_does_not_close_an_awaited_test(app):
    app.post("result", person="P2", status="pending")
    old = "id,result,date\nP2,negative,2025-02-10\n"
    assert line_of(preview(app, old), "P2")[::2] == ("check", "skip")
    app.drop(
        files(PEOPLE.replace("age\n", "age,test_date\n").replace("P2,,", "P2,negative,").replace("41", "41,2025-02-10"))
    )
    app.post("forget")
    decide(app, "replace")
    assert statuses(app)["P2"] == "pending"

    deliver(app, undated := "id,result\nP3,negative\n")
    app.post("result", person="P3", status="pending", kind="new")
    deliver(app, undated)
    assert statuses(app)["P3"] == "pending"
    deliver(app, undated, {"P3": "use"})
    assert statuses(app)["P3"] == "negative"


def test_a_row_with_another_persons_name_is_no_match_and_a_known_name_finds_a_mistyped_id(app):
    rows = "id,patient name,result\nP2,Chloe Wanjiru,positive\nP3,Wanjiru C.,negative\nQ77,Brian Kip,negative\n"
    assert [line[::2] for line in lines_in(preview(app, rows)).values()] == [*[("check", "skip")] * 2, ("new", "use")]
    deliver(app, rows, {"Q77": "use"})
    assert (statuses(app)["P2"], statuses(app)["P3"]) == ("negative", "negative")


def test_one_sample_with_both_results_is_one_test_and_two_samples_are_two(app):
    rows = "sample id,patient,result,collected,reported\n"
    for tube, person, result in (("1", "P2", "pos"), ("1", "P2", "neg"), ("2", "P3", "neg"), ("3", "P3", "pos")):
        rows += f"S{tube},{person},{result},2025-03-07,2025-03-09\n"
    deliver(app, rows, {"both results": "negative"})
    saved = [event.fact for event in events(app) if isinstance(event.fact, Result)]
    assert sorted((own.person, own.status) for own in saved) == [
        ("P2", "negative"),
        ("P3", "negative"),
        ("P3", "positive"),
    ]
    assert {(own.tested_on, own.reported_on) for own in saved} == {("2025-03-07", "2025-03-09")}
    assert (statuses(app)["P2"], statuses(app)["P3"]) == ("negative", "positive")
    assert "0 results to save" in preview(app, rows)


def test_a_laboratorys_words_and_the_mapping_outlast_a_restart(app, serve, monkeypatch):
    lab = {"lab.csv": b"id,result\nP2,weak\n"}
    asked = app.upload("laboratory", lab, **answers(app.upload("laboratory", lab)["html"], "It means positive"))
    confirm(app, asked["html"], lab, options=asked["options"])
    assert afeg.Mapping.from_toml(accepted(events(app)).mapping).tables[0].name == "people.csv"
    openings = [event for event in events(app) if isinstance(event.fact, Opening)]
    app = serve(model=GUESS, today=TODAY)
    deliver(app, "id,result\nP3,weak\n")
    assert statuses(app)["P3"] == "positive"
    assert [event for event in events(app) if isinstance(event.fact, Opening)] == openings
    assert "<fieldset" in app.upload("laboratory", lab, options={"afresh": True})["html"]


def test_a_backup_replaces_files_and_settings_only_as_it_was_shown(app, serve, tmp_path):
    app.post("result", person="P2", status="positive")
    backup = {"backup.sqlite": app.request("backup")[2]}
    serve.stop()
    app.campaign.unlink()
    app = serve(model=GUESS, today=TODAY)
    app.drop(files("id,status\nX,positive\nY,\n", "source,target\nX,Y\n"))
    app.post("rules", tracers="Joy", overdue_after=3)
    markup = app.upload("files", backup)["html"]
    assert list(statuses(app)) == ["X", "Y"]
    confirm(app, markup, backup, {"The team": "skip"}, "files")
    assert (statuses(app)["P2"], latest(events(app), Rules).tracers) == ("positive", ["Joy"])


def correct(app, **fields):
    return app.post("reading", reading=re.search(r'data-reading="(\w+)"', shown(app))[1], **fields)


def test_another_reading_of_files_with_entries_is_previewed_first(app):
    app.post("result", person="P2", status="negative")
    place = re.search(r'data-place="(\d)" aria-label="What negative means"', shown(app))[1]
    correct(app, about="spelling", place=place, value="positive")
    assert statuses(app)["P4"] == "negative"
    decide(app, "replace")
    assert statuses(app)["P4"] == "positive"
    assert "somewhere else" in app.refusal("reading", reading="old", about="header", sheet=0, value=False)


def test_by_keyboard_the_pickers_put_a_reading_right_and_the_counts_follow(serve, visit):
    page = visit(serve(model=GUESS))
    user = Keyboard(page)
    user.drop({"register.csv": "code,gamma,delta\nA1,x,north\nA2,y,north\nA3,,south\nA4,x,south\n"})
    user.inspect("understood-open")
    for picker, typed in (("#role-0-0", "Id"), ("#role-0-2", "Household"), ("#role-0-1", "Test result")):
        if not page.inner_text(f"{picker} :checked").startswith(typed):
            user.type(picker, typed)
            user.press("Enter")
    for word, typed in (("x", "Positive"), ("y", "Negative")):
        user.type(f'[aria-label="What {word} means"]', typed)
        user.press("Enter")
    assert page.inner_text("#counts") == "4 people and 2 contacts: 2 positive, 1 negative, 1 with no result."
    user.inspect("understood")
    assert not SYNTAX.search(page.inner_text("main"))


def test_by_touch_a_first_row_is_no_header_and_lines_are_unticked(app, visit):
    walk_in(app)
    page = visit(app, tablet=True)
    user = Finger(page)
    newer = PEOPLE.replace("P2,,", "P2,positive,") + "P128,,Peter Mwangi,0733000999,60\nP5,,Eve Njeri,,19\n"
    user.drop({"people.csv": newer, "contacts.csv": CONTACTS})
    user.use("#header-1")
    assert page.is_checked("#header-1")
    assert page.locator("#file-1 .first-rows tbody tr").count() == 4
    user.use("#header-1")
    assert page.inner_text("#counts").startswith("6 people and 3 contacts: 2 positive")
    user.use("#lines-new [data-line]")
    user.inspect("preview")
    user.use("[data-choice=replace]")
    assert set(statuses(app)) == {"P1", "P2", "P3", "P4", "P128", "P128-2"}

    user.open("awaiting")
    user.drop(
        {"lab.csv": "id,name,result\nP3,Chloe Wanjiru,neg\nP4,David Omondi,pos\nP4,David Omondi,neg\nP1,Tom Ali,neg\n"}
    )
    user.use("#lines-new [data-line]")
    user.pick("#lines-check select", "positive")
    user.inspect("preview-laboratory")
    assert page.inner_text("#dialog .primary") == "Save 1 result"
    user.use("#dialog .primary")
    assert (statuses(app)["P3"], statuses(app)["P4"]) == ("untested", "positive")


def test_by_keyboard_a_backup_is_previewed_and_a_setting_is_kept(app, visit, tmp_path):
    (backup := tmp_path / "monday.sqlite").write_bytes(app.request("backup")[2])
    app.post("rules", tracers="Joy", overdue_after=3)
    app.drop(files(PEOPLE + "P5,,Eve Njeri,,19\n"), "replace")
    page = visit(app)
    user = Keyboard(page)
    user.open("files")
    with page.expect_file_chooser() as chooser:
        user.use("#drop button")
    chooser.value.set_files(backup)
    user.reach("#backup [data-line]")
    user.press("Space")
    user.inspect("preview-backup")
    user.use("#dialog .primary")
    assert (user.tiles()["People"], latest(events(app), Rules).tracers) == ("4", ["Joy"])
