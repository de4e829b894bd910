import subprocess
import sys

import jax
import numpy as np
import pytest

import afeg
from afeg.conformance.common import random_mrf


def test_a_model_passes_through_jit_grad_and_vmap_with_its_potentials_as_leaves():
    mrf, labels, traces = random_mrf(0, 5, 3, extra_edges=3), np.array([0, 2, 1, 1, 0]), []
    assert [leaf.shape for leaf in jax.tree.leaves(mrf)] == [mrf.unary.shape, mrf.pairwise.shape]
    slopes = jax.grad(lambda model: model.log_weight(labels))(mrf)
    assert (slopes.unary == np.eye(3)[labels]).all()
    stacked = jax.tree.map(lambda leaf: np.stack([leaf, 2 * leaf]), mrf)
    weights = jax.vmap(lambda model: model.log_weight(labels))(stacked)
    assert np.asarray(weights) == pytest.approx(mrf.log_weight(labels) * np.array([1, 2]), rel=1e-5)

    @jax.jit
    def halved(model):
        traces.append(model.n_edges)
        return jax.tree.map(lambda leaf: leaf / 2, model)

    for model in (mrf, random_mrf(0, 5, 3, extra_edges=3)):
        half = halved(model)
    assert len(traces) == 1
    assert (halved(afeg.PairwiseMRF(mrf.unary, mrf.edges[::-1], mrf.pairwise)).edges == mrf.edges[::-1]).all()
    truth = afeg.Enumeration(mrf.with_potentials(mrf.unary / 2, mrf.pairwise / 2)).marginals()
    for backend, allowed in (("auto", 1e-6), ("enumeration", 1e-6), ("smc", 0.02), ("loopy-bp", 0.05)):
        assert afeg.oracle_for(half, backend).marginals() == pytest.approx(truth, abs=allowed)
    with pytest.raises(afeg.AfegError, match="NaN"):
        afeg.oracle_for(jax.tree.map(lambda leaf: leaf * np.nan, mrf))


def test_a_model_made_before_jax_is_imported_is_a_pytree_afterwards():
    program = (
        "import sys; from inference.mrf import PairwiseMRF; mrf = PairwiseMRF([[0, 1]], [], []);"
        "assert 'jax' not in sys.modules; import jax; assert len(jax.tree.leaves(mrf)) == 2"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
