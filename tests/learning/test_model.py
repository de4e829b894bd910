import itertools
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from tests.notes import noted
from tests.reference import CASES, damaged, edge_features, node_features, solved_case


def test_potentials_are_theta_times_the_papers_features():
    rng = np.random.default_rng(0)
    covariates, theta1, theta2 = rng.normal(size=(2, 3)), rng.normal(size=8), rng.normal(size=19)
    mrf = afeg.Model.from_theta(theta1, theta2).mrf(afeg.Survey.from_arrays([[0, 1]], [-1, -1], covariates))
    for a, b in itertools.product((0, 1), repeat=2):
        assert mrf.unary[a, b] == pytest.approx(theta1 @ node_features(b, covariates[a]))
        assert mrf.pairwise[0, a, b] == pytest.approx(theta2 @ edge_features(a, b, *covariates))


@pytest.mark.parametrize("name", CASES[:2])
def test_solved_cases_potentials_follow_from_their_theta(name):
    case, _ = solved_case(name)
    survey = afeg.Survey.from_arrays(case["edges"], [-1] * 10, case["covariates"])
    mrf = afeg.Model.from_theta(case["theta1"], case["theta2"]).mrf(survey)
    assert_allclose(mrf.unary, case["unary"], atol=1e-12)
    assert_allclose(mrf.pairwise, case["pairwise"], atol=1e-12)


def test_a_saved_model_reads_back_whole_and_holds_no_person(campaign, fitted, tmp_path):
    fitted.save(tmp_path / "model.json")
    again = afeg.Model.load(tmp_path / "model.json")
    assert (again.summary, again.encoding, again.to_json()) == (fitted.summary, fitted.encoding, fitted.to_json())
    assert (again.mrf(campaign).pairwise == fitted.mrf(campaign).pairwise).all()
    assert not any(person in again.to_json() for person in campaign.ids)


def test_a_newer_model_file_asks_for_an_upgrade(fitted, write):
    with pytest.raises(ValueError, match=r"version 5.*upgrade afeg"):
        afeg.Model.load(write("m.json", json.dumps(json.loads(fitted.to_json()) | {"format_version": 5})))


def test_a_damaged_model_file_gives_a_usable_model_or_a_clear_error(campaign, fitted, write):
    document = json.loads(fitted.to_json()) | {"covariance": None}
    contents = [damaged(json.dumps(document).encode(), seed) for seed in range(300)]
    contents += [json.dumps(document | {key: bad}) for key in document for bad in (None, 1, "x", [], [[]], [{}], {})]
    errors = 0
    for content in contents:
        try:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("warnings.warn", lambda *_, **__: None)
                mrf = afeg.Model.load(write("m.json", content)).mrf(campaign)
        except afeg.AfegError:
            errors += 1
        else:
            assert np.isfinite(mrf.pairwise).all()
    assert errors > len(contents) / 2


def test_a_new_level_or_a_blank_counts_as_the_average(campaign, fitted):
    table = campaign.covariates.iloc[:3].assign(district=["Moon", None, "HARBOUR"], age=[30, np.nan, 30])
    with pytest.warns(afeg.AfegWarning) as caught:
        encoded = fitted.encode(afeg.Survey.from_arrays([], [-1] * 3, table))
    assert noted([caught[0].message.note], "unseen-level", levels=["Moon"], count=1)
    average = fitted.encode(campaign)[campaign.results >= 0].mean(axis=0)
    assert_allclose(encoded[:2, -2:], [average[-2:]] * 2)
    assert encoded[1, 1] == pytest.approx(0)
    assert encoded[2, fitted.encoding.labels.index("district: Harbour vs Centre")] == 1
    with pytest.raises(ValueError, match='needs the column "age"'):
        fitted.mrf(afeg.Survey.from_arrays([], [-1] * 3, table.drop(columns="age")))


def test_perturbing_moves_each_entry_uniformly_within_its_share():
    model = afeg.Model.from_theta([0, -2], [0, 1, 0, 4])
    moves = np.array([afeg.perturb(model, 0.5, seed).theta2 - model.theta2 for seed in range(500)])
    assert_allclose(np.abs(moves).max(axis=0), [0, 0.5, 0, 2], rtol=0.02)
    assert_allclose(moves.std(axis=0), np.array([0, 0.5, 0, 2]) / np.sqrt(3), rtol=0.1)
    assert (afeg.perturb(model, 0.5, 1).theta1 == afeg.perturb(model, 0.5, 1).theta1).all()


def test_drawn_models_have_the_fits_covariance(fitted):
    drawn = np.array([model.coefficients for model in fitted.draws(2000)])
    assert_allclose(drawn.std(axis=0), np.sqrt(np.diag(fitted.covariance)), rtol=0.1)


def test_a_day_one_model_has_the_prevalence_and_odds_that_were_asked_for():
    tree = afeg.Survey.from_arrays(afeg.random_tree(30), [-1] * 30)
    oracle = afeg.JunctionTree(afeg.Model.from_prevalence(0.05, 6).mrf(tree))
    assert_allclose(oracle.marginals()[:, 1], 0.05)
    (neither, second), (first, both) = oracle.edge_marginals()[0]
    assert neither * both / (first * second) == pytest.approx(6)
    household = afeg.Survey.from_arrays(list(itertools.combinations(range(7), 2)), [-1] * 9)
    mrf = afeg.Model.from_prevalence(0.05, 6, household).mrf(household)
    assert afeg.JunctionTree(mrf).marginals()[:, 1].mean() == pytest.approx(0.05, rel=1e-3)
