"""What the fitter needs of a likelihood."""

from abc import ABC, abstractmethod
from typing import Annotated, NamedTuple

import numpy as np

from learning.covariance import ScoreVariance
from runtime.arrays import Floats

Arrays = tuple[Floats, ...]
"""What a model gives for some parameters, such as ``(unary, pairwise)``. Its Jacobian has one more axis, the last."""


class Precision(NamedTuple):
    """How finely a likelihood can be maximised.

    Attributes:
        noise: the share of its value that a difference must exceed to mean anything. Below it, the slope decides.
        tolerance: how near the maximum a fit can come, in standard errors.
        reuse: how far from the maximum, in standardised parameters, the intervals may take their information.
        step: of a difference of gradients, in the potential that moves most: as short as the noise allows.
    """

    noise: float
    tolerance: float
    reuse: float
    step: float


EXACT = Precision(1e-9, 1e-6, 0.002, 1e-5)
SMOOTH = Precision(1e-9, 0.02, 0.02, 1e-4)
ROUGH = Precision(0.02, 0.3, 0.05, 1e-4)  # its value has jumps, though its gradient has hardly any
SAMPLED = Precision(1e-3, 0.3, 0.2, 0.2)


class Likelihood(ABC):
    """The log-likelihood of the known labels, or a composite one, in NumPy and float64.

    Attributes:
        name: as in a fit's summary.
        exact: False if it rests on approximate inference.
        rows: the length of each array of potentials.
    """

    name = "likelihood"
    exact = True
    precision = EXACT
    rows: tuple[int, ...]

    @abstractmethod
    def value_and_grad(self, potentials: Arrays) -> tuple[float, Arrays]:
        """The value, and its derivative by every potential."""

    @abstractmethod
    def information(self, potentials: Arrays, jacobian: Arrays) -> Annotated[Floats, "p p"]:
        """Minus the Hessian along p directions in which the potentials can move."""

    def value(self, potentials: Arrays) -> float:
        return self.value_and_grad(potentials)[0]

    def score_variance(self, potentials: Arrays, jacobian: Arrays) -> ScoreVariance | None:
        """None for a true likelihood, where it equals the information."""
        return None


class IndependentRows(Likelihood):
    """A sum over rows, each of which depends on a few potentials of its own, as in a generalised linear model."""

    def information(self, potentials: Arrays, jacobian: Arrays) -> Annotated[Floats, "p p"]:
        """Each row's small Hessian is a central difference, taken in all the rows at once."""
        rows, step = self.rows[0], self.precision.step
        directions = np.concatenate([part.reshape(rows, -1, part.shape[-1]) for part in jacobian], axis=1)
        joined = np.hstack([part.reshape(rows, -1) for part in potentials])
        ends = np.cumsum([part.size // rows for part in potentials])[:-1]

        def gradient(shift: Floats) -> Floats:
            parts = zip(np.split(joined + shift, ends, axis=1), potentials, strict=True)
            found = self.value_and_grad(tuple(part.reshape(like.shape) for part, like in parts))[1]
            return np.hstack([part.reshape(rows, -1) for part in found])

        hessians = np.stack([gradient(-shift) - gradient(shift) for shift in step * np.eye(joined.shape[1])], axis=1)
        return np.tensordot(directions, hessians @ directions, ((0, 1), (0, 1))) / (2 * step)


def moved(potentials: Arrays, direction: Arrays, step: float) -> Arrays:
    return tuple(array + step * change for array, change in zip(potentials, direction, strict=True))


def largest(arrays: Arrays) -> float:
    """The largest finite magnitude."""
    return max(float(np.abs(array).max(initial=0.0, where=np.isfinite(array))) for array in arrays)
