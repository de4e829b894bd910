import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t as student

import afeg
from afeg.problems.quotas import Mandate
from tests.notes import noted

MODELS = {"survey": afeg.Model.from_prevalence(0.1, 5), "traced": afeg.TracedModel.from_chance(0.2, 1.5)}


@pytest.fixture(scope="module", params=["survey", "traced"])
def case(request):
    survey = afeg.demo_survey(people=400) if request.param == "survey" else afeg.demo_tracing(cases=40)
    return survey, MODELS[request.param]


def gaps(survey, people, shares):
    """Each named group's tests less its share of them, at every length."""
    groups = survey.column("district").to_numpy()[people]
    return np.array(
        [np.cumsum(groups == name) - share * np.arange(1, len(groups) + 1) for name, share in shares.items()]
    )


@pytest.mark.parametrize("policy", ["random", "greedy", "gittins", "replan"])
@pytest.mark.parametrize("size", [{"top": 30}, {"batch": 30}])
def test_least_shares_hold_at_every_length(case, policy, size):
    worklist = afeg.recommend(*case, policy=policy, quota="District: hills=0.45, Harbour=35%", **size)
    assert len(set(worklist.people)) == 30
    assert gaps(case[0], worklist.people, {"Hills": 0.45, "Harbour": 0.35}).min() > -1
    assert any("Moved up to keep the quota for District: Hills." in entry.reason for entry in worklist.entries)


def test_each_group_gets_its_share_of_the_people_in_reach(case):
    survey, model = case
    everyone = afeg.recommend(survey, model, top=10_000).people
    shares = survey.column("district").iloc[everyone].value_counts(normalize=True).to_dict()
    worklist = afeg.recommend(survey, model, top=60, quota="district")
    assert np.abs(gaps(survey, worklist.people, shares)).max() < 1
    assert [row["group"] for row in worklist.groups] == ["Centre", "Harbour", "Hills"]
    for name in shares:
        own = [[p for p in people if survey.column("district")[p] == name] for people in (worklist.people, everyone)]
        assert own[0] == own[1][: len(own[0])]


def test_entered_results_count_toward_the_running_total_and_those_in_people_do_not(case):
    survey, model = case
    tested, shares = [], {"Hills": 0.4, "Harbour": 0.4}
    today = replace(survey, entered=np.zeros(len(survey), np.int64))
    for day in range(1, 9):
        tested += afeg.recommend(today, model, top=2, quota="district:Hills=0.4,Harbour=0.4").people.tolist()
        lab = pd.DataFrame({"id": survey.ids[tested], "status": "negative", "time": f"2025-03-0{day}"})
        today = afeg.apply_results(survey, lab)
    assert gaps(survey, tested, shares).min() > -1
    notes = afeg.recommend(today, model, quota="district:Centre=0.9").notes
    assert noted(notes, "quota-counts-earlier", tests=16, behind=["Centre"])
    assert not noted(afeg.recommend(survey, model, quota="district"), "quota-counts-earlier")


def test_a_group_that_runs_out_gets_a_note_and_its_places_go_to_others():
    survey = afeg.Survey.from_arrays(np.empty((0, 2), int), [-1] * 12, {"ward": ["a"] * 10 + ["b"] * 2})
    worklist = afeg.recommend(survey, MODELS["survey"], top=10, quota="ward:b=0.5")
    assert worklist.people.tolist() == [0, 10, 1, 11, 2, 3, 4, 5, 6, 7]
    assert noted(worklist, "quota-short", group="b", column="ward", tests=3)


@pytest.mark.parametrize(
    ("quota", "message"),
    [
        ("district:Hills=0.6,Centre=0.5", "add up to 1.1"),
        ("district:Valley=0.2", 'group "Valley", but "district" has "Centre"'),
        ("district:Hills=0.2,hills=0.1", "twice"),
        ("district:Hills=30", "from 0 to 1"),
        ("district:Hills=-0.1", "from 0 to 1"),
        ("district:Hills=some", "Cannot read"),
        ("district:Hills=0,3", "Cannot read"),
        ("Hills=0.3", "Cannot read"),
        ("district:Hills", "Cannot read|no column"),
        ("", "Cannot read"),
        ("region", 'no column "region"'),
        ({"Hills": 0.3}, "must be text"),
    ],
)
@pytest.mark.parametrize("run", [afeg.recommend, afeg.evaluate])
def test_a_bad_quota_is_refused_before_any_fit(run, quota, message):
    with pytest.raises(afeg.AfegError, match=message):
        run(afeg.demo_survey(people=30, tested=0), quota=quota)


def test_a_groups_name_may_hold_the_signs_that_separate_them():
    assert Mandate.parse("area:Harbour, east=.2,>=65=0.1,").shares == (("Harbour, east", 0.2), (">=65", 0.1))


def test_the_cost_is_what_the_same_policy_finds_without_the_quota(case):
    survey, model = case
    survey = survey.with_results(np.maximum(survey.results, 0))
    options = {"model": model, "budget": 40, "by": "district"}
    free, held = (afeg.evaluate(survey, ["random", "greedy"], quota=q, **options) for q in (None, "district:Hills=0.5"))
    cost, with_it, without = held.policies["greedy"].quota_cost, held.policies["greedy"], free.policies["greedy"]
    assert cost.positives == without.found_in_budget.mean - with_it.found_in_budget.mean
    assert cost.low < cost.positives < cost.high
    hills = cost.groups[2]
    assert (hills.group, hills.tests_gained) == (
        "Hills",
        pytest.approx(hills.tests - 40 * without.groups[2]["share_of_tests"]),
    )
    assert hills.tests_gained > 0
    assert sum(row.positives_gained for row in cost.groups) == pytest.approx(-cost.positives)
    assert "95% interval" in held.finding
    assert json.dumps(held.to_dict()["policies"]["greedy"]["quota_cost"])
    assert without.quota_cost is None


def test_a_simulated_cost_has_the_mean_and_the_spread_of_the_tests_that_it_swaps():
    survey = afeg.Survey.from_arrays(np.empty((0, 2), int), [-1] * 80, {"w": [2.0] * 40 + [0.0] * 40})
    model = afeg.Model.from_prevalence(0.3, 1)
    options = {"model": model, "simulate": True, "runs": 400, "budget": 20, "weight": "w"}
    cost = afeg.evaluate(survey, ["greedy"], quota="w:0=0.5", **options).policies["greedy"].quota_cost
    margin = student.ppf(0.975, 399) * (20 * 0.3 * 0.7 / 400) ** 0.5
    assert cost.high - cost.positives == pytest.approx(margin, rel=0.15)
    assert abs(cost.positives) < 1.5 * margin
    assert [row.tests_gained for row in cost.groups] == [10, -10]
