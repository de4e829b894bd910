"""A model that its user writes as a JAX function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Annotated, Any, ClassVar

import numpy as np

from inference.mrf import LARGEST_POTENTIAL, PairwiseMRF
from learning.models.encoding import Cohort, Encoding
from learning.models.model_file import covariance_from, numbers_from, summary_from, typed
from learning.models.parametric import ParametricModel
from learning.models.unfamiliar import density_notes
from learning.parameters import flattened
from learning.spec import Name
from learning.summary import FitSummary
from runtime.arrays import Floats
from runtime.errors import AfegError
from runtime.jax_settings import float64


@dataclass(frozen=True, eq=False)
class Potentials:
    """A model of one's own, for ``fit``, ``evaluate`` and ``log_density``.

    Attributes:
        function: from ``(params, survey)`` to the log-potentials ``unary`` (n, K) and ``pairwise`` (m, K, K), with
            edges in the order of ``survey.contacts``. JAX must be able to trace it. It is given other surveys too,
            so it should take everything from its arguments, and never look at the results.
        params: a pytree of starting values.
        log_prior: from ``params`` to a scalar. Without it the prior is flat.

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

    >>> import afeg
    >>> spec = afeg.Potentials(lambda odds, survey: (odds * np.tile([0, 1], (3, 1)), np.zeros((0, 2, 2))), 0.0)
    >>> PotentialsModel(spec=spec).with_params(-1.0).mrf(afeg.Survey.from_arrays([], [-1] * 3)).unary[:, 1]
    array([-1., -1., -1.])
    """

    design: ClassVar[str] = "survey"
    _is_local: ClassVar[bool] = False
    _kind: ClassVar[str] = "potentials"

    spec: Potentials
    covariance: Floats | None = field(default=None, repr=False)
    summary: FitSummary | None = field(default=None, repr=False)
    encoding: Encoding | None = field(default=None, repr=False, init=False)
    contact_encoding: Encoding | None = field(default=None, repr=False, init=False)

    @property
    def params(self) -> Any:
        vector, layout = flattened(self.spec.params)
        return layout.tree(vector)

    @property
    def _vector(self) -> Floats:
        return flattened(self.spec.params)[0]

    def _at(self, vector: Floats) -> PotentialsModel:
        params = flattened(self.spec.params)[1].tree(vector)
        return replace(self, spec=replace(self.spec, params=params), covariance=None, summary=None)

    def _tabled(self) -> tuple[list[Name], Annotated[Floats, "p p"]]:
        names = flattened(self.spec.params)[1].names
        return [("params", name) for name in names], np.eye(len(names))

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, with its warnings returned as notes."""
        unary, pairwise = self.spec._checked(self.params, survey)
        return PairwiseMRF(unary, survey.contacts, pairwise), density_notes(self.summary, survey.contacts)

    def _stored(self) -> dict[str, Any]:
        vector, layout = flattened(self.spec.params)
        return {
            "names": layout.names,
            "params": vector.tolist(),
            "summary": self.summary and asdict(self.summary),
            "covariance": None if self.covariance is None else self.covariance.tolist(),
        }

    @classmethod
    def _from_stored(cls, stored: dict[str, Any], spec: Any) -> PotentialsModel:
        vector = np.array(numbers_from(stored["params"]))
        if len(vector) != len(typed(stored["names"], list)):
            raise ValueError("it should have a number for each name")
        covariance = covariance_from(stored["covariance"], len(vector))
        return replace(cls(spec=spec)._at(vector), covariance=covariance, summary=summary_from(stored["summary"]))
