"""A saved model as the prior of a fit, and the policy that refits as it tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from runtime.notes import codes
from tests.learning.test_own_models import SPEC, TRUTH
from tests.learning.test_own_models import simulated as households

SURVEY, TRACED = afeg.demo_survey(people=1000, tested=0.8), afeg.demo_tracing(cases=150, tested=1)
FORMULAS = [(SURVEY, afeg.Formula("age + sex")), (TRACED, afeg.Formula("age", "exposure"))]


def given(survey):
    return survey.lists.given if survey.design == "traced" else np.zeros(len(survey), bool)


def keeping(survey, people):
    return survey.with_results(np.where(people | given(survey), survey.results, -1))


def halves(survey):
    components = afeg.Model.from_prevalence(0.1, 2).mrf(survey).graph.components
    return survey.subset(components % 2 == 0), survey.subset(components % 2 == 1)


@pytest.mark.parametrize(("survey", "spec"), [*FORMULAS, (households(SPEC, TRUTH, 300, 0.8), SPEC)])
def test_with_no_drift_two_halves_in_turn_give_the_fit_of_the_whole(survey, spec):
    first, second = halves(survey)
    whole = afeg.fit(survey, spec, penalty=0).table().query("~part.str.startswith('naming')")
    in_turn = afeg.fit(second, prior=afeg.Prior(afeg.fit(first, spec, penalty=0), drift=0))
    table = in_turn.table().loc[whole.index]
    assert (np.abs(table.estimate - whole.estimate) < 0.3 * whole.std_error).all()
    assert_allclose(table.std_error, whole.std_error, rtol=0.1)
    assert ("p_value" in in_turn.table(), in_turn.summary.warnings) == (False, ())


@pytest.mark.parametrize(("survey", "spec"), FORMULAS)
def test_a_very_large_drift_gives_the_unpenalised_fit(survey, spec):
    first, second = halves(survey)
    loose = afeg.fit(second, prior=afeg.Prior(afeg.fit(first, spec), drift=1e4)).table()
    plain = afeg.fit(second, spec, penalty=0).table()
    assert_allclose(loose[["estimate", "std_error"]], plain[["estimate", "std_error"]], atol=1e-4, rtol=2e-3)


@pytest.mark.parametrize("survey", [SURVEY, TRACED], ids=["survey", "traced"])
def test_with_no_results_the_prior_stands_and_negatives_lower_it(survey, tmp_path):
    first, second = halves(survey)
    saved = afeg.fit(first, sensitivity=0.9)
    model = afeg.fit(keeping(second, False), prior=saved)
    table = model.table().dropna(subset="prior")
    assert_allclose(table.estimate, saved.table().estimate, atol=1e-8)
    assert (table.std_error >= saved.table().std_error).all()
    assert_allclose(*([effect.odds_ratio for effect in own] for own in (model.effects, model.summary.prior_effects)))
    assert (model.sensitivity, model.summary.warnings) == (0.9, ())

    lowered = afeg.fit(keeping(second, (second.results == 0) & (np.arange(len(second)) % 4 == 0)), prior=saved)
    chances = [afeg.oracle_for(own.mrf(second)).marginals()[: len(second), 1] for own in (saved, lowered)]
    assert chances[1][~given(second)].mean() < chances[0][~given(second)].mean() / 2
    lowered.save(tmp_path / "model.json")
    assert afeg.Model.load(tmp_path / "model.json").table().equals(lowered.table())


def test_the_drift_adds_the_stated_deviations():
    first, second = halves(TRACED)
    saved = afeg.fit(first, afeg.Formula("1"))
    before, after = saved.table(), afeg.fit(keeping(second, False), prior=afeg.Prior(saved, 2)).table()
    assert_allclose((after.std_error**2 - before.std_error**2)[:2], [2**2, (2 * 0.5 * saved.sigma) ** 2], rtol=1e-4)


def test_an_assumed_model_gains_the_columns_and_a_column_that_is_lacking_counts_as_average():
    learnt = afeg.fit(SURVEY, prior=afeg.Model.from_prevalence(0.02, 1.5))
    assert learnt.encoding.names == SURVEY.covariate_names
    assert learnt.effects[0].odds_ratio == pytest.approx(afeg.fit(SURVEY).effects[0].odds_ratio, rel=0.3)

    saved = afeg.fit(SURVEY, afeg.Formula("age"))
    bare = afeg.Survey.from_arrays([], [-1, -1], design="survey")
    intercept, slope, _ = saved.table().estimate
    unary = afeg.fit(bare, prior=saved).mrf_and_notes(bare)[0].unary
    assert_allclose(unary[:, 1], intercept + slope * SURVEY.attributes.age.mean(), atol=0.01)


def test_results_that_would_count_twice_are_named():
    saved = afeg.fit(keeping(SURVEY, np.arange(len(SURVEY)) % 2 == 0))
    with pytest.warns(afeg.FitWarning):
        assert codes(afeg.fit(SURVEY, prior=saved).summary.warnings) == ["prior-counted-twice"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"spec": afeg.Formula("age")}, "own terms"), ({"method": "pseudo"}, "likelihood"), ({"prior": "a.json"}, "str")],
)
def test_what_cannot_go_with_a_prior_is_refused(options, message):
    with pytest.raises(afeg.AfegError, match=message):
        afeg.fit(SURVEY, **{"prior": afeg.Model.from_prevalence(0.1, 2)} | options)


@pytest.mark.parametrize("survey", [halves(SURVEY)[0], halves(TRACED)[0]], ids=["survey", "traced"])
def test_refitting_plays_as_its_policy_would_after_a_fit_on_the_results_so_far(survey):
    guess, fresh = afeg.assumed_model(survey, 0.02, 1.5), keeping(survey, False)
    problem, world = afeg.problem_for(fresh, guess), np.maximum(survey.results, 0)
    orders = []
    for shown in (survey, fresh):  # it never reads the survey's own results
        policy, results = afeg.Refitting(problem, shown, guess, policy="greedy", every=25), {}
        while len(results) < 55:
            node = policy.choose(results)
            results[node] = int(world[node])
        orders.append(list(results))
    assert orders[0] == orders[1]

    if survey.design == "survey":
        order, seen = orders[0], {node: results[node] for node in orders[0][:50]}
        assert order[:25] == afeg.replay(afeg.Greedy(problem), world).order[:25].tolist()
        model = afeg.fit(survey.with_results([seen.get(node, -1) for node in range(len(survey))]), prior=guess)
        chances = afeg.JunctionTree(model.mrf(survey)).marginals(seen)[:, 1]
        assert chances[order[50]] > chances[problem.frontier(seen)].max() - 0.01


def test_refitting_finds_more_than_a_model_that_misses_a_strong_column():
    rng = np.random.default_rng(0)
    risk = rng.normal(size=400)
    survey = afeg.Survey.from_arrays([], rng.logistic(size=400) < 2 * risk - 2, {"risk": risk}, design="survey")
    guess = afeg.Model.from_prevalence(0.2, 2)
    found = afeg.evaluate(survey, ["replan", "refitting"], model=guess).policies
    assert found["refitting"].discounted > 1.5 * found["replan"].discounted


def test_held_out_refitting_learns_nothing_from_noise():
    rng = np.random.default_rng(0)
    survey = afeg.Survey.from_arrays([], rng.random(150) < 0.3, rng.normal(size=(150, 6)), design="survey")
    lead = afeg.evaluate(survey, ["random", "refitting"], folds=2, splits=1).differences[0]
    assert lead.low < 0


def test_the_commands_take_a_prior(command, tmp_path):
    first, second = halves(TRACED)
    afeg.fit(first).save(prior := tmp_path / "prior.json")
    files = [tmp_path / "people.csv", tmp_path / "contacts.csv"]
    for table, path in zip(afeg.survey_tables(keeping(second, False)), files, strict=True):
        table.to_csv(path, index=False)
    assert "Change" in command("fit", *files, "--prior", prior).stdout
    assert {row["change"] == pytest.approx(0) for row in command.json("fit", *files, "--prior", prior)["table"]} == {1}
    learnt, fixed = (command.json("next", *files, *flags)["next"] for flags in (["--prior", prior], ["--model", prior]))
    assert [row["id"] for row in learnt[:5]] == [row["id"] for row in fixed[:5]]
    assert command.json("evaluate", *files, "--prior", prior, "--simulate", "--runs", 2, "--policies", "greedy")
    assert "--prior" in command.error("next", *files, "--drift", 2)
    assert "input" in command.error("fit", *files, "--prior", prior, "-o", prior)


def test_drift_in_the_length_of_lists_does_not_shift_everyone():
    first, second = halves(TRACED)
    fits = [afeg.fit(keeping(second, False), prior=afeg.Prior(afeg.fit(first), drift)) for drift in (0, 1)]
    means = [[drawn.log_odds(second).mean() for drawn in model.draws(300)] for model in fits]
    assert np.var(means[1]) - np.var(means[0]) == pytest.approx(1, abs=0.25)
