"""Damped hubs and contact covariates: the model, its file, and what it says of other data."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afeg
from learning.design.encoding import Category, Encoding, Number
from learning.models.autologistic.model import designs_of
from learning.models.autologistic.terms import Form, Places, graph_data, potentials
from runtime.notes import codes
from tests.learning import outbreaks
from tests.reference import damaged

FIXTURES = Path(__file__).parents[1] / "fixtures"
EDGES = np.array([[0, 1], [0, 2], [0, 3], [0, 4], [1, 2], [4, 5]])
FULL = Form(damping=1.0, typical_degree=2.5, log_degree=True, edge_covariates=True)


def field_of(network, coefficients):
    unary, pairwise = potentials({"coefficients": coefficients, "damping": FULL.damping}, network)
    return afeg.PairwiseMRF(unary, EDGES, pairwise)


def small_network(rng):
    return graph_data(rng.normal(size=(7, 1)), EDGES, rng.normal(size=(6, 1)), FULL)


@pytest.fixture(scope="module")
def stored():
    return afeg.Model.load(FIXTURES / "model-2.json")


@pytest.fixture(scope="module")
def town():
    return outbreaks.homes_and_work(np.random.default_rng(1), homes=40)


def test_the_potentials_follow_the_formula():
    rng = np.random.default_rng(0)
    sample, coefficients = small_network(rng), rng.normal(size=10)
    w0, w, a, alpha, gamma, coupling, delta, b, eta, zeta = coefficients
    c, x, degrees = sample.nodes[0][:, 0], rng.integers(2, size=7), [4, 2, 2, 1, 2, 1, 0]
    expected = w0 + w * c + b * np.log1p(degrees)
    for pair, (e,) in zip(EDGES, sample.edges[0], strict=True):
        for i, j in (pair, pair[::-1]):
            weight = (max(degrees[i] / 2.5, 0.5) * max(degrees[j] / 2.5, 0.5)) ** -0.5
            if_positive = coupling + delta * (c[i] + c[j]) + zeta * e
            expected[i] += weight * (a + alpha * c[i] + gamma * c[j] + eta * e + x[j] * if_positive)
    mrf, each = field_of(sample, coefficients), np.eye(7, dtype=int)
    assert_allclose(mrf.log_weight(x | each) - mrf.log_weight(x & ~each), expected)


def test_rescaling_the_columns_leaves_the_distribution_as_it_was():
    rng = np.random.default_rng(1)
    scaled, coefficients, worlds = small_network(rng), rng.normal(size=10), rng.integers(2, size=(20, 7))
    plain = graph_data(5 * scaled.nodes[0] + 3, EDGES, scaled.edges[0] / 2 - 2, FULL)
    designs = designs_of(Encoding((Number("c", 3, 5),)), Encoding((Number("e", -2, 0.5),)))
    moved = Places(1, 1, 1).changing(*(design.rescaling for design in designs)) @ coefficients
    assert_allclose(field_of(plain, moved).log_weight(worlds), field_of(scaled, coefficients).log_weight(worlds))


def test_a_model_file_of_format_2_opens_whole(stored):
    document = json.loads((FIXTURES / "model-2.json").read_text())
    again = json.loads(stored.to_json())
    kept = document.keys() - {"summary", "format_version", "extension"}
    assert {key: again[key] for key in kept} == {key: document[key] for key in kept}
    assert {key: again["extension"][key] for key in document["extension"]} == document["extension"]
    assert {key: again["summary"][key] for key in document["summary"]} == document["summary"]
    assert asdict(stored.summary.checks) == document["summary"]["checks"]
    people = {"age": [20, 50, 70, 35], "sex": list("FMFM")}
    kinds = {"kind": ["home", "work", "work"]}
    survey = afeg.Survey.from_arrays([[0, 1], [1, 2], [1, 3]], [-1] * 4, people, contact_covariates=kinds)
    expected = [0.555498492, 0.072988364, 0.072741074]
    assert_allclose(afeg.Enumeration(stored.mrf(survey)).marginals({0: 1})[1:, 1], expected, atol=1e-8)


@pytest.mark.filterwarnings("ignore::afeg.AfegWarning")
def test_a_damaged_extension_gives_a_usable_model_or_a_clear_error(stored, town, write):
    document = json.loads(stored.to_json())
    extension = document["extension"]
    wrong = (None, -1, 7, "x", [], [1], {})
    changes = [{"extension": extension | {key: bad}} for key in extension for bad in wrong]
    changes += [{"contact_encoding": bad} for bad in wrong]
    contents = [json.dumps(document | change) for change in changes]
    errors = 0
    for content in contents + [damaged(stored.to_json().encode(), seed) for seed in range(50)]:
        try:
            assert np.isfinite(afeg.Model.load(write("m.json", content)).mrf(town).pairwise).all()
        except afeg.AfegError:
            errors += 1
    assert errors > len(contents) / 2


def test_draws_and_perturbed_models_keep_every_term(stored, town):
    drawn = stored.draws(1000)
    every = np.array([np.append(model.coefficients, model.extension.coefficients) for model in drawn])
    assert_allclose(every.std(axis=0), np.sqrt(np.diag(stored.extension.covariance)), rtol=0.1)
    assert_allclose(every[:, :11].std(axis=0), np.sqrt(np.diag(stored.covariance)), rtol=0.1)
    couplings = np.mean([model.mrf(town).pairwise for model in drawn[:100]], axis=0)
    assert_allclose(couplings, stored.mrf(town).pairwise, atol=0.3)
    assert_allclose(afeg.perturb(stored, 0).mrf(town).pairwise, stored.mrf(town).pairwise)
    assert (afeg.perturb(stored, 0.5).extension.coefficients != stored.extension.coefficients).all()


def test_a_saved_model_says_nothing_of_a_like_survey(stored, town):
    assert stored.mrf_and_notes(town)[1] == []


def test_a_saved_model_warns_of_far_more_contacts(stored, town):
    def notes(edges):
        kinds = {"kind": ["work"] * len(edges)}
        other = afeg.Survey.from_arrays(edges, [-1] * len(town), town.covariates, contact_covariates=kinds)
        return stored.mrf_and_notes(other)[1]

    assert codes(notes(outbreaks.cliques(np.array([40, 40])))) == ["denser-network"]
    (hub,) = notes([[0, other] for other in range(1, 100)])
    assert (hub.code, hub.fields["count"], hub.fields["most"]) == ("larger-hubs", 1, 99)


def test_a_saved_model_warns_of_an_age_of_999_but_not_of_105(stored, town):
    def notes(age):
        table = town.attributes.assign(age=np.append(age, town.attributes.age[1:]))
        return stored.mrf_and_notes(replace(town, attributes=table))[1]

    assert notes(105) == []
    assert notes(999)[0].fields["cells"] == {'"0"': 999}


def test_a_model_file_of_format_1_warns_of_an_age_of_999_too():
    survey = afeg.read_survey(FIXTURES / "people.csv", FIXTURES / "contacts.csv")
    mistyped = replace(survey, attributes=survey.attributes.assign(age=999.0))
    assert codes(afeg.Model.load(FIXTURES / "model-1.json").mrf_and_notes(mistyped)[1]) == ["outlier"]


def test_contacts_without_the_models_column_count_as_average_ones(stored, town):
    bare = afeg.Survey.from_arrays(town.contacts, town.results, town.covariates)
    mrf, notes = stored.mrf_and_notes(bare)
    assert (notes[0].code, notes[0].fields["column"]) == ("column-absent", "kind")
    assert mrf.pairwise[:, 1, 1].std() < stored.mrf(town).pairwise[:, 1, 1].std()


def test_a_stored_range_is_nobodys_own_value():
    values = pd.Series([17.0, 23, 31, 88])
    rule = Number.learn("age", values)
    assert rule.low < 17 < 88 < rule.high


def test_levels_that_differ_only_in_case_stay_apart():
    column = pd.Series(["AA", "AA", "Aa", "aa"])
    assert Category.learn("genotype", column).read(column).tolist() == [0, 0, 1, 2]
