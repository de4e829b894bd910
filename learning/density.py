"""A model's log posterior as a plain JAX function, for samplers and optimisers of the user's own."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from inference.registry import Backend
from learning.autodiff import APPROXIMATE, lifted, step_for
from learning.estimators import informative
from learning.fit import Spec, check_fittable, survey_model
from learning.likelihoods.base import Objective
from learning.likelihoods.marginal import Field, Likelihood, blank_mrf
from learning.models.encoding import Cohort
from learning.models.own.potentials import Potentials
from learning.models.traced.fitting import TracedFit
from learning.priors import Penalty
from learning.spec import FitOptions, ModelSpec
from runtime.arrays import Floats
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
        penalty: the strength of a built-in model's prior, which is given without its constant. 0 leaves no prior.

    >>> import afeg
    >>> survey, spec = afeg.demo_survey(people=240), afeg.Formula("sex")  # simulated
    >>> density, best = log_density(survey, spec), afeg.fit(survey, spec, penalty=1)
    >>> bool(density(best.params) > density(best.draws(1)[0].params))
    True
    """
    import jax.numpy as jnp

    from learning.callbacks import joined

    strength = "auto" if isinstance(spec, Potentials) and penalty == 1 else penalty
    request = FitOptions.checked("likelihood", strength, backend, sensitivity, specificity, None, None)
    objective: Objective
    if check_fittable(survey, spec, request) == "traced":
        traced = TracedFit(survey, request, spec)  # type: ignore[arg-type]
        recipe, objective = traced.recipe, traced.objective
        shapes: tuple[tuple[int, ...], ...] = tuple(owners.shape for owners in objective.owners)
    else:
        recipe = survey_model(survey, spec, request, informative(survey)).recipe
        mrf = blank_mrf(len(survey.results), survey.contacts, survey.n_labels)
        objective = Likelihood(Field(mrf, backend), survey.results, request.confusion)
        shapes = mrf.unary.shape, mrf.pairwise.shape
    if not objective.exact:
        warnings.warn(APPROXIMATE, AfegWarning, stacklevel=2)
    likelihood = lifted(lambda _: objective, shapes, step_for(objective))
    if not isinstance(spec, Potentials):
        return _with_built_in_prior(recipe, likelihood)
    log_prior = None if request.is_unpenalised else spec.log_prior

    def density(params: Any) -> Array:
        value = likelihood(joined(recipe.function(params, None)))
        return value + jnp.asarray(log_prior(params), value.dtype) if log_prior else value

    return density


def _with_built_in_prior(recipe: ModelSpec, likelihood: Callable[[Array], Array]) -> Callable[[Any], Array]:
    import jax

    from learning.callbacks import Lifted, joined

    prior = recipe.prior
    assert prior.basis is not None
    precision = prior.basis.T @ (prior.precisions[:, None] * prior.basis)

    def slopes(vector: Floats, _: Any) -> tuple[float, Floats]:
        value, gradient = prior.further(vector)[:2] if prior.further else (0.0, 0.0)
        return value - float(vector @ precision @ vector) / 2, gradient - precision @ vector

    log_prior = Lifted(slopes)

    def density(params: Any) -> Array:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            params = jax.tree.map(jax.numpy.asarray, params)
            return likelihood(joined(recipe.function(params, recipe.data))) + log_prior.of_tree(params)

    return density
