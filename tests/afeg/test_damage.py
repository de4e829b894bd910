import numpy as np
import pytest
from numpy.testing import assert_array_equal

import afeg
from afeg.experiments.networks import simulated_trees
from afeg.simulated.damage import (
    drop_contacts,
    misread_results,
    mistake_contacts,
    redraw_results,
    shift_prevalence,
    shrink_survey,
)

DAMAGES = {
    "drop": lambda survey, seed: drop_contacts(survey, 0.3, seed),
    "mistake": lambda survey, seed: mistake_contacts(survey, 0.3, seed),
    "misread": lambda survey, seed: misread_results(survey, 0.7, 0.9, seed),
    "shrink": lambda survey, seed: shrink_survey(survey, 100, seed),
    "redraw": lambda survey, seed: redraw_results(survey, model_for(survey), seed),
}


@pytest.fixture(scope="module")
def trees():
    return simulated_trees(400)


@pytest.fixture(scope="module")
def traced():
    return afeg.demo_tracing(cases=60, tested=0.9)


@pytest.fixture(params=["trees", "traced"])
def either(request):
    return request.getfixturevalue(request.param)


def model_for(survey):
    return afeg.TracedModel.from_chance(0.2) if survey.design == "traced" else afeg.Model.from_prevalence(0.2, 5)


def pairs_of(survey):
    return set(map(frozenset, survey.ids[survey.contacts].tolist()))


def contents(survey):
    return survey.ids.tolist(), survey.results.tolist(), survey.contacts.tolist(), survey.namings.tolist()


def generations(survey):
    return dict(zip(survey.ids, survey.lists.generations, strict=True))


@pytest.mark.parametrize("damage", DAMAGES.values(), ids=DAMAGES)
def test_damage_follows_its_seed_and_leaves_the_survey_alone(either, damage):
    before = contents(either)
    first, again, other = (damage(either, seed) for seed in (1, 1, 2))
    assert contents(first) == contents(again) != contents(other)
    assert contents(either) == before
    assert first.design == either.design


@pytest.mark.parametrize("damage", DAMAGES.values(), ids=DAMAGES)
def test_damage_makes_nobody_a_first_case_or_moves_their_generation(traced, damage):
    assert generations(damage(traced, 0)).items() <= generations(traced).items()


def test_no_damage_changes_nothing(either):
    copies = (
        drop_contacts(either, 0),
        mistake_contacts(either, 0),
        misread_results(either),
        shrink_survey(either, 10**6),
    )
    assert all(contents(copy) == contents(either) for copy in copies)


def test_a_larger_share_drops_the_same_contacts_and_more(trees):
    few, many = drop_contacts(trees, 0.25), drop_contacts(trees, 0.5)
    assert pairs_of(many) < pairs_of(few) < pairs_of(trees)
    assert (len(many), len(many.contacts)) == (400, len(trees.contacts) - round(len(trees.contacts) / 2))


def test_a_contact_that_both_ends_recorded_is_dropped_or_mistaken_whole():
    pairs = np.arange(40).reshape(20, 2)
    twice = afeg.Survey.from_arrays(np.concatenate((pairs, pairs[:, ::-1])), [0, 1] * 20, design="survey")
    assert len(drop_contacts(twice, 0.5).namings) == 20
    assert not pairs_of(mistake_contacts(twice, 1.0)) & pairs_of(twice)


def test_mistakes_have_their_share_and_keep_everyones_number_of_contacts(either):
    mistaken = mistake_contacts(either, 0.4)
    assert len(pairs_of(mistaken) - pairs_of(either)) == pytest.approx(0.4 * len(either.contacts), abs=3)
    assert_array_equal(np.bincount(mistaken.contacts.ravel()), np.bincount(either.contacts.ravel()))
    assert mistaken.naming_attributes.equals(either.naming_attributes)


def test_a_clique_has_no_wrong_person_to_name():
    clique = afeg.Survey.from_arrays(np.transpose(np.triu_indices(5, 1)), [0, 1, 0, 1, 0], design="survey")
    assert pairs_of(mistake_contacts(clique, 1.0)) == pairs_of(clique)


def test_a_test_errs_at_its_rates_and_leaves_the_untested():
    results = misread_results(afeg.Survey.from_arrays([], [1, 0, -1] * 5000), 0.7, 0.9).results.reshape(-1, 3)
    assert results.mean(axis=0) == pytest.approx([0.7, 0.1, -1], abs=0.02)


def test_a_missed_positive_names_nobody(traced):
    misread = misread_results(traced, sensitivity=0.5)
    assert len(misread) < len(traced)
    assert (misread.results[misread.namings[:, 0]] == 1).all()


def test_a_shrunk_survey_of_one_component_is_still_connected():
    whole = afeg.Survey.from_arrays(afeg.random_tree(200, 0, 20), [0, 1] * 100, design="survey")
    counts = shrink_survey(whole, 30).counts
    assert (counts["people"], counts["components"]) == (30, 1)


@pytest.mark.parametrize("odds_ratio", [0.1, 1, 3])
def test_a_shift_multiplies_the_odds_of_the_prevalence(either, odds_ratio):
    model = model_for(either)
    shifted = shift_prevalence(model, either, odds_ratio)
    named = np.unique(either.namings[:, 1]) if either.design == "traced" else np.arange(len(either))
    prevalence = afeg.JunctionTree(shifted.mrf(either)).marginals()[named, 1].mean()
    assert prevalence / (1 - prevalence) == pytest.approx(odds_ratio / 4, rel=0.01)
    assert shifted.coefficients[1:] == pytest.approx(model.coefficients[1:])


def test_redrawn_results_are_simulated_and_only_for_the_tested():
    real = afeg.Survey.from_arrays([], [0, -1] * 200)
    redrawn = redraw_results(real, afeg.Model.from_prevalence(0.5, 2))
    assert_array_equal(redrawn.results < 0, real.results < 0)
    assert redrawn.simulated
    assert 70 < redrawn.counts["positive"] < 130


def test_a_survey_without_contacts_has_none_to_damage():
    alone = afeg.Survey.from_arrays([], [0, 1, -1])
    assert contents(drop_contacts(alone, 1)) == contents(mistake_contacts(alone, 1)) == contents(alone)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda survey: drop_contacts(survey, 20), "give 0.2"),
        (lambda survey: mistake_contacts(survey, float("nan")), "from 0 to 1"),
        (lambda survey: drop_contacts("people.csv", 0.2), "needs a Survey"),
        (lambda survey: misread_results(survey, 0.4, 0.5), "no better than a coin"),
        (lambda survey: shrink_survey(survey, 0), "at least 1"),
        (lambda survey: shift_prevalence(model_for(survey), survey, 0), "halves the odds"),
        (lambda survey: redraw_results(survey, afeg.TracedModel.from_chance(0.1)), 'design is "traced"'),
    ],
)
def test_bad_arguments_are_refused(trees, call, message):
    with pytest.raises(afeg.AfegError, match=message):
        call(trees)
