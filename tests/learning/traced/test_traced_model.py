import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import afeg
from learning.design.lists import Lists
from learning.likelihoods.quadrature import ListLikelihood, ListResults
from tests.notes import noted

EXPOSURE = "contact's exposure: high vs low"


def effect(model, name):
    return next(effect for effect in model.effects if effect.name == name)


@pytest.fixture(scope="module")
def traced():
    return afeg.demo_tracing()


@pytest.fixture(scope="module")
def model(traced):
    return afeg.fit(traced)


def lists_of(sizes, rng, log_odds, sigma=1.0, **columns):
    """One generation. ``log_odds`` is a function of the named people's columns."""
    namers = np.arange(len(sizes)).repeat(sizes)
    table = pd.DataFrame({name: draw(len(sizes) + len(namers)) for name, draw in columns.items()})
    logits = log_odds(table.iloc[len(sizes) :]) + sigma * rng.normal(size=len(sizes))[namers]
    results = np.append(np.ones(len(sizes)), rng.logistic(size=len(namers)) < logits)
    return afeg.Survey.from_arrays(np.stack((namers, len(sizes) + np.arange(len(namers))), axis=1), results, table)


@pytest.mark.parametrize(("sigma", "odds", "tested"), [(0.8, 6, 0.8), (2.5, 2, 0.6)])
def test_four_generations_give_back_the_odds_ratio_and_sigma(sigma, odds, tested):
    estimates, covered = [], []
    for seed in range(6):
        survey = afeg.demo_tracing(seed, tested, 500, generations=4, sigma=sigma, exposure_odds=odds)
        assert survey.lists.generations.max() == 4
        model = afeg.fit(survey, penalty=1 if seed else "auto")
        exposure, (low, high) = effect(model, EXPOSURE), model.sigma_interval
        assert exposure.high < 1.6 * exposure.low
        assert high < low + 0.6
        estimates.append((exposure.odds_ratio, model.sigma))
        covered += [exposure.low < odds < exposure.high, low < sigma < high]
    assert_allclose(np.mean(estimates, axis=0), (odds, sigma), rtol=0.1)
    assert sum(covered) >= 10  # of twelve 95% intervals


def test_an_imperfect_test_is_allowed_for():
    survey, rng = afeg.demo_tracing(0, 1, 2500, generations=1, exposure_odds=6), np.random.default_rng(0)
    seen = np.where(survey.results == 1, rng.random(len(survey)) < 0.7, rng.random(len(survey)) < 0.06)
    survey = survey.with_results(np.where(np.arange(len(survey)) < 2500, 1, seen))
    naive, allowing = afeg.fit(survey, penalty=1), afeg.fit(survey, penalty=1, sensitivity=0.7, specificity=0.94)
    assert effect(naive, EXPOSURE).high < 4 < effect(allowing, EXPOSURE).low < 6 < effect(allowing, EXPOSURE).high
    assert allowing.sigma_interval[0] < 1.5 < allowing.sigma_interval[1]


FINE = np.linspace(-9, 9, 6001)
FINE_WEIGHTS = np.exp(-(FINE**2) / 2) / np.exp(-(FINE**2) / 2).sum()


@pytest.mark.parametrize("sigma", [0.3, 1.1, 6])
@pytest.mark.parametrize("confusion", [np.eye(2), afeg.confusion_of(0.8, 0.9)], ids=["perfect", "imperfect"])
def test_the_likelihood_and_its_slopes_match_a_fine_grid(confusion, sigma):
    rng = np.random.default_rng(0)
    lists = np.arange(5).repeat([1, 2, 7, 30, 120])
    logits, labels = rng.normal(-2, 1, 160), (rng.random(160) < np.array([1, 0, 0.5, 0, 0.3])[lists]).astype(int)

    def integrated(logits, sigma):
        chances = expit(logits[:, None] + sigma * FINE)
        each = confusion[0, labels, None] * (1 - chances) + confusion[1, labels, None] * chances
        return sum(np.log(each[lists == j].prod(axis=0) @ FINE_WEIGHTS) for j in range(5))

    value, slopes = ListLikelihood(ListResults.of(labels, lists, 5, confusion)).value_and_grad(
        (logits, np.full(5, sigma))
    )
    assert value == pytest.approx(integrated(logits, sigma), abs=1e-4)
    step = 1e-5 * rng.normal(size=160)
    change = integrated(logits + step, sigma + 1e-5) - integrated(logits - step, sigma - 1e-5)
    assert slopes[0] @ step + 1e-5 * slopes[1].sum() == pytest.approx(change / 2, rel=1e-3)


@pytest.mark.parametrize("sigma", [1, 2, 3.8, 6])
def test_a_lists_next_chance_matches_a_fine_grid_however_it_was_reached(sigma):
    """From a file's results, and from results that arrive during a campaign."""
    model = afeg.TracedModel([-1.5 - sigma / 2, 0, 0], sigma)
    chances = expit(model.coefficients[0] + sigma * FINE)
    for tested in (0, 1, 3, 10, 40, 120):
        pairs = [[0, person] for person in range(1, tested + 2)]
        blank = afeg.Survey.from_arrays(pairs, [1] + [-1] * (tested + 1), design="traced")
        oracle = afeg.oracle_for(model.mrf(blank))
        for positives in np.unique(np.linspace(0, tested, 11).astype(int)):
            survey = blank.with_results([1, *(np.arange(tested) < positives), -1])
            posterior = FINE_WEIGHTS * chances**positives * (1 - chances) ** (tested - positives)
            expected = posterior @ chances / posterior.sum()
            assert afeg.recommend(survey, model).probabilities[-1] == pytest.approx(expected, abs=1e-3)
            arrived = {person: label for person, label in survey.known.items() if person}
            assert oracle.marginals(arrived)[tested + 1, 1] == pytest.approx(expected, abs=0.02)


def test_a_named_backend_answers_the_traced_fit(traced):
    asked = []

    class Counting(afeg.JunctionTree):
        def __init__(self, mrf):
            super().__init__(mrf)
            asked.append(mrf.n_nodes)

    ours, theirs = (afeg.fit(traced, penalty=1, backend=backend) for backend in ("auto", Counting))
    assert len(asked) > 5
    assert_allclose(theirs.coefficients, ours.coefficients, atol=1e-5)


def test_a_curve_is_taken_only_where_the_evidence_supports_it():
    def fitted(shape):
        rng = np.random.default_rng(0)
        return afeg.fit(lists_of(np.full(500, 6), rng, lambda t: shape(t.age), age=lambda n: rng.uniform(0, 80, n)))

    assert fitted(lambda age: -3 + age / 40).terms.curves == ()
    curved = fitted(lambda age: -3 + 3 * ((age - 40) / 40) ** 2)
    ratios = [effect.odds_ratio for effect in curved.effects if effect.name.startswith("age")]
    assert len(ratios) == 4
    assert min(ratios[0], ratios[3]) > 5 > 2 > max(ratios[1:3])


def test_two_contact_columns_can_act_together(tmp_path):
    rng = np.random.default_rng(0)
    details = pd.DataFrame({"room": rng.integers(2, size=3000), "night": rng.integers(2, size=3000)})
    survey = lists_of(np.full(500, 6), rng, lambda _: -3 + 3 * (details.room * details.night).to_numpy(), x=np.zeros)
    model = afeg.fit(afeg.Survey.from_arrays(survey.namings, survey.results, contact_covariates=details))
    together = effect(model, "contact's room, with night")
    assert together.low < np.exp(3) < together.high
    model.save(tmp_path / "m.json")
    assert afeg.Model.load(tmp_path / "m.json").terms == model.terms


def test_each_person_is_in_the_list_of_their_first_namer_in_the_earlier_generation():
    namings = np.array([[1, 2], [0, 2], [2, 3], [3, 2], [0, 2], [2, 0], [4, 5], [5, 4], [5, 6], [3, 6]])
    lists = Lists.of(namings, 8)
    assert lists.generations.tolist() == [2, 0, 1, 2, 0, 0, 1, 0]  # 4 and 5 named each other, and are both given
    assert lists.namer_of.tolist() == [2, -1, 1, 2, -1, -1, 5, -1]
    assert lists.other_namers.tolist() == [0, 0, 0, 0]  # 0 and 3 name 2 only because 2 named them
    assert Lists.of(np.array([[1, 2], [0, 2], [0, 2]]), 3).other_namers.tolist() == [1]


def test_whom_a_person_named_does_not_change_their_chance(traced, model):
    person = int(traced.namings[-1, 0])
    results = traced.results.copy()
    results[person] = -1
    hidden = traced.with_results(results)
    without = replace(hidden, contacts=hidden.contacts[hidden.contacts[:, 0] != person])
    assert len(without.contacts) < len(hidden.contacts)
    chances = [afeg.recommend(survey, model).probabilities[person] for survey in (hidden, without)]
    assert chances[0] == pytest.approx(chances[1], abs=1e-12)


@pytest.mark.parametrize("accuracy", [(1, 1), (0.8, 0.9)])
def test_the_chances_match_enumeration(accuracy):
    model = afeg.TracedModel([-1.0, 0.4, 0.7], 1.3)
    pairs, results = [[0, 2], [0, 3], [0, 4], [1, 4], [1, 5], [2, 6]], [1, 1, 1, 0, -1, -1, -1]
    survey = afeg.Survey.from_arrays(pairs, results, design="traced")
    values, log_weights = model.levels
    logits = -1 + 0.4 * np.log(3) + np.array([0, 0, 0.7 * np.log(2)])
    says = np.array([[accuracy[1], 1 - accuracy[1]], [1 - accuracy[0], accuracy[0]]])
    totals = np.zeros(2)
    for (value, log_weight), labels in itertools.product(
        zip(values, log_weights, strict=True), itertools.product((0, 1), repeat=3)
    ):
        chances = expit((2 * np.array(labels) - 1) * (logits + 1.3 * value))
        totals[labels[2]] += np.exp(log_weight) * chances.prod() * says[labels[0], 1] * says[labels[1], 0]
    worklist = afeg.recommend(survey, model, sensitivity=accuracy[0], specificity=accuracy[1])
    assert worklist.probabilities[4] == pytest.approx(totals[1] / totals.sum(), abs=1e-6)
    assert sorted(worklist.people) == [4, 5, 6]


def test_a_saved_model_keeps_its_design_its_test_and_its_numbers(traced, tmp_path):
    model = afeg.fit(traced, penalty=1, sensitivity=0.9, specificity=0.98)
    model.save(tmp_path / "m.json")
    stored, loaded = json.loads((tmp_path / "m.json").read_text()), afeg.Model.load(tmp_path / "m.json")
    assert [stored[key] for key in ("format_version", "design", "sensitivity", "specificity")] == [
        3,
        "traced",
        0.9,
        0.98,
    ]
    assert loaded.to_json() == model.to_json()
    told = afeg.recommend(traced, model, sensitivity=0.9, specificity=0.98)
    assert (
        afeg.recommend(traced, loaded).entries == told.entries != afeg.recommend(traced, loaded, sensitivity=1).entries
    )


@pytest.mark.parametrize(
    "damage",
    [
        {"sigma": -1},
        {"coefficients": [0.0]},
        {"pairs": [[0, 9]]},
        {"curves": [{"side": "person", "column": 1, "knots": [1, 0, 2]}]},
        {"design": "other"},
        {"design": []},
        {"sensitivity": 7},
    ],
    ids=str,
)
def test_a_damaged_file_says_so(model, write, damage):
    with pytest.raises(afeg.AfegError, match="damaged"):
        afeg.Model.load(write("m.json", json.dumps(json.loads(model.to_json()) | damage)))


def test_a_fit_needs_both_results_among_the_named(traced):
    only_cases = traced.with_results(np.where(np.arange(len(traced)) < 150, 1, -1))
    with pytest.raises(afeg.AfegError, match=r"no results to fit on \(0 named people tested\).*prevalence="):
        afeg.fit(only_cases)


def test_a_fit_on_a_handful_or_on_noise_says_so():
    with pytest.warns(afeg.FitWarning) as caught:
        afeg.fit(afeg.demo_tracing(2, 1, 6, generations=1))
    assert caught[0].message.note.code == "few-named-results"
    noise = (afeg.demo_tracing(seed, 1, 300, sigma=0, exposure_odds=1, age_odds=1) for seed in range(6))
    with pytest.warns(afeg.FitWarning):
        doubts = [afeg.fit(survey).summary.warnings for survey in noise]
    assert sum(bool(noted(own, "no-better-than-chance")) for own in doubts) >= 4


def test_the_day_one_model_gives_the_assumed_chance():
    survey = afeg.demo_tracing(tested=0, cases=20)
    worklist = afeg.recommend(survey, afeg.assumed_model(survey, 0.05, 19))
    assert_allclose(worklist.probabilities[20:], 0.5)
    namer_of = dict(survey.namings[:, ::-1].tolist())
    assert np.bincount(survey.namings[:, 0])[namer_of[worklist.people[0]]] >= 12  # a long list is worth a look


def test_a_traced_model_file_of_format_2_opens_whole():
    fixtures = Path(__file__).parents[2] / "fixtures"
    model, stored = afeg.Model.load(fixtures / "traced-model-2.json"), (fixtures / "traced-model-2.json").read_text()
    assert model.sensitivity == 0.95
    assert [vars(effect) for effect in model.effects] == json.loads(stored)["summary"]["effects"]
    assert model.covariance.tolist() == json.loads(stored)["covariance"]
    survey = afeg.read_survey(fixtures / "traced-people.csv", fixtures / "traced-contacts.csv", model=model)
    expected = json.loads((fixtures / "traced-expected.json").read_text())["probabilities"]
    chances = afeg.recommend(survey, model).probabilities
    assert_allclose(chances, expected, atol=0.02)  # they came from nine levels, whose error is now corrected
    lists, says = survey.lists, afeg.confusion_of(model.sensitivity, model.specificity)
    for number in range(lists.numbers.max() + 1):
        members = lists.members[lists.numbers == number]
        each = expit(model.log_odds(survey)[lists.numbers == number, None] + model.sigma * FINE)
        results = survey.results[members]
        likelihoods = says[0, results, None] * (1 - each) + says[1, results, None] * each
        posterior = FINE_WEIGHTS * likelihoods[results >= 0].prod(axis=0)
        assert_allclose(chances[members[results < 0]], each[results < 0] @ posterior / posterior.sum(), atol=1e-4)
    coarse = json.loads(stored)
    assert (model.coefficients.tolist(), model.sigma) == (coarse["coefficients"], coarse["sigma"])


def test_a_saved_model_warns_of_data_unlike_its_own(traced, model):
    old = replace(traced, attributes=traced.attributes.assign(age=np.where(traced.results < 0, 999.0, 30)))
    assert noted(afeg.recommend(old, model).doubts, "outlier", column="age")
    pairs = np.stack((np.zeros(400, int), np.arange(1, 401)), axis=1)
    crowd = afeg.Survey.from_arrays(
        pairs,
        [1] + [-1] * 400,
        traced.attributes[:401],
        contact_covariates=traced.naming_attributes[:400],
        design="traced",
    )
    assert noted(afeg.recommend(crowd, model).doubts, "larger-hubs", most=400)
    assert afeg.recommend(traced, model).doubts == ()
