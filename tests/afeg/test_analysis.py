"""Comparing, checking and reading a model, against every labelling written out and against statsmodels."""

import itertools
from dataclasses import replace
from functools import cache

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import afeg
from runtime.notes import codes

CONTACTS = [*itertools.combinations(range(4), 2), (3, 4), (4, 5), (1, 5), (5, 6), (7, 8)]
RESULTS = np.array([1, -1, 0, -1, -1, 1, 0, -1, 1, 0])
LABELLINGS = np.array(list(itertools.product((0, 1), repeat=len(RESULTS))))


def survey_of(contacts, results, seed=0, **options):
    rng = np.random.default_rng(seed)
    people = {"age": rng.normal(40, 12, len(results)), "ward": np.resize(["a", "b", "c", "a"], len(results))}
    kinds = {"kind": rng.choice(["home", "work"], len(contacts))}
    return afeg.Survey.from_arrays(
        contacts, results, people, contact_covariates=kinds, **{"design": "survey"} | options
    )


SMALL = survey_of(CONTACTS, RESULTS)


@cache
def households():
    pairs = [
        (4 * home + i, 4 * home + j) for home in range(60) for i, j in itertools.combinations(range(home % 4 + 1), 2)
    ]
    rng = np.random.default_rng(1)
    results = (rng.random(240) < rng.beta(1, 2, 60).repeat(4)).astype(int)
    return survey_of(pairs, np.where(rng.random(240) < 0.9, results, -1))


def spillover(params, survey):
    """A person's age acts on their contacts' own potentials."""
    age, (first, second) = (survey.attributes["age"].to_numpy() - 40) / 10, survey.contacts.T
    around = np.bincount(first, age[second], len(age)) + np.bincount(second, age[first], len(age))
    own = params[0] + params[1] * age + params[2] * around
    return jnp.outer(own, jnp.arange(2)), jnp.tile(jnp.array([[0, 0], [0, 0.8]]), (len(first), 1, 1))


def local(params, survey):
    unary, pairwise = spillover(params * jnp.array([1, 1, 0]), survey)
    in_b = (survey.attributes["ward"].to_numpy() == "b")[survey.contacts[:, 0]]
    return unary, pairwise * (1 + params[2] * in_b[:, None, None])


@cache
def strong(kind):
    """A model of each kind whose every term matters."""
    if kind in (spillover, local):
        return afeg.PotentialsModel(spec=afeg.Potentials(kind, np.array([-1.0, 0.6, 0.4])))
    spec = afeg.Formula("age + I(age**2) + C(ward, Treatment('b'))", "kind + same(ward) + sum(age)") if kind else None
    model = afeg.fit(households(), spec, penalty=1)
    return afeg.perturb(model.draws(1)[0], 1.0) if not kind else model.draws(1)[0]


KINDS = [None, "formula", local, spillover]


def chances(mrf, says=None):
    weights = np.exp(mrf.log_weight(LABELLINGS))
    weights /= weights.sum()
    return weights if says is None else weights * says[np.arange(len(says)), LABELLINGS].prod(axis=1)


@pytest.mark.filterwarnings("ignore::afeg.AfegWarning")
@pytest.mark.parametrize("accuracy", [(1, 1), (0.8, 1), (0.8, 0.9)])
@pytest.mark.parametrize("kind", KINDS[:3])
def test_the_likelihood_and_leave_one_out_chances_are_those_of_every_labelling(kind, accuracy):
    model = replace(strong(kind), sensitivity=accuracy[0], specificity=accuracy[1])
    table = np.array([[accuracy[1], 1 - accuracy[0]], [1 - accuracy[1], accuracy[0]], [1, 1]])
    mrf, expected = model.mrf(SMALL), []
    assert model.log_likelihood(SMALL) == pytest.approx(np.log(chances(mrf, table[RESULTS]).sum()), abs=1e-9)
    for person in range(len(SMALL)):
        weights = chances(mrf, table[np.where(np.arange(len(SMALL)) == person, -1, RESULTS)])
        expected.append(weights @ LABELLINGS[:, person] / weights.sum())
    found = model.predict(SMALL)
    assert found.index.tolist() == SMALL.ids.tolist()
    assert_allclose(found.probability, expected, atol=1e-9)
    assert found[["low", "high"]].isna().all(axis=None)


def changed(survey, column, who, value=None, shift=0.0):
    if column == "kind":
        table, rows = survey.listings.attributes.copy(), who[survey.listings.pairs].any(axis=1)
        table.loc[rows, column] = value
        return replace(survey, listings=replace(survey.listings, attributes=table))
    table = survey.attributes.copy()
    table.loc[who, column] = table.loc[who, column] + shift if value is None else value
    return replace(survey, attributes=table)


def brute_effects(survey, chance_of, people, column, after=None, before=None):
    def difference(who):
        high, low = (changed(survey, column, who, level, shift) for level, shift in ((after, 1e-4), (before, -1e-4)))
        return (chance_of(high) - chance_of(low)) / (2e-4 if after is None else 1)

    everyone = np.arange(len(survey))
    direct = np.mean([difference(everyone == person)[place] for place, person in enumerate(people)])
    return direct, difference(everyone >= 0).mean()


@pytest.mark.filterwarnings("ignore::afeg.AfegWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_effects_are_those_of_changing_each_person_and_then_everyone(kind):
    model = strong(kind)
    reference = "b" if kind == "formula" else "a"
    wanted = {"age": ("age",)} | {f"ward[T.{x}]": ("ward", x, reference) for x in "abc" if x != reference}
    found = afeg.marginal_effects(SMALL, model)
    if kind in (None, "formula"):
        level = found.index[-1].removeprefix("kind[T.")[:-1]
        wanted[found.index[-1]] = ("kind", level, "home" if level == "work" else "work")
    assert found.index.tolist() == list(wanted)[: {spillover: 1, local: 2}.get(kind)]
    for term in found.index:
        expected = brute_effects(SMALL, lambda own: chances(model.mrf(own)) @ LABELLINGS, range(10), *wanted[term])
        assert found.loc[term, ["direct", "total"]].tolist() == pytest.approx(expected, abs=1e-7)


def test_intervals_are_the_delta_methods():
    survey, model = households(), afeg.fit(households(), afeg.Formula("ward", "same(ward)"), penalty=1)
    covariance, vector = model.vcov().to_numpy(), model.params["coefficients"]

    def quantities(own):
        effects, found = afeg.marginal_effects(survey, own), own.predict(survey).probability.to_numpy()
        return np.concatenate((effects.direct, effects.total, np.log(found / (1 - found))))

    moved = [quantities(model.with_params({"coefficients": vector + 1e-4 * step})) for step in np.eye(len(vector))]
    slopes = (moved - quantities(model)) / 1e-4
    errors = np.sqrt(np.einsum("pq,pr,rq->q", slopes, covariance, slopes))
    effects, found = afeg.marginal_effects(survey, model), model.predict(survey)
    margins = [effects.direct_high - effects.direct, effects.total - effects.total_low]
    margins.append(np.log(found.high / (1 - found.high)) - np.log(found.probability / (1 - found.probability)))
    assert_allclose(np.concatenate(margins), 1.96 * errors, rtol=0.02)


def test_with_no_contact_terms_it_is_statsmodels_logistic_regression():
    from statsmodels.formula.api import logit

    survey = households().subset(households().results >= 0)
    model = afeg.fit(survey, afeg.Formula("age + ward", "0"), penalty=0)
    peer = logit("result ~ age + ward", survey.attributes.assign(result=survey.results)).fit(disp=0)
    assert_allclose(model.table().set_index("term").estimate[peer.params.index], peer.params, atol=1e-4)
    row = afeg.compare(survey, {"plain": model}).loc["plain"]
    assert row.tolist() == pytest.approx([peer.llf, 4, peer.aic, peer.bic, True], abs=1e-5)
    assert_allclose(model.predict(survey).probability, peer.predict(), atol=1e-5)
    effects, slope = afeg.marginal_effects(survey, model), peer.get_margeff().summary_frame().loc["age"]
    assert effects.loc["age", "direct":"direct_high"].tolist() == pytest.approx(
        slope.iloc[[0, 4, 5]].tolist(), abs=1e-5
    )
    in_b, in_a = (peer.predict(survey.attributes.assign(ward=ward)).mean() for ward in "ba")
    assert effects.loc["ward[T.b]", ["direct", "total"]].tolist() == pytest.approx([in_b - in_a] * 2, abs=1e-5)


@cache
def traced():
    survey = afeg.demo_tracing()
    return survey, afeg.fit(survey, penalty=1)


@pytest.mark.parametrize("sensitivity", [1, 0.8])
def test_a_traced_model_integrates_each_list_over_its_namer(sensitivity):
    namings, results = [[0, 1], [0, 2], [0, 3], [1, 4], [1, 5], [6, 7]], np.array([1, 1, 0, -1, 1, 1, 1, -1])
    survey = afeg.Survey.from_arrays(namings, results, design="traced")
    model = afeg.TracedModel(np.array([-3.0, 0.3, 0]), 2.0, sensitivity=sensitivity)
    levels = np.linspace(-10, 10, 2001)
    positive = expit(model.log_odds(survey)[:, None] + 2 * levels)
    own, weights = results[survey.lists.members, None], np.exp(-(levels**2) / 2) / np.exp(-(levels**2) / 2).sum()
    says = np.where(own == 1, sensitivity * positive, np.where(own == 0, 1 - sensitivity * positive, 1))
    joint = np.array([weights * says[survey.lists.numbers == number].prod(axis=0) for number in range(3)])
    assert model.log_likelihood(survey) == pytest.approx(np.log(joint.sum(axis=1)).sum(), abs=1e-6)
    others, found = joint[survey.lists.numbers] / says, model.predict(survey).probability
    assert_allclose(found.iloc[survey.lists.members], (others * positive).sum(axis=1) / others.sum(axis=1), atol=1e-6)
    assert found.iloc[[0, 6]].isna().all()


@pytest.mark.filterwarnings("ignore::afeg.AfegWarning")
def test_in_tracing_the_total_effect_adds_what_a_namers_column_does():
    model, names = traced()[1], list(traced()[0].covariate_names)
    people = traced()[0].attributes[names].iloc[:6]
    survey = afeg.Survey.from_arrays([[0, 1], [0, 2], [1, 3], [3, 4], [3, 5]], [1] * 6, people, design="traced")
    model = replace(
        model.draws(1)[0], terms=replace(model.terms, contact_encoding=model.contact_encoding.rebound(pd.DataFrame()))
    )
    levels, weights = np.polynomial.hermite_e.hermegauss(80)

    def chance_of(own):
        return expit(model.log_odds(own)[:, None] + model.sigma * levels) @ weights / weights.sum()

    expected = brute_effects(survey, chance_of, survey.lists.members, "age")
    assert afeg.marginal_effects(survey, model).loc["age", ["direct", "total"]].tolist() == pytest.approx(
        expected, abs=1e-7
    )
    assert abs(expected[0] - expected[1]) > 1e-5


def test_models_of_other_people_or_of_another_design_are_refused_with_the_reason():
    survey, (lists, of_lists) = households(), traced()
    model = afeg.fit(survey, afeg.Formula("age"), penalty=1)
    assert 2 < afeg.compare(survey, {"a": model}).parameters["a"] < 3
    assert afeg.compare(lists, {"a": of_lists}).log_likelihood["a"] == pytest.approx(
        of_lists.summary.log_likelihood, abs=1e-3
    )
    for data, models, reason in (
        (survey.subset(range(200)), {"a": model}, '"a" was fitted on different people: '),
        (replace(survey, results=survey.results[::-1]), {"a": model}, "different people, contacts or columns"),
        (lists, {"a": of_lists, "b": afeg.Model.from_prevalence(0.1, 2)}, "`design=`"),
        (survey, [model], "dictionary"),
    ):
        with pytest.raises(afeg.AfegError, match=reason):
            afeg.compare(data, models)


def test_an_approximate_figure_says_so(monkeypatch):
    monkeypatch.setattr("learning.prediction.QUICK_MEMORY", 1)
    survey = afeg.Survey.from_arrays(list(itertools.combinations(range(6), 2)), [1, 0] + [-1] * 4, {"x": range(6)})
    model = afeg.Model.from_theta([0, -1, 0, 0.02], [0, 0.02, 0, 0, 0, 0, 0, 0, 0], ["x"])
    for ask, code in (
        (lambda: model.log_likelihood(survey, backend="smc"), "log-likelihood-approximate"),
        (lambda: afeg.compare(survey, {"a": model}, backend="loopy-bp"), "log-likelihood-approximate"),
        (lambda: model.predict(survey, backend="loopy-bp"), "predictions-approximate"),
        (lambda: afeg.marginal_effects(survey, model), "effects-approximate"),
        (lambda: afeg.predictive_check(survey, model, draws=2), "check-approximate"),
    ):
        with pytest.warns(afeg.AfegWarning) as caught:
            ask()
        assert code in [warning.message.note.code for warning in caught]


def test_a_number_that_enters_in_steps_has_no_slope():
    survey = replace(households(), attributes=households().attributes.round())
    with pytest.warns(afeg.AfegWarning):
        effects = afeg.marginal_effects(survey, afeg.fit(survey, afeg.Formula("I(age > 40) + ward"), penalty=1))
    assert (effects.direct.isna().tolist(), codes(effects.attrs["notes"])) == (
        [True, False, False],
        ["effect-has-no-slope"],
    )


def test_the_checks_statistics_are_those_counted_by_hand():
    survey = replace(SMALL, results=np.array([1, 1, 1, 0, 1, 0, 1, 0, -1, -1]))
    found = afeg.predictive_check(survey, afeg.Model.from_prevalence(0.3, 2), draws=5)
    # Two steps apart, and no contacts: 4 from each of 0, 1 and 2, and 6 from 1 and from 4.
    assert found.observed.tolist() == [0.5, 1, 5]
    assert found.equals(afeg.predictive_check(survey, afeg.Model.from_prevalence(0.3, 2), draws=5))


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
def test_the_check_passes_a_true_model_and_flags_a_hidden_cause():
    pairs = [(8 * home + i, 8 * home + j) for home in range(600) for i, j in itertools.combinations(range(8), 2)]
    rng = np.random.default_rng(0)
    hidden = afeg.Survey.from_arrays(pairs, rng.random(4800) < np.where(rng.random(600) < 0.25, 0.5, 0.02).repeat(8))
    model = afeg.fit(hidden, afeg.Formula("1"))
    assert afeg.predictive_check(hidden, model, draws=40).p_value.min() < 0.05
    lists, of_lists = traced()
    assert afeg.predictive_check(lists, of_lists).p_value.min() > 0.05
    drawn = replace(households(), results=afeg.oracle_for(model.mrf(households())).sample(1, 0)[0])
    assert afeg.predictive_check(drawn, model, draws=100).p_value.min() > 0.05


def test_the_check_says_when_testing_followed_positives():
    results = np.tile([1, 0, 0, -1], 30)
    survey = afeg.Survey.from_arrays(np.arange(120).reshape(-1, 2), results, design="survey")
    with pytest.warns(afeg.AfegWarning):
        found = afeg.predictive_check(survey, afeg.Model.from_prevalence(0.3, 2), draws=2)
    assert codes(found.attrs["notes"]) == ["testing-followed-positives"]


def test_the_command_compares_saved_models_that_use_different_columns(command, tmp_path):
    survey = households()
    files = tmp_path / "people.csv", tmp_path / "contacts.csv"
    statuses = np.array(["negative", "positive", ""])[survey.results]
    survey.attributes.assign(id=survey.ids, status=statuses).to_csv(files[0], index=False)
    pd.DataFrame(survey.contacts, columns=["source", "target"]).to_csv(files[1], index=False)
    flags, fits = [], []
    for terms in ("age", "ward"):
        flags += ["--model", tmp_path / f"{terms}.json"]
        fits.append(command.json("fit", *files, "--formula", terms, "--penalty", 0, "-o", flags[-1]))
    found = command.json("compare", *files, *flags)["models"]
    assert [row["parameters"] for row in found] == [3, 4]
    assert [row["log_likelihood"] for row in found] == pytest.approx([fit["log_likelihood"] for fit in fits])
    assert "AIC favours" in command("compare", *files, *flags).stdout
    assert "two or more" in command.error("compare", *files, *flags[:2])


def test_a_fits_report_shows_the_effects_and_the_check_when_it_has_the_survey(campaign, fitted, tmp_path):
    for survey in (None, campaign):
        afeg.write_report(fitted, tmp_path / "fit.html", survey=survey)
        page = (tmp_path / "fit.html").read_text()
        assert ("Effects on prevalence" in page, 'id="check"' in page) == (survey is not None,) * 2


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
def test_the_report_of_a_fit_from_a_prior_shows_how_far_each_effect_moved(campaign, fitted, tmp_path):
    afeg.write_report(afeg.fit(campaign, prior=fitted), tmp_path / "fit.html")
    assert (tmp_path / "fit.html").read_text().count("(prior ") >= len(fitted.table())
