"""The default fit on simulated outbreaks that would mislead the paper's, and its checks on itself."""

import warnings

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

import afeg
from benchmarks.chances import peer_features
from tests.learning import outbreaks
from tests.notes import noted


def chances(model, survey):
    return afeg.oracle_for(model.mrf(survey)).marginals(survey.known)[:, 1]


def partly_tested(outbreak, share, seed=100):
    rng = np.random.default_rng(seed)
    survey = outbreak(rng)
    return survey, outbreaks.hidden(survey, share, rng)


@pytest.mark.parametrize("outbreak", [outbreaks.hubs, outbreaks.classes, outbreaks.unrelated])
def test_hidden_results_are_predicted_about_as_well_as_by_a_logistic_regression(outbreak):
    survey, partial = partly_tested(outbreak, 0.3)
    tested, features = partial.results >= 0, peer_features(partial)
    peer = LogisticRegression(max_iter=2000).fit(features[tested], partial.results[tested]).predict_proba(features)
    model = afeg.fit(partial)
    ours = chances(model, partial)
    truth = survey.results[~tested]
    assert log_loss(truth, ours[~tested]) < 1.03 * log_loss(truth, peer[~tested])
    assert ours[~tested].mean() == pytest.approx(truth.mean(), rel=0.25)
    assert (model.summary.method, model.summary.warnings) == ("likelihood", ())
    if outbreak is outbreaks.unrelated:
        assert model.effects[0].low < 1 < model.effects[0].high
    if outbreak is outbreaks.hubs:
        assert model.summary.damping > 0


def test_a_kind_of_contact_that_matters_is_used_and_the_fit_repeats_exactly():
    _, partial = partly_tested(lambda rng: outbreaks.homes_and_work(rng, homes=250), 0.5)
    model = afeg.fit(partial, penalty=1)
    assert model.summary.warnings == ()  # by belief propagation alone, it would expect too many positives
    assert model.summary.contact_covariates == ("kind",)
    assert {effect.name: effect for effect in model.effects}["positive contact, kind: home vs work"].low > 2
    assert afeg.fit(partial, penalty=1).to_json() == model.to_json()
    paper = {"method": "pseudo-likelihood", "penalty": 0}
    with warnings.catch_warnings(action="ignore", category=afeg.FitWarning):
        assert (afeg.fit(partial, **paper).extension, afeg.fit(partial, **paper).contact_encoding) == (None, None)


@pytest.mark.parametrize("penalty", ["auto", 0])
def test_a_kind_of_contact_that_is_noise_stays_in_the_model_with_no_effect(campaign, penalty):
    kinds = {"kind": np.random.default_rng(0).choice(["a", "b"], len(campaign.contacts))}
    survey = afeg.Survey.from_arrays(campaign.contacts, campaign.results, contact_covariates=kinds)
    effect = next(effect for effect in afeg.fit(survey, penalty=penalty).effects if "kind" in effect.name)
    assert effect.low < 1 < effect.high


def test_a_fit_that_drops_untested_contacts_fails_its_checks_and_says_so():
    _, partial = partly_tested(outbreaks.classes, 0.3)
    with pytest.warns(afeg.FitWarning):
        summary = afeg.fit(partial, method="pseudo-likelihood", penalty=1).summary
    assert summary.checks.log_loss > 1.5 * summary.checks.log_loss_without_contacts
    assert summary.warnings[-1].code == "contacts-mislead"


def test_where_the_papers_fit_tips_the_network_it_says_so_and_the_default_does_not_tip():
    survey = outbreaks.rare(np.random.default_rng(100), people=1500)
    with warnings.catch_warnings(action="ignore", category=afeg.FitWarning):
        first, model = (afeg.fit(survey, method=method, penalty=1) for method in ("pseudo-likelihood", "auto"))
    assert first.summary.checks.prevalence_expected > 0.5
    assert first.summary.warnings[0].code == "prevalence-off"
    assert chances(model, survey.with_results([-1] * len(survey))).mean() < 2 * survey.results.mean()


def test_a_fit_on_small_cliques_expects_the_prevalence_that_it_saw():
    survey = outbreaks.classes(np.random.default_rng(1), count=60, size=14)
    summary = afeg.fit(survey, penalty=1).summary
    assert (summary.method, summary.converged, summary.warnings) == ("likelihood", True, ())
    assert summary.checks.prevalence_expected == pytest.approx(survey.results.mean(), rel=0.05)


def test_testing_that_follows_positives_is_not_taken_for_a_fault():
    survey = afeg.demo_survey(tested=1, people=2000)
    first = np.random.default_rng(0).random(len(survey)) < 0.15
    traced = survey.contacts[(first & (survey.results == 1))[survey.contacts].any(axis=1)]
    first[traced] = True
    summary = afeg.fit(survey.with_results(np.where(first, survey.results, -1)), penalty=1).summary
    assert summary.checks.prevalence_seen > 1.15 * summary.checks.prevalence_expected
    assert (summary.checks.prevalence_holds, summary.warnings) == (True, ())


@pytest.mark.parametrize(
    ("contacts", "results"),
    [
        ([], [1, 0]),
        ([[0, 1]], [1, 0]),
        ([[0, 1], [2, 3]], [1, -1, 0, -1]),
        (outbreaks.cliques([40]), [1, 0] + [-1] * 38),
    ],
)
def test_a_tiny_sample_gives_moderate_chances_and_a_warning(contacts, results):
    survey = afeg.Survey.from_arrays(contacts, results, design="survey")
    with pytest.warns(afeg.FitWarning):
        model = afeg.fit(survey)
    assert noted(model.summary.warnings, "few-results")
    assert np.abs(chances(model, survey.with_results([-1] * len(survey))) - 0.5).max() < 0.3
    assert all(np.isfinite(drawn.coefficients).all() for drawn in model.draws(3))


def test_a_dense_group_in_which_nobody_is_tested_gets_a_warning(campaign):
    contacts = np.vstack((campaign.contacts, len(campaign) + outbreaks.cliques([60])))
    survey = afeg.Survey.from_arrays(contacts, np.append(campaign.results, [-1] * 60))
    assert afeg.fit(survey).mrf_and_notes(survey)[1][0].code in ("denser-network", "larger-hubs")
