"""What lets a reader judge the figures: intervals, paired differences, said against found, and named leaks."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afeg
from afeg.evaluation.differences import _reward_with
from afeg.evaluation.prediction import _in_rounds, leave_one_out
from afeg.survey.design import leak_notes

ASSUMED = afeg.Model.from_prevalence(0.2, 5)


@pytest.fixture(scope="module")
def finished():
    return afeg.demo_survey(tested=1, people=240)


@pytest.mark.parametrize("design", ["survey", "traced"])
@pytest.mark.parametrize("accuracy", [{}, {"sensitivity": 0.85}])
def test_intervals_match_those_of_many_draws_on_the_whole_network(design, accuracy, campaign):
    survey = campaign if design == "survey" else afeg.demo_tracing(cases=40)
    model = afeg.fit(survey, penalty=1)
    worklist = afeg.recommend(survey, model, top=6, **accuracy)
    drawn = [
        afeg.problem_for(survey, draw, **accuracy).belief.marginals(worklist.people)[:, 1]
        for draw in model.draws(200, 5)
    ]
    low, high = np.quantile(drawn, (0.05, 0.95), axis=0)
    frame = worklist.to_frame()
    assert ((frame.low < frame.probability) & (frame.probability < frame.high)).all()
    assert_allclose(frame.high - frame.low, high - low, rtol=0.3)


def test_an_assumed_model_has_no_interval(campaign):
    first = afeg.recommend(campaign, ASSUMED).entries[0]
    assert (first.low, first.high, first.error) == (None, None, 0)


def test_sampled_chances_come_with_their_errors():
    pairs = np.argwhere(np.triu(np.ones((40, 40)), 1))
    survey = afeg.Survey.from_arrays(pairs, [0] + [-1] * 39)
    worklist = afeg.recommend(survey, afeg.Model.from_theta([0, -2], [0, 0.05, 0, 0]), top=3)
    assert all(not entry.exact and 0 < entry.error < 0.02 for entry in worklist.entries)
    assert worklist.notes[0].fields["largest_error"] is not None


def test_a_reason_counts_only_people_who_cannot_be_reached_yet():
    pairs = [[0, 1], [0, 2], [1, 2], [1, 3], [2, 4], [4, 5]]
    survey = afeg.Survey.from_arrays(pairs, [0, -1, -1, -1, -1, -1], {"risk": [0, 0, 0, 5, 0, 0]})
    model = afeg.Model.from_theta([0, -2, 0, 1], np.zeros(9))
    first, second = afeg.recommend(survey, model).entries
    assert (first.id, second.id, second.onward) == ("1", "2", 0)
    assert first.reason.endswith("opens the way to 1 other.")


def test_the_weight_is_no_covariate(campaign):
    weighted = afeg.Survey.from_arrays(campaign.contacts, campaign.results, {"w": 1.0 + (campaign.results == 1)})
    assert afeg.recommend(weighted, weight="w").model.encoding.labels == []
    evaluation = afeg.evaluate(weighted, "greedy", weight="w", splits=1, folds=2, penalty=1)
    assert evaluation.models[0][0].encoding.labels == []


@pytest.mark.parametrize(("flags", "labels"), [((), []), (("--covariates", "w"), ["w"])])
def test_the_weight_is_a_covariate_only_if_it_was_named_as_one(campaign, command, tmp_path, flags, labels):
    weighted = afeg.Survey.from_arrays(campaign.contacts, campaign.results, {"w": 1.0 + np.arange(len(campaign)) % 7})
    files = tmp_path / "people.csv", tmp_path / "contacts.csv"
    for table, path in zip(afeg.survey_tables(weighted), files, strict=True):
        table.to_csv(path, index=False)
    model = afeg.recommend(afeg.read_survey(*files, covariates=labels or None), weight="w").model
    assert [rule.name for rule in model.encoding.covariates] == labels
    expected = afeg.recommend(afeg.read_survey(*files), model, weight="w").to_dict()["next"]
    assert command.json("next", *files, "--weight", "w", *flags)["next"] == expected


def test_two_policies_with_one_name_are_both_played(finished):
    makers = [lambda problem: afeg.Random(problem), lambda problem: afeg.Greedy(problem), "greedy", "Greedy"]
    outcomes = afeg.evaluate(finished, makers, model=ASSUMED).policies
    assert list(outcomes) == ["<lambda>", "<lambda> (2)", "greedy"]
    assert outcomes["<lambda> (2)"].discounted == outcomes["greedy"].discounted != outcomes["<lambda>"].discounted


def test_predicted_prevalence_is_of_results_and_not_of_infections(finished):
    evaluate = partial(afeg.evaluate, finished, "greedy", model=ASSUMED)
    infections = evaluate().predicted_prevalence
    assert evaluate(sensitivity=0.6, specificity=0.9).predicted_prevalence == pytest.approx(0.1 + 0.5 * infections)


@pytest.mark.parametrize("batch", [1, 7])
def test_said_is_the_sum_of_the_chances_on_the_lists(finished, batch):
    (row, *_) = afeg.evaluate(finished, "greedy", model=ASSUMED, batch=batch).policies["greedy"].first_listed
    results, said, people = np.full(len(finished), -1), [], []
    while len(people) < 20:
        worklist = afeg.recommend(finished.with_results(results), ASSUMED, policy="greedy", batch=batch)
        said += [entry.probability for entry in worklist.entries]
        people += worklist.people.tolist()
        results[people] = finished.results[people]
    assert tuple(row) == pytest.approx((20, sum(said[:20]), finished.results[people[:20]].sum()))


def test_a_resampled_reward_is_that_of_the_repeated_tests():
    rng = np.random.default_rng(0)
    copies, finds = rng.integers(4, size=(1, 30)), rng.integers(3, size=(1, 30)).astype(float)
    repeated = finds[0].repeat(copies[0])
    assert _reward_with(copies, finds, 0.9) == pytest.approx(repeated @ 0.9 ** np.arange(len(repeated)))


def test_intervals_of_differences_have_the_spread_of_fresh_surveys():
    model = afeg.Model.from_theta([0, -2, 0, 1, 0, 0], np.zeros(14))
    rival = afeg.Model.from_theta([0, -2, 0, 1, 0, 1], np.zeros(14))
    means, errors = [], []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        covariates = rng.normal(size=(200, 2))
        survey = afeg.Survey.from_arrays([], rng.logistic(size=200) < covariates[:, 0] - 2, covariates)

        def misled(problem, survey=survey):
            return afeg.Greedy(afeg.problem_for(survey.with_results(np.full(200, -1)), rival, discount=0.97))

        (row,) = afeg.evaluate(survey, [misled, "greedy"], model=model, discount=0.97).differences
        means.append(row.mean)
        errors.append((row.high - row.low) / 2 / 1.97)
    assert np.mean(errors) == pytest.approx(np.std(means), rel=0.3)


def test_equal_policies_tie_and_a_better_one_does_not(finished):
    evaluation = afeg.evaluate(afeg.demo_survey(tested=1), ["random", "greedy", afeg.Greedy], model=ASSUMED)
    assert evaluation.difference("Greedy", "greedy")[2:] == (0, 0, 0)
    assert evaluation.difference("Greedy", "greedy").tie
    assert evaluation.difference("random", "greedy").high < 0
    assert {"policy", "against", "mean", "low", "high"} < set(evaluation.to_dict()["differences"][0])


@pytest.mark.parametrize(
    ("backend", "confusion", "error"), [("auto", [[0.9, 0.1], [0.2, 0.8]], 1e-9), ("smc", None, 0.03)]
)
def test_the_short_cuts_to_each_results_chance_match_hiding_it(backend, confusion, error):
    mrf = afeg.random_instance(14, 3, extra_edges=30)
    mrf = mrf.with_potentials(mrf.unary / 5, mrf.pairwise / 10)
    results = np.array([1, -1, 0, -1, -1, 1, -1, -1, 0, -1, -1, -1, -1, 1])
    exact = _in_rounds(afeg.Problem(afeg.JunctionTree(mrf), confusion=confusion), results)
    assert_allclose(
        leave_one_out(afeg.Problem(afeg.oracle_for(mrf, backend), confusion=confusion), results), exact, atol=error
    )


@pytest.fixture(scope="module")
def partly_traced():
    """Pairs who share a home, whose results are independent, and contacts that only positives reported."""
    rng = np.random.default_rng(0)
    results = (rng.random(600) < 0.06).astype(int)
    cases = np.flatnonzero(results).repeat(4)
    reported = np.stack((cases, (cases + rng.integers(2, 598, len(cases))) % 600), axis=1)
    kinds = pd.DataFrame({"kind": ["home"] * 300 + ["reported"] * len(cases)})
    return afeg.Survey.from_arrays(
        np.vstack((np.arange(600).reshape(-1, 2), reported)), results, contact_covariates=kinds
    )


def test_a_kind_of_contact_that_gives_results_away_is_named_and_left_out(partly_traced):
    assert partly_traced.design == "survey"
    (note,) = leak_notes(partly_traced)
    assert (note.fields["column"], note.fields["level"]) == ("kind", "reported")
    assert note in afeg.recommend(partly_traced, ASSUMED).doubts
    evaluation = afeg.evaluate(partly_traced, ["random", "replan"], splits=1, folds=3, penalty=1)
    assert evaluation.notes[0] == note
    honest = evaluation.without_leak
    assert len(honest.survey.contacts) == 300
    assert honest.policies["replan"].share_found[25].mean < 0.45
    assert "Without the contacts that give results away" in evaluation.finding


def test_kinds_of_contact_that_were_recorded_alike_are_no_leak(finished):
    kinds = pd.DataFrame({"kind": np.random.default_rng(0).choice(list("abcd"), len(finished.contacts))})
    survey = afeg.Survey.from_arrays(finished.contacts, finished.results, contact_covariates=kinds)
    assert leak_notes(survey) == leak_notes(replace(survey, results=np.full(len(survey), -1))) == []
