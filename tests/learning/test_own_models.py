"""Models written by their user, against likelihoods written out over every labelling."""

import itertools
import json
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import afeg
from tests.learning.outbreaks import cliques, hidden
from tests.notes import noted, warned
from tests.reference import MinimalBackend

SIZE = 4
TRUTH = {"base": -1.5, "w": np.array([0.8, -0.5]), "contact": 0.9}
START = {"base": 0.0, "w": np.zeros(2), "contact": 0.0}


def household(params, survey):
    own = params["base"] + jnp.asarray(survey.covariates.to_numpy(float)) @ params["w"]
    both = jnp.zeros((len(survey.contacts), 2, 2)).at[:, 1, 1].set(params["contact"])
    return jnp.stack((jnp.zeros_like(own), own), axis=1), both


SPEC = afeg.Potentials(household, START)


def simulated(spec, truth, homes, tested, labels=("negative", "positive"), seed=0):
    rng = np.random.default_rng(seed)
    columns = {name: rng.normal(size=homes * SIZE) for name in ("x", "z")}
    blank = afeg.Survey.from_arrays(
        cliques(np.full(homes, SIZE)), np.full(homes * SIZE, -1), columns, design="survey", labels=labels
    )
    mrf = afeg.PotentialsModel(spec=replace(spec, params=truth)).mrf(blank)
    return hidden(blank.with_results(afeg.JunctionTree(mrf).sample(1, rng)[0]), tested, rng)


@pytest.fixture(scope="module")
def homes():
    return simulated(SPEC, TRUTH, 150, 0.6)


@pytest.fixture(scope="module")
def model(homes):
    return afeg.fit(homes, SPEC)


def written_out(survey, says=((1, 0), (0, 1))):
    """The log-likelihood of (base, contact, w), household by household."""
    worlds = np.array(list(itertools.product((0, 1), repeat=SIZE)))
    results, counts = survey.results.reshape(-1, 1, SIZE), worlds.sum(axis=1)
    agreement = np.where(results < 0, 1, np.array(says)[worlds, results]).prod(axis=2)
    columns = survey.covariates.to_numpy()

    def log_likelihood(v):
        weights = (v[0] + columns @ v[2:]).reshape(-1, SIZE) @ worlds.T + v[1] * counts * (counts - 1) / 2
        return jnp.log((jax.nn.softmax(weights) * agreement).sum(axis=1)).sum()

    return log_likelihood


def exact_fit(log_density):
    with jax.enable_x64(True):
        loss = jax.jit(jax.value_and_grad(lambda v: -log_density(v)))
        best = minimize(loss, np.zeros(4), jac=True, method="BFGS", options={"gtol": 1e-8}).x
        return best, np.sqrt(np.diag(np.linalg.inv(-jax.jit(jax.hessian(log_density))(best))))


def test_a_household_model_gives_the_exact_estimates_and_errors(homes, model):
    best, errors = exact_fit(written_out(homes))
    table = model.table()
    assert table.term.tolist() == ["base", "contact", "w[0]", "w[1]"]
    assert_allclose(table.estimate, best, atol=1e-5)
    assert_allclose(table.std_error, errors, rtol=0.01)
    assert (model.summary.converged, model.summary.exact, model.summary.warnings) == (True, True, ())


def test_a_prior_and_an_imperfect_test_are_allowed_for(homes):
    spec = replace(SPEC, log_prior=lambda params: -20 * params["contact"] ** 2)
    likelihood = written_out(homes, afeg.confusion_of(0.8, 0.95))
    best, errors = exact_fit(lambda v: likelihood(v) - 20 * v[1] ** 2)
    table = afeg.fit(homes, spec, sensitivity=0.8, specificity=0.95).table()
    assert_allclose(table.estimate, best, atol=1e-5)
    assert_allclose(table.std_error, errors, rtol=0.01)


def test_the_log_density_has_the_exact_value_and_derivatives(homes):
    def density(v):
        return ours({"base": v[0], "contact": v[1], "w": v[2:]})

    ours, at = afeg.log_density(homes, SPEC), np.array([-1.0, 0.5, 0.3, 0.2])
    with jax.enable_x64(True):
        for transform in (lambda f: f, jax.grad, jax.hessian):
            assert_allclose(jax.jit(transform(density))(at), jax.jit(transform(written_out(homes)))(at), rtol=1e-6)
    assert jax.vmap(density)(jnp.stack([at, at])).dtype == np.float32


@pytest.mark.parametrize("survey", [afeg.demo_survey(people=240), afeg.demo_tracing(cases=60)], ids=lambda s: s.design)
def test_a_built_in_models_log_density_peaks_at_its_fit(survey):
    fitted = afeg.fit(survey, penalty=1)
    with jax.enable_x64(True):
        slopes = jax.grad(afeg.log_density(survey))(jax.tree.map(jnp.asarray, fitted.params))
    assert max(np.abs(leaf).max() for leaf in jax.tree.leaves(slopes)) < 1e-3


@pytest.mark.filterwarnings("ignore:.*approximate")
@pytest.mark.parametrize(
    ("options", "within"),
    [
        ({"optimizer": optax.adam(0.05)}, 0.1),
        ({"optimizer": optax.lbfgs()}, 0.1),
        ({"backend": "junction-tree"}, 1e-3),
        ({"backend": partial(afeg.SMC, repeated=True)}, 1),
        ({"method": "masked-likelihood"}, 2),
    ],
    ids=["adam", "lbfgs", "junction tree", "sampler", "masked"],
)
def test_other_optimisers_backends_and_objectives_agree(homes, model, options, within):
    other, table = afeg.fit(homes, SPEC, **options), model.table()
    assert other.summary.converged
    assert (np.abs(other.table().estimate - table.estimate) < within * table.std_error).all()
    assert_allclose(other.table().std_error, table.std_error, rtol=0.4)


def test_a_plug_in_answers_the_fit_and_a_backend_that_cannot_is_an_error(homes):
    asked = []

    class Counting(MinimalBackend):
        def __init__(self, mrf):
            super().__init__(mrf)
            asked.append(mrf.n_nodes)

    few = homes.subset(np.arange(8)).with_results([1, 1, 0, -1, 0, 0, 1, 0])
    spec = replace(SPEC, log_prior=lambda params: -sum((leaf**2).sum() for leaf in jax.tree.leaves(params)))
    with pytest.warns(afeg.FitWarning):
        fits = [afeg.fit(few, spec, method="likelihood", backend=backend) for backend in ("auto", Counting)]
    assert len(asked) > 5
    assert_allclose(fits[0].table().estimate, fits[1].table().estimate, atol=0.02)
    with pytest.raises(afeg.TooLargeError):
        afeg.fit(homes, SPEC, backend=partial(afeg.JunctionTree, memory_limit=1))


def test_a_fit_names_what_has_not_settled_or_cannot_be_told_apart(homes):
    with pytest.warns(afeg.FitWarning) as caught:
        assert not afeg.fit(homes, SPEC, steps=1).summary.converged
    assert "contact" in noted([own.message.note for own in caught], "not-converged")[0].fields["terms"]
    twice = afeg.Potentials(lambda p, s: household(p | {"base": p["base"] + p["twin"]}, s), START | {"twin": 0.0})
    with warned(afeg.FitWarning, "not-identified", terms=["base", "twin"]):
        afeg.fit(homes, twice)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda unary, pairwise: (unary[:, 1], pairwise), r"unary of shape \(600,\).*\(600, 2\)"),
        (lambda unary, pairwise: (unary, pairwise[0]), r"pairwise of shape \(2, 2\)"),
        (lambda unary, pairwise: (unary.at[7].set(jnp.nan), pairwise), "NaN in unary, first for person 7"),
        (lambda unary, pairwise: unary, "two arrays"),
        (lambda unary, pairwise: (np.exp(unary), pairwise), "cannot trace"),
        (lambda unary, pairwise: (unary.at[:, 1].set(-jnp.inf), pairwise), "impossible"),
    ],
)
def test_a_faulty_function_gets_an_error_that_says_what_is_wrong(homes, change, message):
    with pytest.raises(afeg.AfegError, match=message):
        afeg.fit(homes, replace(SPEC, function=lambda params, survey: change(*household(params, survey))))


def test_it_fits_under_jaxs_strictest_settings(homes, model):
    def strict(params, survey):
        own = params["base"] + jnp.asarray(survey.covariates.to_numpy(float)) @ params["w"]
        return jnp.pad(own[:, None], ((0, 0), (1, 0))), household(params, survey)[1]

    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        assert_allclose(afeg.fit(homes, afeg.Potentials(strict, START)).table().estimate, model.table().estimate)
        assert afeg.fit(homes).summary.converged


def test_it_saves_numbers_alone_and_opens_with_its_spec(homes, model, tmp_path):
    model.save(path := tmp_path / "model.json")
    assert json.loads(path.read_text())["params"] == model.table().estimate.tolist()
    assert afeg.Model.load(path, SPEC).to_json() == model.to_json()
    with pytest.raises(afeg.AfegError, match="spec"):
        afeg.Model.load(path)
    with pytest.raises(afeg.AfegError, match="contact"):
        afeg.Model.load(path, replace(SPEC, params={"base": 0.0}))


def test_it_works_wherever_a_built_in_model_does(homes, model, tmp_path):
    worklist = afeg.recommend(homes, model)
    assert_allclose(worklist.probabilities, afeg.JunctionTree(model.mrf(homes)).marginals(homes.known)[:, 1])
    assert all(entry.low < entry.probability < entry.high for entry in worklist.entries[:5])
    afeg.write_report(model, tmp_path / "fit.html")
    assert "w[1]" in (tmp_path / "fit.html").read_text()
    moved = afeg.perturb(model, 0.5).params["contact"] / model.params["contact"]
    assert 0.5 < moved < 1.5
    assert moved != 1
    drawn = [each.params["contact"] for each in model.draws(2000)]
    assert np.std(drawn) == pytest.approx(model.table().std_error[1], rel=0.1)


def test_four_labels_are_fitted_and_played():
    bits = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], float)

    def two_infections(params, survey):
        own = bits @ params["base"] + params["together"] * bits.prod(axis=1)
        pair = (bits * params["contact"]) @ bits.T
        return jnp.broadcast_to(own, (len(survey), 4)), jnp.broadcast_to(pair, (len(survey.contacts), 4, 4))

    truth = {"base": np.array([-2.0, -1.5]), "contact": np.array([1.0, 0.3]), "together": 0.8}
    spec = afeg.Potentials(two_infections, jax.tree.map(np.zeros_like, truth))
    survey = simulated(spec, truth, 400, 0.7, labels=("neither", "A", "B", "both"))
    fitted = afeg.fit(survey, spec)
    table = fitted.table()
    assert (np.abs(table.estimate - [-2, -1.5, 1, 0.3, 0.8]) < 3 * table.std_error).all()
    assert table.std_error.max() < 0.2
    chances = afeg.JunctionTree(fitted.mrf(survey)).marginals(survey.known)
    for rewards in bits.T:
        ranking = afeg.Greedy(afeg.problem_for(survey, fitted, rewards=rewards)).rank()
        assert_allclose(ranking.scores, chances[ranking.nodes] @ rewards)
    with pytest.raises(afeg.AfegError, match="labels"):
        afeg.recommend(survey, fitted)
    with pytest.raises(afeg.AfegError, match="Potentials"):
        afeg.fit(survey)


@pytest.mark.parametrize(
    ("spec", "survey"),
    [
        (None, None),
        (None, afeg.demo_tracing(cases=60)),
        (afeg.Formula("age", "namer(age) + exposure"), afeg.demo_tracing(cases=60)),
    ],
)
def test_the_built_in_models_keep_the_contract(spec, survey):
    assert afeg.check_model(spec, survey) is None


def test_the_contract_holds_for_a_good_model_and_catches_faulty_ones(homes):
    def peeking(params, survey):
        unary, pairwise = household(params, survey)
        return unary.at[:, 1].add(survey.results == 1), pairwise

    def lopsided(params, survey):
        unary, pairwise = household(params, survey)
        return unary, pairwise.at[:, 1, 0].set(0.3)

    afeg.check_model(SPEC, homes)
    for function, promise in ((peeking, "only as evidence"), (lopsided, "both ends alike")):
        with pytest.raises(AssertionError, match=promise):
            afeg.check_model(replace(SPEC, function=function), homes)
