"""What follows from a model being a vector of parameters with a covariance, and what its families share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from operator import attrgetter
from typing import Annotated, Any, NamedTuple, Self, TypeVar

import numpy as np

from learning import prediction
from learning.accuracy import confusion_of
from learning.design.frames import Cohort
from learning.diagnostics import contact_counts
from learning.models.base import NetworkModel
from learning.parameters import flattened
from learning.summary import FitSummary
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator, as_number
from runtime.errors import AfegError
from runtime.notes import note
from runtime.wording import counted

UNEVEN = 1e5  # a ratio of standard errors beyond which a covariance is scaled before it is factored


@dataclass(frozen=True, eq=False, kw_only=True)
class ParametricModel(NetworkModel):
    sensitivity: float = field(default=1.0, repr=False)
    specificity: float = field(default=1.0, repr=False)
    mapping: dict[str, Any] | None = field(default=None, repr=False)
    repeat_tests: tuple[tuple[int, int], ...] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        confusion_of(self.sensitivity, self.specificity)

    @abstractmethod
    def _at(self, vector: Annotated[Floats, "p"]) -> Self:
        """The same terms with other numbers, which no fit stands behind."""

    def _bound(self, survey: Cohort) -> prediction.ModelFunction:
        return lambda vector: attrgetter("unary", "pairwise")(self._at(vector).mrf_and_notes(survey)[0])

    def with_params(self, params: Any) -> Self:
        """This model with other parameters: a draw from a sampler, for instance.

        Args:
            params: finite numbers, shaped as the model's own ``params``.

        Returns:
            A model with the same terms, which no fit stands behind.

        Raises:
            AfegError: if they have another shape, or are not finite.
        """
        (vector, layout), wanted = flattened(params), flattened(self.params)[1]
        if (layout.paths, layout.shapes) != (wanted.paths, wanted.shapes) or not np.isfinite(vector).all():
            raise AfegError(f"params must hold finite numbers, shaped as the model's own: {wanted.described}.")
        return self._at(vector)

    def shifted(self, log_odds: float) -> Self:
        """This model with everyone's log-odds moved alike, as for a population with another prevalence."""
        names, vector, _ = self.estimates()
        if names[0] != ("people", "Intercept"):
            return super().shifted(log_odds)
        return self._at(np.append(vector[0] + as_number(log_odds, "The shift"), vector[1:]))

    def draws(self, count: int, seed: Seed = 0) -> list[Self]:
        """Models drawn from the fit's uncertainty: the normal distribution behind its intervals."""
        return [self._at(vector) for vector in self._drawn(count, seed)]

    def _drawn(self, count: int, seed: Seed) -> Annotated[Floats, "count p"]:
        _, vector, covariance = self.estimates()
        if covariance is None:
            raise AfegError("Only a fitted model has an uncertainty to draw from. Use afeg.fit, or afeg.perturb.")
        scales = np.sqrt(np.abs(np.diag(covariance)))
        scales = scales if 0 < UNEVEN * scales.min() < scales.max() else np.ones(len(scales))
        values, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
        root = (axes * np.sqrt(np.abs(values))) @ axes.T  # rounding can flip or turn the axes, but hardly moves this
        return np.asarray(
            vector + as_generator(seed).normal(size=(as_count(count, "count"), len(root))) @ root * scales
        )

    def _perturbed(self, eps: float, rng: np.random.Generator) -> Self:
        return self._at(shaken(self.estimates().vector, eps, rng))


class Inherited(NamedTuple):
    """The parameters that a fit shares with a saved model: their places in its vector, and what that model knew.

    Each column of ``axes`` is how the prior's coordinates change as one standardised term drifts by a unit. With None,
    those coordinates are standardised already.
    """

    places: Ints
    vector: Floats
    covariance: Floats | None
    axes: Floats | None = None

    @classmethod
    def of(cls, like: NetworkModel, places: Sequence[int]) -> Inherited:
        return cls(np.array(places, np.int64), *like.estimates()[1:])


def starting_vector(size: int, intercept: float, inherited: Inherited | None) -> Floats:
    """What was inherited or else, if the first parameter is an intercept, its value. The rest start at zero."""
    start = np.append(intercept, np.zeros(size - 1))
    if inherited:
        start[inherited.places] = inherited.vector
    return start


def prevalence_of(labels: Ints) -> float:
    """The share of positives, with half a result more of each kind if either kind is lacking."""
    positive, count = int((labels > 0).sum()), int((labels >= 0).sum())
    return positive / count if 0 < positive < count else (positive + 0.5) / (count + 1)


def require_covariance(covariance: Floats | None, size: int) -> None:
    if covariance is not None and np.shape(covariance) != (size, size):
        raise AfegError(f"The covariance should be {size} by {size}.")


def shaken(vector: Floats, eps: float, rng: np.random.Generator) -> Floats:
    return np.asarray(vector + eps * np.abs(vector) * rng.uniform(-1, 1, len(vector)))


ModelT = TypeVar("ModelT", bound=NetworkModel)


def perturb(model: ModelT, eps: float, seed: Seed = 0) -> ModelT:
    """The paper's noisy model: each parameter x moves by a uniform draw within ``eps * abs(x)``.

    For a ``Model``, those are the entries of theta and the coefficients of its extension. For any other, they are its
    ``params``, which for a traced model include sigma. Its ``naming`` stays as it is.

    This noise depends on how the columns are coded. Another origin or reference level gives the same model other
    parameters, and so other noise: with the year of birth in place of age, a formula's intercept is huge, and so is
    its noise. For noise that does not depend on the coding, use ``model.draws``.

    Args:
        model: a built-in model of either design, or one fitted from ``Potentials``.
        eps: the largest change, as a share of each parameter. The paper uses 0 to 1.
        seed: the same seed gives the same noise.

    Returns:
        A model with the same terms, which no fit stands behind.

    Raises:
        AfegError: if the model has no parameters to move, or ``eps`` is negative or not finite.

    >>> import afeg
    >>> perturb(afeg.Model.from_theta([0, -2], [0, 1, 0, 1]), 0.0).theta1
    array([ 0., -2.])
    """
    if not isinstance(model, ParametricModel):
        raise AfegError(f"perturb takes a model, as from afeg.fit or afeg.Model.load, not a {type(model).__name__}.")
    if not isinstance(eps, Real) or not 0 <= eps < np.inf:
        raise AfegError(f"eps must be a finite number of at least 0, not {eps}. The paper uses 0 to 1.")
    return model._perturbed(eps, as_generator(seed))


@note("denser-network", "warning")
def denser_network(mean: float, fitted_mean: float) -> str:
    """People have far more contacts on average than those that the model was fitted on."""
    return (
        f"People here have far more contacts than those that the model was fitted on: {mean:.1f} on average, "
        f"against {fitted_mean:.1f}. The chances may be far too high or too low. Fit on results from such people."
    )


@note("larger-hubs", "warning")
def larger_hubs(count: int, most: int, fitted_most: int) -> str:
    """Some people have far more contacts than anyone that the model was fitted on."""
    return (
        f"The model was fitted on people with at most {counted(fitted_most, 'contact')}, and meets "
        f"{counted(count, 'person', 'people')} with far more contacts (up to {most:,}). Their chances, and "
        "their contacts', cannot be trusted. Check those contacts, or fit on results from such people."
    )


def density_notes(summary: FitSummary | None, contacts: Annotated[Ints, "m 2"]) -> list[str]:
    """The effects of contacts add up, so with far more of them the chances run to 0 or 1."""
    if summary is None or summary.mean_contacts is None or summary.most_contacts is None:
        return []
    mean, most = contact_counts(contacts)
    if mean > max(2 * summary.mean_contacts, summary.mean_contacts + 2):
        return [denser_network(mean, summary.mean_contacts)]
    limit = max(3 * summary.most_contacts, summary.most_contacts + 10)
    count = int((np.bincount(contacts.ravel()) > limit).sum())
    return [larger_hubs(count, most, summary.most_contacts)] if count else []
