"""Follow-up, retests, and sheets with names."""

import csv
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import afeg
from afeg.cli.dated_demo import dated_tracing
from afeg.survey.days import with_dates
from afeg.survey.timeline import Events
from tests.afeg.timing.samples import ASSUMED, CONTACTS, PEOPLE, read
from tests.notes import noted

OWN_RISK = afeg.Model.from_theta([0, 0, 0, 1], [0] * 9, covariates=["risk"])
DAY_ONE = ("--design", "traced", "--prevalence", 0.1, "--contact-odds", 5, "--today", "2025-03-12")


def test_follow_up_ends_the_day_after_its_last():
    worklist = afeg.recommend(read(), ASSUMED, follow_up=15)
    days = {entry.id: (entry.days_since_exposure, entry.days_left) for entry in worklist.entries}
    assert days == {"old": (10, 5), "waiting": (10, 5), "quiet": (15, 0)}
    worklist = afeg.recommend(read(), ASSUMED, follow_up=15, today="2025-03-13")
    assert (len(worklist), worklist.frontier, worklist.unmodelled) == (2, 2, frozenset())
    assert noted(worklist, "follow-up-ended", ids=["quiet"])


def test_someone_who_has_left_follow_up_stands_in_nobodys_way():
    survey = afeg.Survey.from_arrays([[0, 1], [1, 2]], [1, -1, -1], {"risk": [0, 0, 0]})
    survey = with_dates(survey, exposures=Events.of([1], "2025-01-01"), today="2025-03-01")
    worklist = afeg.recommend(survey, OWN_RISK, follow_up=14)
    assert worklist.people.tolist() == [2]
    assert len(noted(worklist, "exposure-undated")[0].fields["ids"]) == 1


def test_someone_to_be_called_back_is_listed_from_that_day():
    survey = with_dates(read(), call_backs=Events.of([8], "2025-03-14"))
    assert [8 in afeg.recommend(survey, ASSUMED, today=f"2025-03-{day}").people for day in (13, 14)] == [False, True]


def test_a_dated_option_says_what_it_needs(campaign, fitted):
    with pytest.raises(afeg.AfegError, match=r"`follow_up=` needs .* `exposure_date=`"):
        afeg.recommend(campaign, fitted, follow_up=14)
    with pytest.raises(afeg.AfegError, match=r"`retest_after=` needs .* `test_date=`"):
        afeg.recommend(campaign, fitted, retest_after=5)
    with pytest.raises(afeg.AfegError, match="give the test's `sensitivity=`"):
        afeg.recommend(read(), ASSUMED, retest_after=5)


def star(risks, results, tests):
    """Person 0 is a positive in contact with everyone, and each chance is the person's own."""
    pairs = [[0, person] for person in range(1, len(risks) + 1)]
    survey = afeg.Survey.from_arrays(pairs, [1, *results], {"risk": [0, *risks]}, design="survey")
    return with_dates(survey, tests=tests, today="2025-03-12")


@pytest.mark.parametrize("policy", ["replan", "gittins", "greedy"])
def test_a_retest_competes_at_the_chance_that_bayes_rule_leaves(policy):
    tests = Events.of([1, 2, 2, 3], ["2025-03-07", "2025-03-01", "2025-03-05", "2025-03-08"], 0)
    survey = star([0, 0, 0, -1, -2], [0, 0, 0, -1, -1], tests)
    worklist = afeg.recommend(survey, OWN_RISK, policy=policy, retest_after=5, sensitivity=0.75)
    assert [(entry.id, entry.retest) for entry in worklist.entries] == [
        ("4", False),
        ("1", True),
        ("5", False),
        ("2", True),
    ]
    assert worklist.probabilities[[1, 2]] == pytest.approx([1 / 5, 1 / 17])
    assert worklist.entries[1].reason == "Retest: negative on 7 March. Contact of 0 (positive)."
    assert afeg.recommend(
        survey, OWN_RISK, policy=policy, retest_after=5, sensitivity=0.75, batch=2
    ).people.tolist() == [4, 1]


def test_retests_count_toward_a_quota():
    survey = star([3] * 4 + [-3] * 4, [0] * 4 + [-1] * 4, Events.of([1, 2, 3, 4], "2025-03-01", 0))
    survey = replace(survey, attributes=survey.attributes.assign(ward=["A"] * 5 + ["B"] * 4))
    options = {"retest_after": 5, "sensitivity": 0.75, "top": 4}
    assert afeg.recommend(survey, OWN_RISK, **options).people.tolist() == [1, 2, 3, 4]
    for quota in ("ward", "ward:B=0.5"):
        assert afeg.recommend(survey, OWN_RISK, quota=quota, **options).people.tolist() == [1, 5, 2, 6]


def test_a_retest_gets_no_credit_for_whom_the_first_test_opened():
    survey = afeg.Survey.from_arrays([[0, 1], [1, 2], [2, 3]], [1, 0, -1, -1], {"risk": [0, 0, -3, 5]}, design="survey")
    survey = with_dates(survey, tests=Events.of([1], "2025-03-01", 0), today="2025-03-12")
    first, again = afeg.recommend(survey, OWN_RISK, retest_after=5, sensitivity=0.75).entries
    assert (first.id, again.id, again.onward) == ("2", "1", 0)
    assert again.index == pytest.approx(0.2 / (1 - 0.99))


def test_nobody_is_retested_who_awaits_one_refused_one_or_has_left_follow_up():
    survey = read()
    survey = replace(survey, pending=survey.ids == "cold", declined=survey.ids == "cough")
    options = {"retest_after": 3, "sensitivity": 0.8}
    assert [entry.id for entry in afeg.recommend(survey, ASSUMED, **options).entries if entry.retest] == ["well"]
    assert not any(entry.retest for entry in afeg.recommend(survey, ASSUMED, follow_up=10, **options).entries)


def test_repeated_tests_are_tallied_up_to_the_first_positive_and_within_one_exposure():
    swabs = (
        "id,date,result\nwell,2025-03-07,negative\nwell,2025-03-09,negative\nwell,2025-03-11,positive\n"
        "well,2025-03-12,negative\ncold,2025-03-07,negative\ncold,2025-03-10,negative\nold,2025-03-08,negative\n"
        "waiting,2025-03-08,negative\nwaiting,2025-03-11,positive\n"
    )
    survey = afeg.apply_results(read(), pd.DataFrame(csv.DictReader(swabs.splitlines())))
    assert survey.repeat_tests == ((1, 0), (1, 1), (1, 0), (0, 0), (1, 1), (0, 0))


def test_learnt_chances_match_the_retests_of_another_campaign(tmp_path):
    past, future = dated_tracing(0), dated_tracing(1)
    survey = afeg.apply_results(afeg.read_survey(*past[:2], today="2025-03-31"), past.swabs)
    afeg.fit(survey, penalty=1).save(tmp_path / "model.json")
    model = afeg.Model.load(tmp_path / "model.json")
    again = future.swabs.duplicated("id")
    firsts, seconds = future.swabs[~again], future.swabs[again].set_index("id")
    people = future.people.assign(status=future.people.id.map(firsts.set_index("id").result))
    people["onset_date"] = people.onset_date.mask(people.onset_date > people.id.map(seconds.date).fillna("9"), "")
    survey = afeg.read_survey(people, future.contacts, model=model, today="2025-03-31")
    rows = afeg.recommend(survey, model, retest_after=4, top=5000).to_frame().set_index("id").loc[seconds.index]
    found, new = seconds.result == "positive", rows.reason.str.contains("New symptoms")
    assert rows.retest.all()
    assert (rows.low < rows.probability).all()
    assert rows.probability[new].mean() > 3 * rows.probability[~new].mean()
    for group in (new, ~new):
        assert abs(rows.probability[group].sum() - found[group].sum()) < 3 * np.sqrt(found[group].sum())


def test_more_than_two_labels_are_refused():
    survey = afeg.Survey.from_arrays([[0, 1], [1, 2]], [0, 2, -1], labels=["a", "b", "c"])
    with pytest.raises(afeg.AfegError, match="this survey has 3 labels"):
        afeg.recommend(survey)


@pytest.fixture
def named(write):
    header, *rows = PEOPLE.splitlines()
    rows = [f"{row},=Name {number},0770090{number}" for number, row in enumerate(rows)]
    people = "\n".join([f"{header},Full name,Phone", *rows]).replace("case", "NAMER")
    return (
        write("people.csv", people),
        write("contacts.csv", CONTACTS.replace("case", "NAMER")),
        "--show",
        "Full name,Phone",
    )


def test_a_sheet_with_names_tells_nothing_of_anyone_else(command, named, tmp_path):
    outputs = tmp_path / "list.csv", tmp_path / "list.html"
    arguments = ("next", *named, *DAY_ONE, "--follow-up", 21, "-o", outputs[0], "--report", outputs[1])
    for text in (command(*arguments).stdout, *(path.read_text() for path in outputs)):
        assert "Name 7" in text
        assert not any(words in text for words in ("NAMER", "Named by", "cough", "tested negative", "Symptoms"))
    first = next(csv.DictReader(outputs[0].read_text().splitlines()))
    assert list(first)[:4] == ["rank", "id", "Full name", "Phone"]
    assert (first["Full name"][:2], first["days_left"]) == ("'=", "11")
    for text in (command(*arguments, "--disclose").stdout, *(path.read_text() for path in outputs)):
        assert "Name 7" in text
        assert "NAMER" in text


def test_shown_columns_stay_text_in_a_workbook_and_are_in_json(command, named, tmp_path):
    rows = command.json("next", *named, *DAY_ONE, "-o", tmp_path / "list.xlsx")["next"]
    assert {row["id"]: row["shown"] for row in rows}["waiting"] == {"Full name": "=Name 7", "Phone": "07700907"}
    assert [row["retest"] for row in rows] == [False] * 3
    name, phone = openpyxl.load_workbook(tmp_path / "list.xlsx").active[2][2:4]
    assert (name.data_type, phone.value[:4]) == ("s", "0770")
