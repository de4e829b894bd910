"""What the fitter needs of an objective."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np

from runtime.arrays import Floats, Ints

Arrays = tuple[Floats, ...]
"""What a model gives for some parameters, such as ``(unary, pairwise)``, or a direction in which those can move."""


class Expansion(NamedTuple):
    """An objective about one point, along some axes.

    Attributes:
        information: minus its Hessian.
        variance: of its gradient, over the data that might have been seen. For a likelihood the two are equal.
        basis: how that variance was found.
    """

    information: Annotated[Floats, "p p"]
    variance: Annotated[Floats, "p p"]
    basis: str


class Precision(NamedTuple):
    """How finely an objective can be worked with.

    Attributes:
        noise: the share of its value that a difference must exceed to mean anything. Below it, the slope decides.
        step: of a difference of gradients, in standard errors.
        aim: how near the maximum a fit can come, in standard errors.
    """

    noise: float
    step: float
    aim: float


EXACT = Precision(1e-9, 1e-5, 1e-6)
SMOOTH = Precision(1e-9, 1e-5, 0.02)
ROUGH = Precision(0.02, 0.2, 0.3)  # its value has jumps, though its gradient has hardly any
SAMPLED = Precision(1e-3, 0.5, 0.3)


class Objective(ABC):
    """A score of the known labels, which is higher for better potentials. It works in NumPy and float64.

    Attributes:
        name: as in a fit's summary.
        exact: False if it rests on approximate inference.
        owners: for each array of potentials, the node that each of its rows is put down to.
        blocks: (nodes,) groups of nodes whose labels are independent of each other's.
    """

    name = "likelihood"
    exact = True
    precision = EXACT
    owners: tuple[Ints, ...]
    blocks: Ints

    @abstractmethod
    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        """The value, and its derivative by every potential."""

    def value(self, potentials: Arrays) -> float:
        return self.slopes(potentials)[0]

    def expansion(self, potentials: Arrays, directions: Iterable[Arrays]) -> Expansion | None:
        """None for a true likelihood, whose curvature says everything."""
        return None


class Summed(Objective):
    """For a model that itself gives the log-likelihood of each of ``count`` independent cases."""

    def __init__(self, count: int) -> None:
        self.blocks = np.arange(count)
        self.owners = (self.blocks,)

    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        return float(potentials[0].sum()), (np.ones_like(potentials[0]),)


def moved(potentials: Arrays, direction: Arrays, step: float) -> Arrays:
    return tuple(array + step * change for array, change in zip(potentials, direction, strict=True))


def largest(arrays: Arrays) -> float:
    return max(float(np.abs(array).max(initial=0.0)) for array in arrays)
