"""The fitter's derivatives, its ways to the maximum, and what it says that the data cannot tell."""

import warnings
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar
from scipy.special import comb, expit

import afeg
from benchmarks.coverage import simulated_lists
from benchmarks.fitting import COUPLING, simulated
from learning import compiled, estimate
from runtime.notes import codes
from tests.learning.test_own_models import SPEC, TRUTH
from tests.learning.test_own_models import simulated as households

pytestmark = pytest.mark.filterwarnings("ignore::afeg.FitWarning")


@pytest.fixture
def results(monkeypatch):
    """What each call of the fitter found."""
    found, fitter = [], estimate.posterior_mode
    monkeypatch.setattr(estimate, "posterior_mode", lambda *given: found.append(fitter(*given)) or found[-1])
    return found


@pytest.mark.parametrize(
    ("survey", "options"),
    [
        (afeg.demo_survey(people=240), {}),
        (afeg.demo_survey(people=240), {"sensitivity": 0.8, "specificity": 0.95}),
        (afeg.demo_survey(people=240), {"method": "pseudo-likelihood"}),
        (afeg.demo_tracing(cases=60), {}),
        (afeg.demo_tracing(cases=60), {"sensitivity": 0.8, "specificity": 0.95}),
    ],
)
def test_the_information_is_the_rate_at_which_the_gradient_falls(survey, options, results):
    afeg.fit(survey, penalty=1, **options)
    posterior, rng = results[0].posterior, np.random.default_rng(0)
    params = results[0].point.params + rng.normal(0, 0.05, len(results[0].vector))
    information = posterior.information(params)
    for direction in rng.normal(0, 1e-4, (3, len(params))):
        change = posterior.at(params - direction).gradient - posterior.at(params + direction).gradient
        assert_allclose(information @ direction, change / 2, atol=2e-4 * np.abs(change).max())


def assert_same_fit(first, second, within=1e-3):
    first, second = first.table(), second.table()
    assert (np.abs(first.estimate - second.estimate) < within * first.std_error).all()
    assert_allclose(first.std_error, second.std_error, rtol=0.02)


@pytest.mark.parametrize("method", ["likelihood", "pseudo-likelihood"])
def test_batches_of_components_give_the_fit_of_the_whole(method, monkeypatch, results):
    survey = simulated(2000, 2, 0)[0]
    whole = afeg.fit(survey, method=method, penalty=1)
    monkeypatch.setattr("learning.estimators.BATCH_NODES", 400)
    assert_same_fit(whole, afeg.fit(survey, method=method, penalty=1), 0.05)
    assert [len(found.posterior.batches) for found in results] == [1, 5]


@pytest.mark.parametrize(("limit", "value"), [("batches.MOST_ENTRIES", 20_000), ("estimate.MANY_PARAMETERS", 0)])
def test_the_ways_for_large_models_give_the_same_fit(limit, value, campaign, fitted, monkeypatch):
    monkeypatch.setattr(f"learning.{limit}", value)
    assert_same_fit(fitted, afeg.fit(campaign, penalty=1), 0.03)


def test_terms_chosen_on_a_sample_of_many_results_give_nearly_the_same_fit(monkeypatch):
    survey = simulated_lists(1.3, 0)
    whole = afeg.fit(survey, intervals="wald")
    monkeypatch.setattr("learning.models.random_intercept.fitting.ENOUGH_TO_CHOOSE", 3000)
    sampled = afeg.fit(survey, intervals="wald")
    assert sampled.summary.penalty != whole.summary.penalty
    assert sampled.summary.tested == whole.summary.tested
    assert_same_fit(whole, sampled, 0.1)


def test_a_fit_from_an_earlier_one_has_the_same_maximum_and_no_way_to_go(campaign, fitted):
    again = afeg.fit(campaign, penalty=1, start=fitted)
    assert_same_fit(fitted, again)
    assert again.summary.iterations <= 1 < fitted.summary.iterations
    assert_same_fit(fitted, afeg.fit(campaign, penalty=1, start=afeg.perturb(fitted, 0.5)))


def test_a_fit_runs_without_jit():
    homes = households(SPEC, TRUTH, 60, 0.9)
    expected = afeg.fit(homes, SPEC)
    with jax.disable_jit():
        assert_same_fit(expected, afeg.fit(homes, SPEC))


def test_potentials_on_other_data_of_the_same_shapes_are_not_compiled_again(caplog):
    spec = replace(SPEC, log_prior=lambda params: -(params["contact"] ** 2))
    first, second = (households(SPEC, TRUTH, 60, 1, seed=seed) for seed in (1, 2))
    afeg.fit(first, spec)
    with jax.log_compiles():
        shared = afeg.fit(second, spec)
    assert [record.message for record in caplog.records if "XLA compilation" in record.message] == []
    compiled._compile.cache_clear()
    assert_same_fit(shared, afeg.fit(second, spec), 1e-9)


def test_the_pseudo_likelihood_has_no_callback():
    mrf = afeg.random_instance(6, extra_edges=2)
    function = jax.hessian(afeg.DifferentiableMRF(mrf).pseudo_log_likelihood)
    assert "callback" not in str(jax.make_jaxpr(function)(mrf.unary, mrf.pairwise, np.array([0, 1, -1, 1, 0, 0])))


def test_naming_an_approximate_backend_changes_only_the_engine(campaign, fitted):
    model = afeg.fit(campaign, penalty=1, backend="loopy-bp")
    assert (model.summary.method, codes(model.summary.warnings)) == ("likelihood", ["approximate-likelihood"])
    assert abs(np.log(model.effects[0].odds_ratio / fitted.effects[0].odds_ratio)) < 0.2


def test_the_default_fits_intervals_cover_the_contact_effect():
    effects = [afeg.fit(simulated(400, 2, seed)[0]).effects[0] for seed in range(60)]
    assert 0.88 <= np.mean([effect.low < np.exp(COUPLING) < effect.high for effect in effects]) < 1


def lists(count, size, sigma, seed=0):
    rng, namers = np.random.default_rng(seed), np.arange(count).repeat(size)
    results = rng.random(len(namers)) < expit(-1 + sigma * rng.normal(size=count)[namers])
    pairs = np.stack((namers, count + np.arange(len(namers))), axis=1)
    return afeg.Survey.from_arrays(pairs, np.append(np.ones(count), results), design="traced")


@pytest.mark.parametrize(("sigma", "seed"), [(0.0, 1), (0.3, 0), (1.5, 0), (4.0, 0)])
def test_sigmas_interval_is_where_the_profile_deviance_reaches_its_quantile(sigma, seed):
    survey = lists(40, 6, sigma, seed)
    positives, levels = survey.results[40:].reshape(40, 6).sum(axis=1)[:, None], np.linspace(-8, 8, 801)
    weights = np.exp(-(levels**2) / 2)

    def deviance(sigma):
        def at(intercept):
            chances = expit(intercept + sigma * levels)
            return -2 * np.log((chances**positives * (1 - chances) ** (6 - positives)) @ weights).sum()

        return minimize_scalar(at, (-2, 0)).fun

    model = afeg.fit(survey, afeg.Formula("1"), penalty=0)
    for level, quantile in ((0.95, 3.8415), (0.8, 1.6424)):

        def excess(sigma, least=deviance(model.sigma) + quantile):  # noqa: B008
            return deviance(sigma) - least

        expected = brentq(excess, 0, model.sigma) if excess(0) > 0 else 0, brentq(excess, model.sigma, 30)
        assert_allclose(model.table(level).iloc[-1][["low", "high"]].tolist(), expected, atol=0.02, rtol=0.01)


def test_a_list_does_not_pay_for_the_profile(monkeypatch):
    monkeypatch.setattr(estimate.FitResult, "profile", None)
    assert afeg.recommend(afeg.demo_tracing(cases=60)).model.summary.sigma_profile == ()


def doubts(survey, spec=None, **options):
    return {doubt.code: doubt.fields for doubt in afeg.fit(survey, spec, **options).summary.warnings}


@pytest.mark.parametrize("count", [1, 5])
def test_a_few_lists_say_little_of_sigma(count):
    assert doubts(lists(count, 600 // count, 1.5), afeg.Formula("1"))["few-lists"] == {"lists": count}


def couples(**columns):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"age": rng.integers(18, 70, 600), "ward": rng.choice(["east", "north", "west"], 600)})
    results = (rng.random(600) < 0.3).astype(int)
    table = table.assign(result=results).assign(**columns).drop(columns="result")
    return afeg.Survey.from_arrays(np.arange(600).reshape(-1, 2), results, table, design="survey")


@pytest.mark.parametrize("penalty", ["auto", 5, 0])
@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("age + ward", None),
        ("age + I(ward == 'West')", ["I(ward == 'West')"]),
        ("age + born + ward", ["Intercept", "age", "born"]),
        ("age + months + ward", ["age", "months"]),
        ("degree + age", ["Intercept", "degree"]),
        ("cr(age, df=3) + ward", ["Intercept", *(f"cr(age, df=3)[{number}]" for number in (1, 2, 3))]),
        ("cr(age, df=3, constraints='center') + ward", None),
    ],
)
def test_exactly_the_terms_that_are_not_identified_are_named_under_any_penalty(text, terms, penalty):
    survey = couples(born=lambda table: 2020 - table.age, months=lambda table: 12 * table.age)
    found = doubts(survey, afeg.Formula(text), penalty=penalty)
    named = found.get("not-identified", {}).get("terms")
    assert (named and [term.removesuffix("[T.True]") for term in named]) == terms
    assert "separated" not in found


def test_the_default_model_lists_its_own_such_terms_without_a_warning():
    survey = afeg.demo_survey(people=400)
    doubled = afeg.Survey.from_arrays(survey.contacts, survey.results, survey.covariates.assign(twin=lambda t: t.age))
    summary = afeg.fit(doubled).summary
    assert (summary.warnings, afeg.fit(survey).summary.unidentified) == ((), ())
    assert {"age", "twin"} < set(summary.unidentified)
    assert all("age" in term or "twin" in term for term in summary.unidentified)


def test_a_separated_level_is_told_from_collinear_terms():
    survey = couples(
        ward=lambda table: table.ward.mask((table.result == 0) & (table.index < 40), "south"),
        months=lambda table: 12 * table.age,
    )
    found = doubts(survey, afeg.Formula("age + months + ward"), penalty=0)
    assert (found["separated"]["terms"], found["not-identified"]["terms"]) == (["ward[T.south]"], ["age", "months"])
    assert "separated" not in doubts(survey, afeg.Formula("age + ward"))


@pytest.mark.parametrize("penalty", ["auto", 0])
@pytest.mark.parametrize("survey", [couples(), lists(100, 6, 0.5)], ids=["survey", "traced"])
def test_an_accuracy_that_the_share_of_positives_rules_out_is_named(survey, penalty):
    for name, value in (("specificity", 0.5), ("sensitivity", 0.2)):
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            found = doubts(survey, afeg.Formula("1"), penalty=penalty, **{name: value})
        assert found["accuracy-ruled-out"]["name"] == name
        assert "separated" not in found
    assert "accuracy-ruled-out" not in doubts(survey, afeg.Formula("1"), penalty=penalty, specificity=0.9)


@pytest.mark.filterwarnings("error")
def test_the_log_density_is_exact_on_a_group_that_a_fit_would_approximate():
    pairs, results = np.argwhere(np.triu(np.ones((19, 19)), 1)), [1, 0, 0, 1] + [-1] * 15
    survey = afeg.Survey.from_arrays(pairs, results, design="survey")
    with jax.enable_x64(True):
        found = afeg.log_density(survey, afeg.Formula("1"), penalty=0)({"coefficients": np.array([-2.0, 0.1])})
    weights = np.exp([-2.0 * k + 0.1 * k * (k - 1) / 2 for k in range(20)])
    expected = comb(15, np.arange(20) - 2) @ weights / (comb(19, np.arange(20)) @ weights)
    assert float(found) == pytest.approx(np.log(expected), abs=1e-9)
