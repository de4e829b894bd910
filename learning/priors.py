"""Priors on a model's parameters: a normal ridge whose scales empirical Bayes can set, and any further density."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from runtime.arrays import Bools, Floats
from runtime.errors import AfegError


@dataclass(frozen=True)
class Penalty:
    """Multiples of the standard ridge's precision. 0 is no penalty.

    Attributes:
        covariates: on a person's own covariates.
        interactions: on the edge-by-covariate terms.
        contacts: on the other contact terms and, weakly, the intercept.

    Raises:
        AfegError: if a strength is not a number from 0 to 1e12.

    >>> Penalty(covariates=4)
    Penalty(covariates=4.0, interactions=1.0, contacts=1.0)
    """

    covariates: float = 1.0
    interactions: float = 1.0
    contacts: float = 1.0

    def __post_init__(self) -> None:
        for name, strength in vars(self).items():
            if not isinstance(strength, Real) or not 0 <= float(strength) <= 1e12:
                raise AfegError(f'The penalty must be "auto" or a number from 0 to 1e12, not {strength!r}.')
            object.__setattr__(self, name, float(strength))

    @classmethod
    def of(cls, penalty: Penalty | Any) -> Penalty:
        """The same strength on every term, or a ``Penalty`` as it is.

        Args:
            penalty: a number, or a ``Penalty``.

        Returns:
            The strengths.

        >>> Penalty.of(0)
        Penalty(covariates=0.0, interactions=0.0, contacts=0.0)
        """
        return penalty if isinstance(penalty, Penalty) else cls(penalty, penalty, penalty)

    def precisions(self, places: Any) -> Annotated[Floats, "p"]:
        """The precisions of the default survey model's prior.

        Args:
            places: where each group of terms lies among the model's coefficients.

        Returns:
            One for each coefficient.
        """
        strengths = vars(self) | {"intercept": min(self.contacts, 1.0)}
        return np.array([strengths[term.strength] / term.deviation**2 for term in places.term_of_each])


VAGUE = 1e-6  # a precision that gives what the data cannot pin down a huge interval
UPDATES, SETTLED = 20, 1e-3  # at most so many, until no strength changes by this share
MOST_LOOSENING = 10  # at one go, since the quadratic holds only nearby
SWITCHED_OFF = 1e8  # a strength that no data can move
WORTH_KEEPING = 1.0  # the log of the Bayes factor that an optional group needs

LogDensity = Callable[[Floats], tuple[float, Floats, Floats]]
"""From the parameters to a log density, its gradient, and minus its Hessian."""


@dataclass(frozen=True, eq=False)
class ParameterPrior:
    """Independent normal distributions about zero, on standardised parameters: ``basis @ parameters``.

    Attributes:
        standard: (p,) each one's precision at strength 1. Zero is flat.
        groups: (p,) a name for each. Those with one name share a strength, which is learnt. "" has none.
        basis: (p, p) gives units of about one log-odds. With None, the fitter finds a scale for each parameter.
        optional: the groups that are held at zero unless the data ask for them.
        densities: other log densities, to add.
        log_density: one more, as a JAX function of the parameters.
        strengths: as learnt so far.
    """

    standard: Annotated[Floats, "p"]
    groups: NDArray[np.str_]
    basis: Annotated[Floats, "p p"] | None = None
    optional: frozenset[str] = frozenset()
    densities: tuple[LogDensity, ...] = ()
    log_density: Callable[[Any], Any] | None = None
    strengths: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def flat(cls, size: int, log_density: Callable[[Any], Any] | None = None) -> ParameterPrior:
        return cls(np.zeros(size), np.full(size, ""), log_density=log_density)

    def with_one_more(self, density: Callable[[float], tuple[float, float, float]]) -> ParameterPrior:
        """With a last parameter, for which ``density`` gives a log density, its slope, and minus its curvature."""
        size = len(self.standard) + 1
        basis, last = np.eye(size), np.eye(size)[-1]
        basis[:-1, :-1] = self.basis

        def further(parameters: Floats) -> tuple[float, Floats, Floats]:
            value, slope, precision = density(parameters[-1])
            return value, slope * last, np.diag(precision * last)

        standard, groups = np.append(self.standard, 0.0), np.append(self.groups, "")
        return replace(self, standard=standard, groups=groups, basis=basis, densities=(further,))

    def further(self, vector: Annotated[Floats, "p"]) -> tuple[float, Floats, Floats]:
        """The sum of ``densities``."""
        nothing = 0.0, np.zeros(len(vector)), np.zeros((len(vector),) * 2)
        values, gradients, precisions = zip(nothing, *(density(vector) for density in self.densities), strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(precisions, axis=0)

    @property
    def has_scales_to_learn(self) -> bool:
        return bool((self.groups[self.in_use] != "").any())

    @cached_property
    def precisions(self) -> Annotated[Floats, "p"]:
        return np.asarray(self.standard * [self.strengths.get(group, 1.0) for group in self.groups.tolist()])

    @property
    def in_use(self) -> Annotated[Bools, "p"]:
        return np.array([self.strengths.get(group) != SWITCHED_OFF for group in self.groups.tolist()])

    def learnt(self, information: Annotated[Floats, "p p"], tilt: Annotated[Floats, "p"]) -> ParameterPrior:
        """With the strengths that have the most evidence, where the rest is ``tilt . z - z . information . z / 2``.

        A group's variance is the mean square of its members under the posterior, with one more member of the
        standard size. The update has that fixed point, and reaches it sooner.
        """
        names = [name for name in dict.fromkeys(self.groups[self.in_use].tolist()) if name]
        if not names:
            return self
        prior = self
        for _ in range(UPDATES):
            covariance = np.asarray(np.linalg.inv(information + np.diag(prior.precisions + VAGUE)), np.float64)
            means, shrunk = covariance @ tilt, prior.precisions * np.diag(covariance)
            strengths = {}
            for name in names:
                own = self.groups == name
                strength = ((1 - shrunk[own]).sum() + 1) / (self.standard[own] @ means[own] ** 2 + 1)
                strengths[name] = max(float(strength), self.strengths.get(name, 1.0) / MOST_LOOSENING)
            before, prior = prior.strengths, replace(prior, strengths={**prior.strengths, **strengths})
            if all(abs(strengths[name] / before.get(name, 1.0) - 1) < SETTLED for name in names):
                break
        unwanted = [
            name for name in names if name in self.optional and prior._gain(name, means, covariance) < WORTH_KEEPING
        ]
        return replace(prior, strengths={**prior.strengths, **dict.fromkeys(unwanted, SWITCHED_OFF)})

    def _gain(self, name: str, means: Floats, covariance: Floats) -> float:
        """The log Bayes factor for a group: its prior's density at zero over its posterior's (Savage and Dickey)."""
        own = self.groups == name
        spread = covariance[np.ix_(own, own)]
        distance = means[own] @ np.linalg.solve(spread, means[own])
        return float(distance + np.linalg.slogdet(spread)[1] + np.log(self.precisions[own]).sum()) / 2
