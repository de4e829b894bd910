from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from afeg.evaluation.prediction import leave_one_out
from tests.notes import noted
from tests.shared_data import shared


@pytest.fixture(scope="module")
def finished():
    return afeg.demo_survey(tested=0.95, people=240)


def test_a_folds_own_results_cannot_change_the_model_that_scores_it(finished):
    before = afeg.evaluate(finished, ["greedy"], splits=1)
    held = (before.folds[0] == 0) & (finished.results >= 0)
    attributes = finished.attributes.copy()
    attributes.loc[held, ["age", "district"]] = 500.0, "Elsewhere"
    changed = replace(
        finished.with_results(np.where(held, 1 - finished.results, finished.results)), attributes=attributes
    )
    after = afeg.evaluate(changed, ["greedy"], splits=1)
    assert (after.folds == before.folds).all()
    assert [a.to_json() == b.to_json() for a, b in zip(after.models[0], before.models[0], strict=True)] == [True] + [
        False
    ] * 4


def test_whole_components_are_held_out_and_every_result_is_replayed(finished):
    found = afeg.evaluate(finished, ["random", "replan"], splits=2, penalty=1, budget=40, batch=10, by="district")
    assert (found.folds[:, finished.contacts[:, 0]] == found.folds[:, finished.contacts[:, 1]]).all()
    replan, positives = found.policies["replan"], finished.counts["positive"]
    assert (len(replan.found), replan.found[-1]) == (228, positives)
    assert replan.discounted == pytest.approx(np.diff(replan.found, prepend=0) @ 0.975 ** np.arange(228))
    assert replan.share_found[25].mean == pytest.approx(replan.found[56] / positives)
    assert replan.found_in_budget.mean == replan.found[39] > found.policies["random"].found[39]
    assert (
        replan.found_high[int(replan.tests_for_80.low) - 1]
        >= 0.8 * positives
        > replan.found_high[int(replan.tests_for_80.low) - 2]
    )
    unbatched = afeg.evaluate(finished, ["replan"], splits=2, penalty=1, budget=40).policies["replan"]
    assert replan.batch_cost == pytest.approx(1 - replan.discounted / unbatched.discounted)
    assert sum(row["share_of_tests"] for row in replan.groups) == pytest.approx(1)
    assert noted(found, "untested-not-scored", people=12)


def test_a_survey_of_one_component_is_cut_into_even_folds():
    survey = afeg.Survey.from_arrays(afeg.random_tree(400, 0, 20), np.random.default_rng(0).random(400) < 0.3)
    found = afeg.evaluate(survey, ["gittins"], splits=1)
    assert np.ptp(np.bincount(found.folds[0])) <= 20
    assert (found.folds[0][survey.contacts[:, 0]] != found.folds[0][survey.contacts[:, 1]]).mean() < 0.25
    assert noted(found, "components-cut")


@pytest.mark.parametrize("confusion", [None, afeg.confusion_of(0.8, 1.0)])
def test_each_result_is_predicted_from_all_the_others(confusion):
    mrf, results = afeg.random_instance(12, 1, 4), np.array([1, -1, 0, 0, -1, 1, 0, -1, 1, 0, 0, 1])
    problem, truth = afeg.Problem(afeg.JunctionTree(mrf), confusion=confusion), afeg.Enumeration(mrf)
    known = {node: problem.finding(result) for node, result in enumerate(results) if result >= 0}
    expected = [truth.marginals({k: v for k, v in known.items() if k != node})[node, 1] for node in known]
    assert_allclose(leave_one_out(problem, results), np.multiply(expected, 1 if confusion is None else 0.8), atol=1e-12)


def test_simulated_results_are_labelled_as_the_models_opinion(campaign, fitted):
    found = afeg.evaluate(campaign, ["gittins"], model=fitted, simulate=True, runs=400)
    assert "model's own opinion" in found.finding
    assert found.log_loss is None
    assert found.positives == pytest.approx(240 * found.predicted_prevalence, rel=0.05)


def real(name, **options):
    return afeg.read_survey(shared(f"data/{name}/people.csv"), shared(f"data/{name}/contacts.csv"), **options)


@pytest.mark.parametrize("seed", range(2))
def test_replan_and_its_chances_hold_up_on_vo_and_the_leak_is_named(seed):
    found = afeg.evaluate(real("vo"), ["replan"], seed=seed)
    assert found.policies["replan"].discounted >= 42
    assert found.log_loss <= 0.095
    assert 0.03 <= found.predicted_prevalence <= 0.05
    assert '"reported"' in found.doubts[0]
    assert found.without_leak.policies["replan"].share_found[25].mean < 0.6


def test_the_likelihood_is_calibrated_on_vo():
    found = afeg.evaluate(real("vo"), ["gittins"], method="likelihood")
    assert found.log_loss <= 0.11
    assert 0.03 <= found.predicted_prevalence <= 0.05


def test_the_fit_holds_up_on_hong_kong_households():
    assert afeg.evaluate(real("hk-flu", design="survey"), ["gittins"]).log_loss <= 0.33


def test_a_formula_is_what_every_fold_fits():
    survey, spec = afeg.demo_survey(people=200, tested=1), afeg.Formula("age")
    evaluation = afeg.evaluate(survey, ["greedy"], spec=spec, splits=1, folds=2)
    for model in evaluation.models[0]:
        assert model.table().query("part == 'people'").term.tolist() == ["Intercept", "age"]
    with pytest.raises(afeg.AfegError, match="one of the two"):
        afeg.evaluate(survey, spec=spec, model=evaluation.models[0][0])


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
def test_more_than_two_labels_make_a_problem_with_a_reward_for_each_but_no_evaluation():
    survey = afeg.Survey.from_arrays([[0, 1], [1, 2]], [0, -1, -1], {"w": [1, 2, 3]}, labels=["none", "old", "new"])

    def potentials(params, survey):
        return params * np.arange(3) * np.ones((3, 1)), np.zeros((2, 3, 3))

    model = afeg.fit(survey.with_results([0, 1, 2]), afeg.Potentials(potentials, 0.0))
    assert afeg.problem_for(survey, model).rewards[1].tolist() == [0, 1, 1]
    assert afeg.problem_for(survey, model, rewards=[0, 1, 5], weight="w").rewards[2].tolist() == [0, 3, 15]
    for refused, message in [({"rewards": [0, 1]}, "one number for each label"), ({"sensitivity": 0.9}, "3 labels")]:
        with pytest.raises(afeg.AfegError, match=message):
            afeg.problem_for(survey, model, **refused)
    with pytest.raises(afeg.AfegError, match="3 labels"):
        afeg.evaluate(survey, model=model)


def own_potentials(params, survey):
    both_positive = params["contact"] * np.array([[0, 0], [0, 1]])
    return params["base"] * np.arange(2) * np.ones((len(survey), 1)), both_positive * np.ones(
        (len(survey.contacts), 1, 1)
    )


def test_a_model_of_ones_own_scores_as_the_formula_that_says_the_same():
    survey, options = afeg.demo_survey(people=200, tested=1), {"splits": 1, "folds": 2, "penalty": 0}
    specs = afeg.Potentials(own_potentials, {"base": 0.0, "contact": 0.0}), afeg.Formula("1")
    own, formula = (afeg.evaluate(survey, ["greedy"], spec=spec, **options) for spec in specs)
    assert own.log_loss == pytest.approx(formula.log_loss, abs=1e-4)


def test_a_model_that_cannot_reach_the_workers_is_refused_with_a_remedy():
    spec = afeg.Potentials(lambda params, survey: own_potentials(params, survey), {"base": 0.0, "contact": 0.0})
    with afeg.executor_for(2) as executor, pytest.raises(afeg.AfegError, match="top level of a module"):
        afeg.evaluate(afeg.demo_survey(people=200, tested=1), spec=spec, splits=1, folds=2, executor=executor)
