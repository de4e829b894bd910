"""A model of one's own as the fitter takes it. JAX loads with this module."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from learning.estimate import FitResult
from learning.models.encoding import Cohort
from learning.models.own.potentials import Potentials, PotentialsModel
from learning.parameters import flattened
from learning.priors import ParameterPrior, Penalty
from learning.spec import FitOptions, ModelSpec
from learning.summary import FitSummary
from runtime.arrays import Floats
from runtime.errors import AfegError
from runtime.jax_settings import float64


class OwnModel:
    def __init__(self, survey: Cohort, request: FitOptions, spec: Potentials) -> None:
        if request.penalty is not None and not request.is_unpenalised:
            raise AfegError("A penalty is for the built-in models. Give Potentials a log_prior instead.")
        self.spec, self.log_prior = spec, None if request.is_unpenalised else spec.log_prior
        vector, layout = flattened(spec.params)
        spec._checked(layout.tree(vector), survey)

        def function(params: Any, _: None) -> tuple[jax.Array, ...]:
            try:
                return tuple(jnp.asarray(array).astype(float) for array in spec.function(params, survey))
            except jax.errors.JAXTypeError as error:
                raise AfegError(
                    "JAX cannot trace the model's function. Use jax.numpy, not numpy, math or `if`, on anything that "
                    f"depends on params. ({str(error).splitlines()[0]})"
                ) from error

        density = self.log_prior and _checked(self.log_prior, layout.tree, vector)
        names = [("params", name) for name in layout.names]
        self.recipe = ModelSpec(function, spec.params, None, ParameterPrior.flat(len(vector), density), names)

    def model(self, found: FitResult, summary: FitSummary) -> PotentialsModel:
        return PotentialsModel(
            spec=replace(self.spec, params=found.params),
            covariance=found.covariance,
            summary=replace(summary, penalty=Penalty.of(0)),
        )


def _checked(log_prior: Callable[[Any], Any], tree: Callable[[Any], Any], start: Floats) -> Callable[[Any], Any]:
    def density(vector: jax.Array) -> jax.Array:
        return jnp.asarray(log_prior(tree(vector)), float)

    with float64():
        first = np.asarray(density(jnp.asarray(start)))
    if first.shape != () or not np.isfinite(first):
        found = f"shape {first.shape}" if first.shape else "NaN" if np.isnan(first) else first
        raise AfegError(f"log_prior must return one finite number at the starting params, not {found}. Sum its terms.")
    return density
