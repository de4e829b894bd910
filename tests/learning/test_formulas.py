"""Formulas, against formulaic's own matrices and an enumeration."""

import json
from dataclasses import replace

import formulaic
import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from tests.learning.test_own_models import SPEC, TRUTH, exact_fit, simulated, written_out
from tests.reference import damaged
from tests.shared_data import shared


def test_the_unpenalised_survey_formula_equals_an_enumeration():
    survey = simulated(SPEC, TRUTH, 150, 0.6)
    best, errors = exact_fit(written_out(survey))
    table = afeg.fit(survey, afeg.Formula("x + z"), penalty=0).table()
    assert table[["part", "term"]].to_numpy().tolist()[2:] == [["people", "z"], ["contacts", "Intercept"]]
    assert_allclose(table.estimate, best[[0, 2, 3, 1]], atol=1e-5)
    assert_allclose(table.std_error, errors[[0, 2, 3, 1]], rtol=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "age * sex + district",
        "0 + sex + sex:district",
        "bs(age, df=4) + I(age > 40) + np.log(age + 1)",
        "poly(age, 2) + C(district, contr.treatment('Harbour')) + scale(age):sex",
    ],
)
def test_the_terms_are_formulaics_and_new_data_are_read_as_the_fitted_were(campaign, text, tmp_path):
    afeg.fit(campaign, afeg.Formula(text)).save(tmp_path / "model.json")
    model = afeg.Model.load(tmp_path / "model.json")
    table = model.table().query("part == 'people'")
    matrix = formulaic.model_matrix(text, campaign.attributes.astype({"sex": object, "district": object}))
    assert table.term.tolist() == matrix.columns.tolist()
    men = np.flatnonzero((campaign.attributes.sex == "M") & (campaign.attributes.age > 30))
    expected = matrix.to_numpy(float)[men] @ table.estimate
    assert_allclose(model.mrf(campaign.subset(men)).unary @ (-1, 1), expected, atol=1e-9)


def test_the_networks_own_terms(campaign):
    model = afeg.fit(campaign, afeg.Formula("degree", "same(sex) + difference(age)"))
    base, by_degree, contact, same, difference = model.table().estimate
    (first, second), mrf = (campaign.attributes.iloc[end] for end in campaign.contacts.T), model.mrf(campaign)
    degrees = np.bincount(campaign.contacts.ravel(), minlength=len(campaign))
    assert_allclose(mrf.unary[:, 1], base + by_degree * degrees)
    alike, apart = first.sex.to_numpy() == second.sex.to_numpy(), np.abs(first.age.to_numpy() - second.age.to_numpy())
    assert_allclose(mrf.pairwise[:, 1, 1], contact + same * alike + difference * apart)


@pytest.mark.parametrize(
    ("people", "contacts", "message"),
    [
        ("agee", None, 'Did you mean "age"'),
        ("result ~ age", None, "right-hand side"),
        ("age +* sex", None, "cannot be read"),
        ("log(sex)", None, "needs numbers"),
        ("log(age - 1000)", None, "no finite number"),
        ("same(sex)", None, "contacts' formula"),
        ("age", "sex", r"same\(sex\)"),
        ("age", "namer(sex)", "traced"),
    ],
)
def test_a_faulty_formula_says_what_to_write(campaign, people, contacts, message):
    with pytest.raises(afeg.AfegError, match=message):
        afeg.fit(campaign, afeg.Formula(people, contacts))


@pytest.mark.parametrize(
    "code", ["open({!r}, 'w')", "{{open({!r}, 'w')}}", "I(age.to_csv({!r}))", "np.save({!r}, age)"]
)
def test_neither_a_formula_nor_a_model_file_runs_code(campaign, write, tmp_path, code):
    code = code.format(str(tmp_path / "ran.npy"))
    with pytest.raises(afeg.AfegError, match="cannot hold"):
        afeg.Formula(code)
    saved = afeg.fit(campaign, afeg.Formula("log(age + 1)")).to_json()
    with pytest.raises(afeg.AfegError):
        afeg.Model.load(write("m.json", saved.replace("log(age + 1)", json.dumps(code)[1:-1]))).mrf(campaign)
    assert not (tmp_path / "ran.npy").exists()


@pytest.mark.filterwarnings("ignore::afeg.AfegWarning")
def test_a_damaged_file_gives_a_usable_model_or_a_clear_error(campaign, write):
    model = afeg.fit(campaign, afeg.Formula("bs(age, df=4) + district", "same(sex)"))
    text, errors = replace(model, covariance=None, summary=None).to_json(), 0
    for seed in range(150):
        try:
            assert np.isfinite(afeg.Model.load(write("m.json", damaged(text.encode(), seed))).mrf(campaign).unary).all()
        except afeg.AfegError:
            errors += 1
    assert errors > 75


def test_a_blank_or_a_new_level_counts_as_the_average(campaign):
    model = afeg.fit(campaign, afeg.Formula("district"))
    odd = afeg.Survey.from_arrays([], [-1] * 2, {"district": ["Moon", None]})
    with pytest.warns(afeg.AfegWarning) as caught:
        assert_allclose(model.mrf(odd).unary[:, 1], model.mrf(campaign).unary[:, 1].mean())
    assert caught[0].message.note.fields["levels"] == ["Moon"]


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
def test_the_traced_formula_gives_the_mixed_models_estimates_on_real_data():
    """Those of lme4's ``glmer(y ~ age + exposure + (1 | namer), binomial)``, on a grid of 141 levels."""
    survey = afeg.read_survey(shared("data/india-tn/people.csv"), shared("data/india-tn/contacts.csv"))
    complete = survey.attributes.age.notna().to_numpy().copy()
    complete[survey.namings[survey.naming_attributes.exposure.isna(), 1]] = False
    complete[survey.namings[:, 0]] = True
    survey = survey.with_results(np.where(complete, survey.results, -1))
    table = afeg.fit(survey, afeg.Formula("age", "exposure"), penalty=0).table()
    errors = np.array([0.44, 0.0035, 0.21, 0.39])
    assert table.term.tolist() == ["Intercept", "age", "exposure[T.low]", "sigma"]
    assert (np.abs(table.estimate - [-6.28, 0.0133, -3.13, 5.23]) < errors / 10).all()
    assert_allclose(table.std_error, errors, rtol=0.05)
