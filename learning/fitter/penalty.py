"""The ridge: independent normal priors on the coefficients of centred covariates."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

import numpy as np

from runtime.arrays import Floats
from runtime.errors import AfegError


@dataclass(frozen=True)
class Penalty:
    """Multiples of the standard ridge's precision. 0 is no penalty.

    Attributes:
        covariates: on a person's own covariates.
        interactions: on the edge-by-covariate terms.
        contacts: on the other contact terms and, weakly, the intercept.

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

        >>> Penalty.of(0)
        Penalty(covariates=0.0, interactions=0.0, contacts=0.0)
        """
        return penalty if isinstance(penalty, Penalty) else cls(penalty, penalty, penalty)

    def precisions(self, places: Any) -> Annotated[Floats, "p"]:
        """Of the prior on each of the survey model's coefficients, given its ``Places``."""
        strengths = vars(self) | {"intercept": min(self.contacts, 1.0)}
        return np.array([strengths[term.strength] / term.deviation**2 for term in places.term_of_each])
