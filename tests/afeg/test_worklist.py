"""Each constraint changes the ranking as it should."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afeg
from tests.notes import noted
from tests.reference import every_labelling

# Risk is each person's own log-odds, and contacts say nothing, so the right order is plain to see.
OWN_RISK = afeg.Model.from_theta([0, 0, 0, 1], [0] * 9, covariates=["risk"])


def survey_of(contacts, results, risk, declined=(), **columns):
    survey = afeg.Survey.from_arrays(contacts, results, pd.DataFrame({"risk": risk, **columns}))
    return replace(survey, declined=np.isin(np.arange(len(survey)), declined))


def listed(survey, model=OWN_RISK, **options):
    return afeg.recommend(survey, model, **options).people.tolist()


def test_a_larger_budget_favours_the_person_who_leads_to_others():
    survey = survey_of([[0, 1], [0, 2], [2, 3], [2, 4], [2, 5]], [1] + [-1] * 5, [0, 0.5, -2, 3, 3, 3])
    assert listed(survey, budget=1) == [1]
    assert listed(survey, budget=2) == [1, 2]
    first, second = afeg.recommend(survey, OWN_RISK, budget=50).entries
    assert first.reason == "Contact of 0 (positive). Testing them also opens the way to 3 others."
    assert (first.id, second.onward, second.reason) == ("2", 0, "Contact of 0 (positive).")


def test_a_batch_does_not_spend_two_tests_on_doors_to_the_same_people():
    survey = survey_of([[0, 1], [0, 2], [0, 3], [1, 4], [2, 4], [4, 5]], [1] + [-1] * 5, [0, -2, -2.1, -0.5, 4, 4])
    assert listed(survey, top=2) == [1, 2]
    assert listed(survey, batch=2) == [1, 3]


def test_with_an_imperfect_test_posteriors_equal_enumeration():
    survey = afeg.Survey.from_arrays([[0, 1], [1, 2], [0, 2], [2, 3], [3, 4]], [1, -1, 0, -1, 1])
    model = afeg.Model.from_prevalence(0.2, 8)
    worlds, chances = every_labelling(model.mrf(survey))
    chances = chances * np.where(worlds[:, [0, 4]], 0.7, 0.05).prod(axis=1) * np.where(worlds[:, 2], 0.3, 0.95)
    worklist = afeg.recommend(survey, model, sensitivity=0.7, specificity=0.95)
    assert_allclose(worklist.probabilities, chances @ worlds / chances.sum(), atol=1e-12)


def test_an_insensitive_test_keeps_suspicion_on_a_negatives_contacts():
    """Person 4's only contact tested negative, but has three positive contacts. Person 5 has none."""
    survey = afeg.Survey.from_arrays([[0, 3], [1, 3], [2, 3], [3, 4]], [1, 1, 1, 0, -1, -1])
    model = afeg.Model.from_prevalence(0.1, 10)
    assert listed(survey, model) == [5, 4]
    assert listed(survey, model, sensitivity=0.6) == [4, 5]


def test_someone_who_declined_is_never_listed_says_nothing_and_opens_nobody():
    survey = survey_of([[0, 1], [1, 2], [0, 3]], [1, -1, -1, -1], [0, 3, 3, 0], declined=[1])
    worklist = afeg.recommend(survey, OWN_RISK)
    assert worklist.people.tolist() == [3]
    assert noted(worklist, "people-cut-off", people=1, waits=False)
    model, willing = afeg.Model.from_prevalence(0.1, 5), replace(survey, declined=np.zeros(4, bool))
    assert_allclose(afeg.recommend(survey, model).probabilities, afeg.recommend(willing, model).probabilities)


def test_if_a_root_declines_the_next_best_takes_over():
    star = [[0, 1], [0, 2], [0, 3]], [-1] * 4, [3, 0, 1, 0]
    assert listed(survey_of(*star)) == [0]
    assert listed(survey_of(*star, declined=[0])) == [2]


def test_a_weight_favours_a_group_and_by_reports_it():
    survey = survey_of([], [-1] * 4, [1, 0.5, 0, 0], priority=[1, None, 3, 3], area=list("aabb"))
    assert listed(survey, top=2) == [0, 1]
    worklist = afeg.recommend(survey, OWN_RISK, top=2, weight="priority", by="area")
    assert worklist.people.tolist() == [2, 3]
    assert worklist.groups[1] == {"group": "b", "share_of_people": 0.5, "share_of_tests": 1, "share_of_positives": 1}
    with pytest.raises(ValueError, match='weight column "area" holds "a"'):
        listed(survey, weight="area")


def test_a_weight_does_not_pay_for_false_positives():
    survey = survey_of([], [-1] * 2, [-3, -5], priority=[1, 2])
    entries = afeg.recommend(survey, OWN_RISK, weight="priority", specificity=0.9).entries
    assert [entry.id for entry in entries] == ["0", "1"]
    assert [entry.index for entry in entries] == pytest.approx([100 / (1 + np.exp(3)), 200 / (1 + np.exp(5))])


def test_a_random_choice_does_not_claim_to_be_ranked_on_risk():
    entry = afeg.recommend(survey_of([], [-1], [0]), OWN_RISK, policy="random").entries[0]
    assert entry.reason == "No recorded contacts. Chosen at random."


def test_an_approximate_answer_says_so():
    survey = afeg.Survey.from_arrays([[0, 1], [1, 2], [0, 2]], [-1] * 4)
    worklist = afeg.recommend(survey, afeg.Model.from_prevalence(0.1, 3), backend="loopy-bp")
    assert [entry.exact for entry in worklist.entries] == [False, True]
    assert noted(worklist, "chances-approximate", people=3)


def test_a_reason_mentions_a_large_number_of_contacts():
    survey = survey_of([[0, other] for other in range(1, 13)], [-1, 0] + [-1] * 11, [0] * 13)
    assert (
        afeg.recommend(survey, OWN_RISK)
        .entries[0]
        .reason.startswith("Contact of 1 (negative). Has 12 contacts in all.")
    )


def test_chances_in_a_crowd_come_with_a_caution():
    survey = afeg.Survey.from_arrays([[0, leaf] for leaf in range(1, 61)], [-1] + [1] * 60)
    assert noted(afeg.recommend(survey, afeg.Model.from_prevalence(0.1, 3)), "many-contacts", people=1)
