"""Mappings as users meet them, and the keywords that edit one."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import afeg
from afeg.cli import asking
from afeg.cli.main import app
from runtime.keywords import Keyword, with_flags
from tests.afeg.reading.samples import FIVE, LINKS, content, refused, sketch
from tests.notes import noted

UNCLEAR = "pid,person_id,swab,blood / P1,a,pos,neg / P2,b,neg,neg / P3,c,,pos / P4,d,pos,pos / P5,e,neg,"
LISTED = (
    "case_id,contact_id,contact_age,cough,hours,contact_result / P1,K1,8,y,1,pos / P1,K2,41,n,2,neg / "
    "P4,K3,19,y,3, / P4,K4,25,n,long,neg"
)


def flat(files):
    return [*files[0], files[1]]


def test_all_open_questions_are_asked_at_once(saved, command):
    files = saved(FIVE.replace("P2,M,41,negative", "P2,M,old,odd"), LINKS)
    said = command.error("inspect", *flat(files))
    assert "--untested odd" in said
    assert "--missing old" in said
    assert command.json("inspect", *flat(files), "--untested", "odd", "--missing", "old")["untested"] == 2


def test_a_terminal_gets_a_menu(saved, monkeypatch):
    monkeypatch.setattr(asking, "can_ask", lambda questions: True)
    files = map(str, flat(saved(UNCLEAR, LINKS)))
    run = CliRunner().invoke(app, ["inspect", *files, "--json"], input="9\n2\n")
    assert json.loads(run.stdout)["positive"] == 2
    assert "next time, add: --status blood" in run.stderr


def test_a_mapping_is_saved_with_its_open_question_and_answered_there(saved, command, tmp_path):
    files, path = flat(saved(UNCLEAR, LINKS)), tmp_path / "mapping.toml"
    command.error("inspect", *files, "--save-mapping", path)
    path.write_text(path.read_text().replace('status = ""', 'status = "confirmed"'))
    read = command.json("inspect", *files, "--mapping", path)
    assert (read["positive"], read["negative"]) == (2, 3)


def test_an_edited_mapping_is_followed(saved):
    files = saved(FIVE, LINKS)
    text = afeg.read_survey(*files).mapping.to_toml()
    text = text.replace('sex = "category"', 'sex = { use = "unused", leave_out = ["M"] }')
    assert sketch(afeg.read_survey(*files, mapping=afeg.Mapping.from_toml(text))) == "P1+ P3? P5- | P1>P3"


def test_the_manuals_mapping_reads_what_it_describes(opened):
    text = (Path(__file__).parents[3] / "docs/layouts.md").read_text().split("```toml")[1].split("```")[0]
    named = "case_id,contact_no,contact_age,swab,withdrawn / 1,1,8,weak, / 1,2,41,neg,yes / 2,3,19,neg,no"
    survey = opened("case_id,age / 1,30 / 2,52", named, mapping=afeg.Mapping.from_toml(text))
    assert sketch(survey) == "1+ 2+ contact-1+ contact-3- | 1>contact-1 2>contact-3"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('age = "number"', 'age = "numbre"', 'column "age"...Did you mean "number"'),
        ('age = "number"', "age = { leaveout = 3 }", 'Did you mean "leave_out"'),
        ('age = "number"', "age = \u201cnumber\u201d", "straight quotation marks"),
        ("format_version = 1", "format_version = 2", "Upgrade afeg"),
    ],
)
def test_a_slip_in_a_mapping_is_named(opened, old, new, message):
    with refused(message):
        afeg.Mapping.from_toml(opened(FIVE, LINKS).mapping.to_toml().replace(old, new))


def test_a_new_column_and_a_new_spelling_are_named(opened):
    mapping = opened(FIVE, LINKS).mapping
    wider = FIVE.replace(" / ", ",x / ") + ",y"
    survey = opened(LINKS, wider, mapping=mapping)
    assert (content(survey), noted(survey, "columns-not-in-mapping")[0].fields["columns"]) == (
        content(opened(FIVE, LINKS)),
        ["x"],
    )
    with refused('"odd" is not a known result'):
        opened(FIVE.replace("positive", "odd"), LINKS, mapping=mapping)


def test_a_saved_model_reads_as_it_was_fitted_and_holds_nothing_of_anyone(opened, tmp_path):
    people = "ref,q7,home / " + " / ".join(f"Zed{n},{1 + (n % 5 < 2)},Casa{n // 3}" for n in range(60))
    first = opened(people, id="ref", status="q7", positive=2, negative=1, group="home", design="survey")
    afeg.fit(first, penalty=1).save(tmp_path / "model.json")
    assert content(opened(people, model=afeg.Model.load(tmp_path / "model.json"))) == content(first)
    assert not any(word in (tmp_path / "model.json").read_text() for word in ("Zed", "Casa", "a.csv"))


def test_more_than_two_labels(opened):
    people = "id,result / P1,flu / P2,none of them / P3, / P4,RSV / P5,declined"
    survey = opened(people, LINKS, labels=["none of them", "flu", "rsv"])
    assert (survey.results.tolist(), survey.declined.sum()) == ([1, 0, -1, 2, -1], 1)
    with refused('"RSV" is not a known result'):
        opened(people, LINKS, labels=["none of them", "flu", "covid"])


def test_shown_and_interviewed_columns_are_no_covariates(opened):
    people = "id,result,nickname,asked / P1,pos,Al,2024-03-01 / P2,neg,Bo,no / P3,,Al, / P4,pos,007,yes / P5,neg,,"
    survey = opened(people, LINKS, show="nickname", interviewed="asked")
    assert survey.shown.nickname.tolist() == ["Al", "Bo", "Al", "007", ""]
    assert (survey.interviewed.tolist(), survey.covariate_names) == ([True, False, False, True, False], ())


def homes(column):
    rows = [
        f"{home}-{place},{home},{int(place == 0 or (home + place) % 5 == 0)},{('first', 'other')[place > 0]}"
        for home in range(1, 61)
        for place in range(3)
    ]
    return " / ".join([f"id,household,result,{column}", *rows])


def test_groups_enrolled_through_a_case_are_lists_of_their_index_cases(opened):
    found, told = opened(homes("role")), opened(homes("x"), index_case="x=first")
    for survey in (found, told):
        assert (survey.design, survey.index_cases.tolist()) == ("traced", [True, False, False] * 60)
        assert sorted(survey.namings.tolist()) == [[3 * home, 3 * home + own] for home in range(60) for own in (1, 2)]
    assert noted(found, "index-cases-found", column="role", value="first")


def test_without_a_column_that_marks_them_it_warns(opened):
    survey = opened(homes("role"), ignore="role")
    assert (survey.design, survey.index_cases) == ("survey", None)
    assert noted(survey.doubts, "enrolled-through-cases")


def test_a_named_column_reaches_the_survey_where_it_is_wanted(opened):
    assert opened(FIVE, LISTED, covariates="cough").covariates.cough.tolist()[5:] == ["y", "n", "y", "n"]
    assert opened(FIVE, LISTED, contact_covariates="contact_age").contact_covariate_names == ("contact_age",)
    survey = opened(FIVE, LISTED, model=afeg.Formula("log(contact_age) + sex + degree", "same(cough)"), show="sex")
    assert survey.attributes.contact_age.tolist()[5:] == [8, 41, 19, 25]
    assert {"sex", "cough"} <= set(survey.attributes)
    with refused('"long" is not a number'):
        opened(FIVE, LISTED, model=afeg.Formula("age", "hours"))


def test_a_household_numbered_zero_among_thousands_is_one_like_the_others(opened):
    people = "id,household,result / " + " / ".join(f"P{n},{n // 2},{n % 7 == 0}" for n in range(12_000))
    assert len(opened(people).contacts) == 6000


def test_python_is_told_a_keyword_and_the_command_line_a_flag(saved, command):
    files = saved(UNCLEAR, LINKS)
    with pytest.raises(afeg.UnclearError) as caught:
        afeg.read_survey(*files)
    assert "--" not in str(caught.value)
    assert caught.value.keywords[0] == Keyword("status", "swab")
    assert "--status swab" in command.error("inspect", *flat(files))


@pytest.mark.parametrize(
    ("value", "flags"),
    [('a "b`', "--id 'a \"b`'"), ("-9", "--id=-9"), (["a", "é b"], "--id a --id 'é b'"), (0.5, "--id 0.5")],
)
def test_any_value_survives_as_a_flag(value, flags):
    assert with_flags(f"Pass {Keyword('id', value)}.") == f"Pass {flags}."


def test_floats_in_an_object_array_stay_numbers_and_dates_are_refused():
    cells = np.array([[1.5, "a"], [2.5, "b"]], object)
    assert afeg.Survey.from_arrays([[0, 1]], [1, 0], cells).covariates.c0.tolist() == [1.5, 2.5]
    cells[:, 1] = datetime.date(2024, 3, 1)
    with refused('"c1" holds dates'):
        afeg.Survey.from_arrays([[0, 1]], [1, 0], cells)
