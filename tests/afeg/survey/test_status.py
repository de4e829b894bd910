"""The same tests give the same statuses, however they are split among the sources of results."""

import numpy as np
import pandas as pd
import pytest

import afeg
from afeg.campaign.events import Result
from afeg.campaign.statuses import statuses_of
from afeg.campaign.store import CampaignFile
from afeg.survey import results
from afeg.survey.status import DECLINED, NEGATIVE, PENDING, POSITIVE, UNTESTED, StatusRecords, resolve

IDS = [f"P{number:03}" for number in range(60)]
SOURCES = ("people", "contacts", "tests", "results", "campaign")


def random_tests(rng):
    """Few days, so that some people have two results on one."""
    days = np.datetime64("2025-03-01") + rng.integers(12, size=170)
    words = rng.choice(["positive", "negative"], 170, p=[0.35, 0.65])
    return pd.DataFrame({"id": rng.choice(IDS, 170), "result": words, "test_date": days.astype(str)})


def by_hand(tests, rule, today):
    """Each person's status, from the rule's definition."""
    found = dict.fromkeys(IDS, "untested")
    for person, own in tests[tests.test_date <= today].groupby("id"):
        if rule != "any":
            own = own[own.test_date == (own.test_date.max() if rule == "latest" else own.test_date.min())]
        found[person] = "positive" if (own.result == "positive").any() else "negative"
    return found


def read_split(tests, rng, rule, folder):
    tests = tests.sample(frac=1, random_state=rng)
    source = pd.Series(rng.choice(SOURCES, len(tests)), tests.index)
    source[(source == "people") & tests.assign(source=source).duplicated(["id", "source"])] = "tests"
    own = {name: tests[source == name] for name in SOURCES}
    named = own["contacts"].set_axis(["contact_id", "contact_result", "contact_test_date"], axis=1)
    tables = {
        "people": pd.DataFrame({"id": ["P999", *IDS], "age": range(20, 81)}).merge(own["people"], how="left"),
        "tests": own["tests"],
        "contacts": named.assign(case_id="P999")[["case_id", *named]],
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    file = CampaignFile.open_or_create(folder / f"{rng.integers(10**9)}.sqlite")
    file.append(
        [Result(row.id, row.result, tested_on=row.test_date, retest=True) for row in own["campaign"].itertuples()]
    )
    *people, contacts = (folder / f"{name}.csv" for name in tables)
    survey = afeg.read_survey(people, contacts, several_tests=rule, design="survey")
    for later in (own["results"], file.path)[:: rng.choice([1, -1])]:
        survey = afeg.apply_results(survey, later)
    return survey


def named_in(kind, survey):
    return {person for found in kind.among(survey.notes) for person in found.fields["ids"]}


@pytest.mark.parametrize("rule", ["any", "latest", "first"])
def test_every_split_of_the_tests_gives_the_same_statuses_and_conflicts(rule, tmp_path):
    rng = np.random.default_rng(len(rule))
    tests = random_tests(rng)
    conflicts = set(tests.id[tests.groupby("id").result.transform("nunique") > 1])
    unordered = []
    for _ in range(4):
        survey = read_split(tests, rng, rule, tmp_path)
        for today in ("2025-03-31", "2025-03-06"):
            then = survey.on(today)
            found = dict(zip(then.ids, statuses_of(then), strict=True))
            assert found == {"P999": "untested"} | by_hand(tests, rule, today)
        assert named_in(results.results_differ, survey) == conflicts
        unordered.append(named_in(results.tests_unordered, survey))
    assert all(own == unordered[0] for own in unordered)
    assert bool(unordered[0]) == (rule != "any")


def test_an_older_negative_laid_over_a_positive_is_not_the_latest():
    people = pd.DataFrame({"id": ["a", "b"], "result": ["positive", "pending"], "test_date": ["2025-03-20"] * 2})
    survey = afeg.read_survey(people, pd.DataFrame({"source": ["a"], "target": ["b"]}))
    older = pd.DataFrame({"id": ["a", "b"], "result": "negative", "date": "2025-03-05"})
    for rule in ("any", "latest"):
        assert statuses_of(afeg.apply_results(survey, older, several_tests=rule)).tolist() == ["positive", "pending"]


@pytest.mark.parametrize(
    ("said", "result", "mark"),
    [
        ([(PENDING, "2025-03-01"), (NEGATIVE, "2025-03-01")], NEGATIVE, UNTESTED),
        ([(NEGATIVE, "2025-03-01"), (PENDING, "2025-03-02")], NEGATIVE, PENDING),
        ([(POSITIVE, "2025-03-01"), (PENDING, "2025-03-02")], POSITIVE, UNTESTED),
        ([(PENDING, "2025-03-01"), (DECLINED, "2025-03-02")], UNTESTED, DECLINED),
        ([(PENDING, "2025-03-01"), (DECLINED, "2025-03-01")], UNTESTED, PENDING),
    ],
)
def test_a_dated_mark_stands_until_a_result_follows_it(said, result, mark):
    for rows in (said, said[::-1]):
        found = resolve(StatusRecords.of(1, [0, 0], *zip(*rows, strict=True), order=[0, 1]))
        assert (found.results[0], found.marks[0]) == (result, mark)
