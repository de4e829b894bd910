"""A model that its user writes as a JAX function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from inference.mrf import LARGEST_POTENTIAL, PairwiseMRF
from learning import io
from learning.design.encoding import Encoding
from learning.design.frames import Cohort
from learning.models.parametric import Inherited, ParametricModel, density_notes, require_covariance
from learning.options import FitOptions
from learning.parameters import TreeLayout, flattened
from learning.priors import ParameterPrior, Penalty
from learning.spec import ModelSpec
from learning.summary import Estimates, FitSummary
from runtime.arrays import Floats, as_number
from runtime.errors import AfegError
from runtime.jax_settings import float64
from runtime.storage import PathLike
from runtime.wording import listed

if TYPE_CHECKING:
    from learning.estimate import FitResult


@dataclass(frozen=True, eq=False)
class Potentials:
    """A model of one's own, for ``fit``, ``evaluate`` and ``log_density``.

    Attributes:
        function: from ``(params, survey)`` to the log-potentials ``unary`` (n, K) and ``pairwise`` (m, K, K), with
            edges in the order of ``survey.contacts``. JAX must be able to trace it. It is given other surveys too,
            so it should take everything from its arguments, and never look at the results.
        params: a pytree of starting values.
        log_prior: from ``params`` to a scalar. Without it the prior is flat.

    Raises:
        AfegError: if a function is not callable, or the starting values are not finite numbers.

    >>> import afeg, jax.numpy as jnp
    >>> def contagion(params, survey):
    ...     unary = params["base"] * jnp.tile(jnp.arange(2), (len(survey), 1))
    ...     return unary, params["contact"] * jnp.tile(jnp.array([[0, 0], [0, 1]]), (len(survey.contacts), 1, 1))
    >>> model = afeg.fit(afeg.demo_survey(people=240), Potentials(contagion, {"base": 0.0, "contact": 0.0}))
    >>> model.table().term.tolist()
    ['base', 'contact']
    """

    function: Callable[[Any, Any], tuple[Any, Any]]
    params: Any
    log_prior: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function) or not (self.log_prior is None or callable(self.log_prior)):
            raise AfegError(
                "Potentials takes a function(params, survey), starting values, and maybe a log_prior(params)."
            )
        try:
            vector = flattened(self.params)[0]
        except (TypeError, ValueError):
            vector = np.empty(0)
        if len(vector) == 0 or not np.isfinite(vector).all():
            raise AfegError('params must be a pytree of finite numbers to start from, such as {"base": 0.0}.')

    def _checked(self, params: Any, survey: Cohort) -> tuple[Floats, Floats]:
        """The function's arrays, or an error that says what is wrong with them."""
        import jax

        name = getattr(self.function, "__name__", "The model's function")
        with float64():
            found = self.function(jax.device_put(params), survey)
        if not (isinstance(found, tuple | list) and len(found) == 2):
            raise AfegError(f"{name} must return two arrays, (unary, pairwise), not {type(found).__name__}.")
        n_labels = survey.n_labels
        wanted = {"unary": (len(survey.results), n_labels), "pairwise": (len(survey.contacts), n_labels, n_labels)}
        unary, pairwise = (np.asarray(array, np.float64) for array in found)
        for (part, shape), array, row in zip(wanted.items(), (unary, pairwise), ("person", "contact"), strict=True):
            if array.shape != shape:
                raise AfegError(
                    f"{name} returned {part} of shape {array.shape}. It must have shape {shape}: for each {row}, "
                    f"{n_labels} labels. jnp.broadcast_to repeats one table."
                )
            if len(bad := np.argwhere(~(array <= LARGEST_POTENTIAL))):
                value = array[tuple(bad[0])]
                raise AfegError(
                    f"{name} returned {'NaN' if np.isnan(value) else value} in {part}, first for {row} {bad[0, 0]}. "
                    "A blank in a column is NaN, so fill those. Only -inf may stand for an impossible label."
                )
        return unary, pairwise


@dataclass(frozen=True, eq=False, kw_only=True)
class PotentialsModel(ParametricModel):
    """What ``fit`` gives for ``Potentials``. Its file holds numbers alone: open it with ``Model.load(path, spec)``.

    Attributes:
        spec: the model as it was written, but with the fitted ``params``.
        covariance: of the rows of ``table()``, if the model was fitted.
        summary: how it was fitted, if it was.
        sensitivity, specificity, mapping, repeat_tests: as for any ``NetworkModel``.

    >>> import afeg
    >>> spec = afeg.Potentials(lambda odds, survey: (odds * np.tile([0, 1], (3, 1)), np.zeros((0, 2, 2))), 0.0)
    >>> PotentialsModel(spec=spec).with_params(-1.0).mrf(afeg.Survey.from_arrays([], [-1] * 3)).unary[:, 1]
    array([-1., -1., -1.])
    """

    design: ClassVar[str] = "survey"
    is_local: ClassVar[bool] = False

    spec: Potentials = field(metadata=io.DERIVED)
    covariance: Floats | None = field(default=None, repr=False)
    summary: FitSummary | None = field(default=None, repr=False)
    encoding: Encoding | None = field(default=None, repr=False, init=False, metadata=io.DERIVED)
    contact_encoding: Encoding | None = field(default=None, repr=False, init=False, metadata=io.DERIVED)

    @property
    def kind(self) -> str:
        """Where its terms came from, which is always "potentials"."""
        return "potentials"

    @property
    def params(self) -> Any:
        """The parameters, as a pytree of NumPy arrays in the shape of the spec's."""
        vector, layout = flattened(self.spec.params)
        return layout.tree(vector)

    def estimates(self) -> Estimates:
        """The leaves of ``params`` end to end, with their names and their covariance."""
        vector, layout = flattened(self.spec.params)
        return Estimates([("params", name) for name in layout.names], vector, self.covariance)

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, but it returns its warnings."""
        unary, pairwise = self.spec._checked(self.params, survey)
        return PairwiseMRF(unary, survey.contacts, pairwise), density_notes(self.summary, survey.contacts)

    def shifted(self, log_odds: float) -> PotentialsModel:
        """This model with the log-odds of every label but the first moved alike. Its function makes the shift."""
        function = partial(_shifted, self.spec.function, as_number(log_odds, "The shift"))
        return replace(self, spec=replace(self.spec, function=function), covariance=None, summary=None)

    def _at(self, vector: Floats) -> PotentialsModel:
        params = flattened(self.spec.params)[1].tree(vector)
        return replace(self, spec=replace(self.spec, params=params), covariance=None, summary=None)

    def _stored(self) -> dict[str, Any]:
        vector, layout = flattened(self.spec.params)
        return super()._stored() | {"names": layout.names, "params": vector.tolist()}


def _shifted(function: Callable[..., Any], shift: float, params: Any, survey: Cohort) -> tuple[Any, Any]:
    unary, pairwise = function(params, survey)
    return unary + shift * (np.arange(survey.n_labels) > 0), pairwise


def loaded_with(spec: Potentials | None, document: dict[str, Any], path: PathLike) -> PotentialsModel:
    """A file's numbers, with the code that only the user has."""
    if not isinstance(spec, Potentials):
        raise AfegError(
            f"{path} holds the parameters of a model of your own, and no code. Open it in Python, with "
            "afeg.Model.load(path, spec), where spec is the afeg.Potentials that it was fitted with."
        )
    layout = flattened(spec.params)[1]
    if isinstance(names := document.get("names"), list) and names != layout.names:
        raise AfegError(
            f"{path} holds the parameters {listed(names)}, and this spec has {listed(layout.names)}. Give its own spec."
        )
    with io.blaming(path):
        vector = io.decode(Floats, document["params"])
        if vector.shape != (len(io.decode(tuple[str, ...], document["names"])),):
            raise ValueError("it should have a number for each name")
        model: PotentialsModel = io.decode(PotentialsModel, document, spec=replace(spec, params=layout.tree(vector)))
        require_covariance(model.covariance, len(vector))
    return model


class OwnModel:
    """A model of one's own as the fitter takes it."""

    def __init__(
        self, survey: Cohort, options: FitOptions, spec: Potentials, like: PotentialsModel | None = None
    ) -> None:
        import jax
        import jax.numpy as jnp

        if options.penalty is not None and not options.is_unpenalised:
            raise AfegError("A penalty is for the built-in models. Give Potentials a log_prior instead.")
        self.own, self.log_prior = spec, None if options.is_unpenalised else spec.log_prior
        vector, layout = flattened(spec.params)
        spec._checked(layout.tree(vector), survey)
        self.inherited = Inherited.of(like, range(len(vector))) if like else None

        def function(params: Any, _: None) -> tuple[jax.Array, ...]:
            try:
                return tuple(jnp.asarray(array).astype(float) for array in spec.function(params, survey))
            except jax.errors.JAXTypeError as error:
                raise AfegError(
                    "JAX cannot trace the model's function. Use jax.numpy, not numpy, math or `if`, on anything that "
                    f"depends on params. ({str(error).splitlines()[0]})"
                ) from error

        density = self.log_prior and _flattened_prior(self.log_prior, layout, vector)
        names = [("params", name) for name in layout.names]
        self.spec = ModelSpec(function, spec.params, None, ParameterPrior.flat(len(vector), density), names)

    def model(self, found: FitResult, summary: FitSummary) -> PotentialsModel:
        return PotentialsModel(
            spec=replace(self.own, params=found.params),
            covariance=found.covariance,
            summary=replace(summary, penalty=Penalty.of(0), other_prior=bool(self.log_prior or self.inherited)),
        )


def _flattened_prior(log_prior: Callable[[Any], Any], layout: TreeLayout, start: Floats) -> Callable[[Any], Any]:
    import jax
    import jax.numpy as jnp

    def density(vector: jax.Array) -> jax.Array:
        return jnp.asarray(log_prior(layout.tree(vector)), float)

    with float64():
        first = np.asarray(density(jnp.asarray(start)))
    if first.shape != () or not np.isfinite(first):
        found = f"shape {first.shape}" if first.shape else "NaN" if np.isnan(first) else first
        raise AfegError(f"log_prior must return one finite number at the starting params, not {found}. Sum its terms.")
    return density
