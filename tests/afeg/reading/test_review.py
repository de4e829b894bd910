"""What was understood, as data for a screen, and corrections to it."""

import random

import afeg
from afeg.reading.mapping import Use
from afeg.reading.review import review
from afeg.reading.roles import ROLES
from tests.afeg.reading.headings import Files
from tests.afeg.reading.samples import FIVE, LINKS, arguments, content, refused, sketch

RIGHT = "P1+ P2- P3? P4+ P5- | P1>P2 P1>P3 P4>P5"


def roles(reviewed, place):
    return {column.heading: column.role for column in reviewed.tables[place].columns}


def reopened(files, reviewed):
    """As the app goes from one request to the next, keeping only the keywords, with the mapping as text."""
    keywords = dict(reviewed.keywords)
    if "mapping" in keywords:
        keywords["mapping"] = afeg.Mapping.from_toml(keywords["mapping"].to_toml())
    return review(*files, **keywords)


def test_it_shows_the_first_rows_the_roles_the_spellings_and_the_counts(saved):
    reviewed = review(*saved(FIVE, LINKS))
    assert roles(reviewed, 0) == {"id": "id", "sex": "category", "age": "number", "result": "result"}
    assert roles(reviewed, 1) == {"source": "source", "target": "target"}
    assert reviewed.tables[0].rows[1] == ("P2", "M", "41", "negative")
    assert "group" in reviewed.tables[0].columns[1].roles
    assert "group" not in reviewed.tables[1].columns[0].roles
    spellings = [(own.text, own.count, own.meaning) for own in reviewed.spellings]
    assert spellings == [("positive", 2, "positive"), ("negative", 2, "negative"), ("", 1, "untested")]
    assert (reviewed.counts["people"], reviewed.counts["contacts"], reviewed.questions) == (5, 3, ())


def test_every_use_of_a_column_has_a_role():
    assert {role.use for role in ROLES.values()} == set(Use) - {Use.REPORTED}


def test_a_form_that_changes_nothing_is_no_correction(saved):
    first = review(*saved(FIVE, LINKS))
    again = first.corrected(
        roles={(place, name): role for place in (0, 1) for name, role in roles(first, place).items()},
        holds={0: "people", 1: "contacts"},
        header={0: True, 1: True},
        spellings={own.text: own.meaning for own in first.spellings},
    )
    assert (again.keywords, again.mapping) == ({}, first.mapping)


def test_files_that_nothing_explains_are_read_one_correction_at_a_time(saved):
    files = saved("q1,q2,q3 / 1,1,A / 2,2,B / 3,3, / 4,4,A / 5,5,B", "x,y,z / 3,1,2 / 1,1,3 / 2,4,5")
    reviewed = review(*files)
    assert reviewed.survey is None
    for step in (
        {"roles": {(0, "q1"): "id"}},
        {"roles": {(0, "q3"): "result"}},
        {"roles": {(1, "y"): "source"}},
        {"roles": {(1, "z"): "target"}},
        {"spellings": {"A": "positive"}},
        {"spellings": {"B": "negative"}},
    ):
        reviewed = reopened(files, reviewed.corrected(**step))
    assert sketch(reviewed.survey) == RIGHT.replace("P", "")
    assert content(afeg.read_survey(*files, **reviewed.keywords)) == content(reviewed.survey)


def test_another_column_can_become_the_result_even_against_a_keyword(saved):
    files = saved("id,swab,blood / P1,neg,pos / P2,pos,neg / P3,, / P4,neg,pos / P5,neg,neg", LINKS)
    reviewed = review(*files, status="swab").corrected(roles={(0, "swab"): "unused", (0, "blood"): "result"})
    assert sketch(reopened(files, reviewed).survey) == RIGHT


def test_a_role_in_a_picker_settles_the_question_about_it(saved):
    asked = review(*saved("id,swab,blood / P1,neg,pos / P2,pos,neg / P3,, / P4,neg,pos / P5,neg,neg", LINKS))
    blood = asked.questions[0].choices[1]
    assert (blood.columns, blood.values) == (("blood",), ("pos", "neg"))
    assert sketch(asked.corrected(answers=[blood]).survey) == RIGHT
    assert sketch(asked.corrected(roles={(0, "swab"): "unused", (0, "blood"): "result"}).survey) == RIGHT


def test_the_ends_can_be_swapped(saved):
    reviewed = review(*saved(FIVE, LINKS), design="survey")
    swapped = reviewed.corrected(roles={(1, "source"): "target", (1, "target"): "source"})
    assert sketch(swapped.survey).endswith("P2>P1 P3>P1 P5>P4")


def test_a_first_row_can_be_called_data_and_called_a_header(saved):
    files = saved(FIVE, "Ann,Ben / P1,P2 / P4,P5")
    headless = reopened(files, review(*files).corrected(header={1: False}))
    assert (headless.tables[1].header, headless.counts["people"], headless.counts["contacts"]) == (False, 7, 3)
    files = saved(FIVE, "P0,P9 / P1,P2 / P1,P3 / P4,P5")
    assert not review(*files).tables[1].header
    assert sketch(reopened(files, review(*files).corrected(header={1: True})).survey) == RIGHT


def test_an_id_can_be_several_columns_and_a_date_can_have_any_heading(saved):
    files = saved("k,n,d,result / A,1,2024-03-01,pos / A,2,,neg / B,1,2024-03-04,pos / B,2,,")
    picked = {(0, "n"): "id", (0, "k"): "id part", (0, "d"): "onset"}
    reviewed = review(*files).corrected(roles=picked)
    reviewed = reviewed.corrected(answers=[own for own in reviewed.questions[0].choices if own.name == "k"])
    assert sketch(reviewed.survey) == "A-1+ A-2- B-1+ B-2? | A-1>A-2 B-1>B-2"
    assert (roles(reviewed, 0)["d"], reviewed.mapping.onset) == ("onset", "d")


def test_a_table_can_be_left_out_or_called_events(saved):
    files = saved({"a.csv": FIVE, "more.csv": "id,age / E1,3", "c.csv": LINKS + " / E1,P2"})
    assert review(*files).counts["people"] == 6
    assert sketch(review(*files).corrected(holds={1: "places"}).survey) == RIGHT


def test_an_error_is_inside_the_review_and_a_wrong_correction_is_refused(saved):
    reviewed = review(*saved(FIVE, "source,target / X,Y"))
    assert (reviewed.survey, reviewed.questions, roles(reviewed, 0)["id"]) == (None, (), "id")
    assert isinstance(reviewed.problem, afeg.AfegError)
    with refused('no role "boss"'):
        reviewed.corrected(roles={(0, "id"): "boss"})
    with refused("no table 7"):
        reviewed.corrected(header={7: False})


def test_any_corrections_give_a_review_whose_keywords_read_the_same(tmp_path):
    for seed in range(5):
        files, rng = arguments(Files(seed).write(tmp_path)), random.Random(seed)
        reviewed = review(*files)
        for _ in range(4):
            place = rng.randrange(len(reviewed.tables))
            table = reviewed.tables[place]
            column = rng.choice(table.columns)
            steps = [{"holds": {place: rng.choice(table.may_hold)}}, {"header": {place: not table.header}}]
            step = rng.choice(steps + [{"roles": {(place, column.heading): rng.choice(column.roles)}}] * 5)
            reviewed = reopened(files, reviewed.corrected(**step))
            if reviewed.survey is not None:
                assert sketch(afeg.read_survey(*files, **reviewed.keywords)) == sketch(reviewed.survey), (seed, step)
