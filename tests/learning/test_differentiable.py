"""Inference under JAX's transformations, against JAX's own derivatives of an enumeration."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from afeg.conformance.common import random_mrf
from inference.backends.junction_tree import planning
from tests.notes import warned
from tests.reference import MinimalBackend


class PlugIn(MinimalBackend):
    exact = True


def enumerated(mrf, labels):
    """The four functions, written out over every labelling."""
    worlds = np.array(list(itertools.product(range(mrf.n_labels), repeat=mrf.n_nodes)))
    agrees = ((worlds == labels) | (labels < 0)).all(axis=1)
    nodes, edges, (first, second) = np.arange(mrf.n_nodes), np.arange(mrf.n_edges), mrf.edges.T

    def weights(unary, pairwise):
        return unary[nodes, worlds].sum(axis=1) + pairwise[edges, worlds[:, first], worlds[:, second]].sum(axis=1)

    def pseudo(unary, pairwise):
        total = 0.0
        for node in np.flatnonzero(labels >= 0):
            logits = unary[node]
            logits += sum(
                pairwise[e, :, labels[second[e]]] for e in edges if first[e] == node and labels[second[e]] >= 0
            )
            logits += sum(
                pairwise[e, labels[first[e]], :] for e in edges if second[e] == node and labels[first[e]] >= 0
            )
            total += jax.nn.log_softmax(logits)[labels[node]]
        return total

    return {
        "log_partition": lambda *p: jax.nn.logsumexp(weights(*p)),
        "log_likelihood": lambda *p: jax.nn.logsumexp(weights(*p)[agrees]) - jax.nn.logsumexp(weights(*p)),
        "pseudo_log_likelihood": pseudo,
        "marginals": lambda *p: jnp.tensordot(
            jax.nn.softmax(weights(*p)[agrees]), np.eye(mrf.n_labels)[worlds[agrees]], 1
        ),
    }


def along_three_axes(mrf, rng, functions):
    """Values and derivatives of all four, as functions of three numbers that move every potential."""
    axes = rng.normal(size=(*mrf.unary.shape, 3)), rng.normal(size=(*mrf.pairwise.shape, 3))

    def scalars(x):
        potentials = mrf.unary + axes[0] @ x, mrf.pairwise + axes[1] @ x
        return jnp.stack([function(*potentials) for name, function in functions.items() if name != "marginals"])

    def marginals(x):
        return functions["marginals"](mrf.unary + axes[0] @ x, mrf.pairwise + axes[1] @ x)

    return jax.jit(
        lambda x: (scalars(x), jax.jacrev(scalars)(x), jax.hessian(scalars)(x), marginals(x), jax.jacrev(marginals)(x))
    )


def through(field, labels):
    return {
        "log_partition": field.log_partition,
        "log_likelihood": lambda *p: field.log_likelihood(*p, labels),
        "pseudo_log_likelihood": lambda *p: field.pseudo_log_likelihood(*p, labels),
        "marginals": lambda *p: field.marginals(*p, labels),
    }


@pytest.mark.parametrize("n_labels", [2, 3, 4])
def test_values_gradients_and_hessians_match_an_enumeration_for_every_exact_backend(n_labels):
    rng = np.random.default_rng(n_labels)
    mrf = random_mrf(n_labels, 7 - n_labels, n_labels, extra_edges=3, scale=2.0)
    labels = rng.integers(n_labels, size=mrf.n_nodes)
    labels[:2] = -1
    with jax.enable_x64(True):
        at = rng.normal(size=3)
        expected = along_three_axes(mrf, np.random.default_rng(0), enumerated(mrf, labels))(at)
        for backend in ("auto", "junction-tree", "enumeration", "pgmpy", PlugIn):
            ours = through(afeg.DifferentiableMRF(mrf, backend), labels)
            for found, wanted in zip(along_three_axes(mrf, np.random.default_rng(0), ours)(at), expected, strict=True):
                assert_allclose(found, wanted, atol=1e-6, rtol=0)


def test_a_batch_of_potentials_and_labels_works_in_32_bits_under_the_strictest_settings():
    mrf, rng = random_mrf(0, 5, 3, extra_edges=2), np.random.default_rng(0)
    field, labels = afeg.DifferentiableMRF(mrf), rng.integers(-1, 3, size=(4, 5))
    unary = rng.normal(size=(4, 5, 3))
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        batch = jax.vmap(jax.value_and_grad(field.log_likelihood), (0, None, 0))
        values, gradients = jax.jit(batch)(unary, mrf.pairwise, labels)
        hessian = jax.hessian(field.log_partition)(mrf.unary, mrf.pairwise)
        afeg.fit(afeg.demo_survey(people=120), penalty=1)
    assert values.dtype == gradients.dtype == hessian.dtype == np.float32
    for value, gradient, own, known in zip(values, gradients, unary, labels, strict=True):
        oracle = afeg.Enumeration(mrf.with_potentials(own, mrf.pairwise))
        evidence = {node: label for node, label in enumerate(known) if label >= 0}
        assert_allclose(value, np.log(oracle.probability(evidence)), atol=1e-5)
        assert_allclose(gradient, oracle.marginals(evidence) - oracle.marginals(), atol=1e-5)
    marginals = afeg.Enumeration(mrf).marginals()
    assert_allclose(hessian[0, :, 0, :], np.diag(marginals[0]) - np.outer(marginals[0], marginals[0]), atol=1e-5)
    assert not jax.config.jax_enable_x64


def test_impossible_labels_give_finite_derivatives():
    mrf = random_mrf(1, 4, 3, extra_edges=2)
    unary, pairwise = mrf.unary.copy(), mrf.pairwise.copy()
    unary[0, 2] = pairwise[1, 0, 1] = -np.inf
    field = afeg.DifferentiableMRF(mrf)
    for labels in ([1, -1, 2, 2], [2, -1, 2, 2]):
        for name, function in through(field, np.array(labels)).items():
            if name != "marginals":
                assert all(np.isfinite(part).all() for part in jax.grad(function, (0, 1))(unary, pairwise))
                assert np.isfinite(jax.hessian(function)(unary, pairwise)).all()
    assert field.log_likelihood(unary, pairwise, np.array([2, -1, 2, 2])) == -np.inf
    assert np.isnan(jax.jit(field.log_partition)(unary * np.nan, pairwise))


@pytest.mark.parametrize(("backend", "tolerance"), [("loopy-bp", 0.05), ("smc", 0.05)])
def test_an_approximate_backend_says_so_and_has_usable_curvature(backend, tolerance):
    mrf = random_mrf(2, 6, 2, extra_edges=2, scale=0.5)
    with warned(afeg.AfegWarning, "approximate-derivatives"):
        field = afeg.DifferentiableMRF(mrf, backend)
    assert not field.exact

    def curvature(field):
        return jax.jit(jax.hessian(lambda x: field.log_partition(mrf.unary + x * np.arange(2.0), mrf.pairwise)))(0.0)

    assert_allclose(curvature(field), curvature(afeg.DifferentiableMRF(mrf)), rtol=tolerance)


def test_the_graph_is_planned_once(monkeypatch):
    mrf, plans = random_mrf(3, 8, 2, extra_edges=5), []
    monkeypatch.setattr(planning, "_plan", lambda *given, plan=planning._plan: plans.append(1) or plan(*given))
    field = afeg.DifferentiableMRF(mrf)
    for scale in (1.0, 2.0):
        jax.grad(field.log_partition)(scale * mrf.unary, mrf.pairwise)
    assert len(plans) == 1


def test_wrong_arguments_and_a_third_derivative_are_refused():
    mrf = random_mrf(0, 3)
    field = afeg.DifferentiableMRF(mrf)
    with pytest.raises(afeg.AfegError, match=r"pairwise must have shape \(2, 2, 2\)"):
        field.log_partition(mrf.unary, mrf.pairwise[:1])
    with pytest.raises(afeg.AfegError, match="from 0 to 1"):
        field.log_likelihood(mrf.unary, mrf.pairwise, [0, 2, -1])
    with pytest.raises(afeg.AfegError, match="two derivatives"):
        jax.hessian(field.marginals)(mrf.unary, mrf.pairwise)
