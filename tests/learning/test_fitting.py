import warnings
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import afeg
from benchmarks.fitting import COUPLING, partly_tested, simulated
from tests.notes import noted, warned
from tests.reference import MinimalBackend, flip_features


def test_the_gradient_is_the_papers_closed_form():
    survey, rng = simulated(40, 2, 0)[0], np.random.default_rng(0)
    theta, changes = rng.normal(size=20), flip_features(survey.covariates.to_numpy(), survey.contacts, survey.results)
    fields = [afeg.Model.from_theta(unit[:6], unit[6:]).mrf(survey) for unit in np.eye(20)]
    unary, pairwise = (np.stack([getattr(mrf, name) for mrf in fields], axis=-1) for name in ("unary", "pairwise"))
    field = afeg.DifferentiableMRF(fields[0])
    with jax.enable_x64(True):
        gradient = jax.grad(lambda at: field.pseudo_log_likelihood(unary @ at, pairwise @ at, survey.results))(theta)
    assert_allclose(gradient, (survey.results - expit(changes @ theta)) @ changes, atol=1e-11)


def test_the_unpenalised_fit_equals_scikit_learns_and_has_the_smallest_norm():
    survey, _ = simulated(600, 2, 1)
    model = afeg.fit(survey, method="pseudo-likelihood", penalty=0)
    changes, theta = (
        flip_features(model.encode(survey), survey.contacts, survey.results),
        np.append(model.theta1, model.theta2),
    )
    peer = LogisticRegression(C=1e300, fit_intercept=False, solver="newton-cg", tol=1e-12).fit(changes, survey.results)
    assert_allclose(expit(changes @ theta), peer.predict_proba(changes)[:, 1], atol=1e-7)
    assert_allclose(theta, np.linalg.lstsq(changes, changes @ theta)[0], atol=1e-9)


def test_known_parameters_are_recovered_from_a_large_survey():
    survey, truth = simulated(60_000, 2, 2)
    model = afeg.fit(survey, penalty=0)
    errors = np.abs(model.coefficients - truth.coefficients)
    assert errors.max() < 0.12
    assert (errors < 4 * np.sqrt(np.diag(model.covariance))).all()


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
def test_after_frontier_testing_the_likelihood_recovers_effects_better():
    errors = {"likelihood": 0.0, "pseudo-likelihood": 0.0}
    for seed in range(6):
        survey, truth = simulated(2000, 2, seed)
        survey = partly_tested(survey, truth, 0.3)
        for method in errors:
            found = [effect.odds_ratio for effect in afeg.fit(survey, method=method, penalty=1).effects]
            errors[method] += ((np.log(found) - (COUPLING, -0.3, 0.7, -0.7)) ** 2).sum()
    assert errors["likelihood"] < errors["pseudo-likelihood"]


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
@pytest.mark.parametrize(("group", "method"), [(8, "resampled components"), (1000, "covariance between neighbours")])
def test_intervals_cover_the_true_contact_effect(group, method):
    fits = [afeg.fit(simulated(1000, 2, seed, group)[0], method="pseudo", penalty=1) for seed in range(100)]
    assert np.mean([model.summary.intervals == method for model in fits]) > 0.9
    assert 0.90 <= np.mean([m.effects[0].low <= np.exp(COUPLING) <= m.effects[0].high for m in fits]) <= 0.98


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
def test_the_likelihood_takes_any_backend():
    survey = afeg.Survey.from_arrays(afeg.random_tree(8, 0, extra_edges=3), [1, 1, 0, -1, 0, -1, 0, 1])
    plug_in = type("Exact", (MinimalBackend,), {"exact": True})
    fits = [afeg.fit(survey, method="likelihood", penalty=1, backend=b) for b in ("junction-tree", plug_in)]
    assert_allclose(fits[0].coefficients, fits[1].coefficients, atol=1e-6)
    with warned(afeg.FitWarning, "approximate-likelihood"):
        assert not afeg.fit(survey, method="likelihood", penalty=1, backend="loopy-bp").summary.exact


def test_auto_takes_the_likelihood_and_says_when_a_backend_is_of_no_use(campaign, fitted):
    assert (fitted.summary.method, fitted.summary.converged, fitted.summary.exact) == ("likelihood", True, True)
    with warned(afeg.FitWarning, "backend-replaced"):
        model = afeg.fit(campaign, penalty=1, backend=partial(afeg.JunctionTree, memory_limit=1))
    assert_allclose(model.coefficients, fitted.coefficients)


def test_allowing_for_missed_positives_recovers_the_true_prevalence():
    survey, _ = simulated(4000, 2, 0)
    missed = np.random.default_rng(0).random(4000) < 0.4
    model = afeg.fit(survey.with_results(survey.results * ~missed), sensitivity=0.6, penalty=1)
    assert afeg.JunctionTree(model.mrf(survey)).marginals()[:, 1].mean() == pytest.approx(
        survey.results.mean(), abs=0.02
    )


def test_the_automatic_penalty_follows_the_data():
    rng = np.random.default_rng(0)
    survey, _ = simulated(1000, 12, 0)
    theta2 = np.append([0, 0.9, -0.3, 0], rng.normal(0, 0.6, 60))
    rich = afeg.Model.from_theta(np.append([0, -1], rng.normal(0, 1.5, 24)), theta2).mrf(survey)
    weak, strong = afeg.fit(survey.with_results(afeg.JunctionTree(rich).sample(1, 0)[0])), afeg.fit(survey)
    assert weak.summary.penalty.interactions < 1 <= strong.summary.penalty.interactions


def awkward(cause):
    survey, rng = simulated(120, 2, 0)[0], np.random.default_rng(0)
    table = {
        "separation": survey.covariates.assign(leak=survey.results),
        "Constant": survey.covariates.assign(flat=3.0),
        "Duplicate": survey.covariates.assign(twin=survey.covariates.c0),
        "more parameters": pd.DataFrame(rng.normal(size=(120, 40))),
    }[cause]
    return afeg.Survey.from_arrays(survey.contacts, survey.results, table)


@pytest.mark.parametrize("cause", ["separation", "Constant", "Duplicate", "more parameters"])
def test_awkward_data_fit_by_default_and_are_named_without_a_penalty(cause):
    with warnings.catch_warnings():
        warnings.simplefilter("error", afeg.FitWarning)
        model = afeg.fit(awkward(cause))
    assert model.summary.converged
    assert np.abs(model.coefficients).max() < 20
    with pytest.warns(afeg.FitWarning) as caught:
        unpenalised = afeg.fit(awkward(cause), penalty=0)
    assert noted(
        [own.message.note for own in caught], "not-identified" if cause in ("Constant", "Duplicate") else "separated"
    )
    if cause == "separation":
        assert unpenalised.effects[-1].high / unpenalised.effects[-1].low > 1000


@pytest.mark.parametrize(
    ("results", "message"), [([0, 0, -1], "no positives"), ([1, 1, -1], "no negatives"), ([-1] * 3, "no results")]
)
def test_there_must_be_something_to_fit_on(results, message):
    with pytest.raises(ValueError, match=f"{message}.*prevalence="):
        afeg.fit(afeg.Survey.from_arrays([[0, 1]], results))


def test_the_units_of_a_number_do_not_matter_and_globals_are_left_alone(campaign, fitted):
    state, filters = np.random.get_state()[1].copy(), list(warnings.filters)
    rescaled = afeg.Survey.from_arrays(
        campaign.contacts, campaign.results, campaign.covariates.assign(age=lambda t: 1e6 + 365 * t.age)
    )
    assert_allclose(afeg.fit(rescaled, penalty=1).coefficients, fitted.coefficients, atol=1e-5)
    assert (np.random.get_state()[1] == state).all()
    assert warnings.filters == filters
    assert not jax.config.jax_enable_x64
