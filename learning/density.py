"""A model's log posterior as a plain JAX function, for samplers and optimisers of the user's own."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from learning.autodiff import approximate_derivatives
from learning.design.frames import Cohort
from learning.estimators import GraphFit
from learning.fit import Spec, check_fittable, survey_model
from learning.models.custom import Potentials
from learning.models.random_intercept.fitting import TracedFit
from learning.options import FitOptions
from learning.priors import Penalty
from runtime.errors import AfegWarning

if TYPE_CHECKING:
    from jax import Array


def log_density(
    survey: Cohort,
    spec: Spec = None,
    *,
    penalty: Penalty | float = 1.0,
    backend: Backend = "auto",
    sensitivity: float = 1.0,
    specificity: float = 1.0,
) -> Callable[[Any], Array]:
    """A function from ``params`` to the log-likelihood of the survey's results plus the log prior.

    It works under ``jit``, ``grad``, ``vmap`` and ``hessian``, so BlackJAX, NumPyro and Optax can take it. Its maximum
    is that of ``fit`` by likelihood, with the same arguments, and that model's ``params`` show what it takes.

    Args:
        survey, spec: the data and the model, as in ``fit``.
        penalty: the strength of a built-in model's prior, which is given without its constant. 0 leaves no prior.
        backend, sensitivity, specificity: as in ``fit``.

    Returns:
        A function from a pytree of parameters to a scalar.

    Raises:
        AfegError: if ``fit`` would refuse the same arguments.

    >>> import afeg
    >>> survey, spec = afeg.demo_survey(people=240), afeg.Formula("sex")  # simulated
    >>> density, best = log_density(survey, spec), afeg.fit(survey, spec, penalty=1)
    >>> bool(density(best.params) > density(best.draws(1)[0].params))
    True
    """
    import jax

    from learning.batches import HostBatch
    from learning.callbacks import joined
    from learning.posterior import LogPosterior

    strength = "auto" if isinstance(spec, Potentials) and penalty == 1 else penalty
    options = FitOptions.checked("likelihood", strength, backend, sensitivity, specificity, None, None)
    if check_fittable(survey, spec, options)[1]:
        traced = TracedFit(survey, options, spec)  # type: ignore[arg-type]
        batch = HostBatch(traced.spec.compiled(traced.likelihood.rows), traced.likelihood)
        posterior = LogPosterior([batch], traced.spec.prior)
    else:
        once = partial(_for_one_answer, backend)
        graph = GraphFit(survey, replace(options, backend=once), not isinstance(spec, Potentials))
        model = survey_model(survey, spec, options, graph.fitted_on).spec
        posterior = LogPosterior(graph.batches(model, shared=False), model.prior)
    if not posterior.exact:
        warnings.warn(approximate_derivatives(), AfegWarning, stacklevel=2)

    def density(params: Any) -> Array:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return posterior.in_jax(joined(jax.tree.leaves(params)))

    return density


def _for_one_answer(backend: Backend, mrf: PairwiseMRF) -> Oracle:
    """Exact wherever the backend can be, where a fit would give that up for speed."""
    return oracle_for(mrf, backend, seed=0)
