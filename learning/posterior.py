"""An objective as a function of a model's standardised parameters."""

from collections.abc import Callable, Iterator
from typing import Annotated, NamedTuple

import numpy as np

from learning.compiled import CompiledModel
from learning.likelihoods.base import ROUGH, SAMPLED, Arrays, Expansion, Objective, largest
from learning.priors import ParameterPrior
from runtime.arrays import Floats

NO_CURVATURE = 1e-5  # as a share of the curvature that was expected
LONGEST_REACH = 2.0  # in log-odds
JUMP = 3  # times the usual change
LARGE = 100_000  # rows of potentials
MANY_BLOCKS = 200  # for each parameter: then the spread of their scores gives the information closely


class Point(NamedTuple):
    """The objective at some standardised parameters, without the prior."""

    place: Annotated[Floats, "p"]
    value: float
    gradient: Annotated[Floats, "p"]
    slopes: Arrays


class LogPosterior:
    def __init__(
        self, model: CompiledModel, objective: Objective, basis: Floats | None, advance: Callable[[int], None]
    ) -> None:
        self.model, self.objective, self._advance = model, objective, advance
        if basis is None:  # a unit moves no potential by more than 1
            directions = model.directions(model.start, np.eye(len(model.start)))
            basis = np.diag([largest(tuple(map(_finite, direction))) or 1.0 for direction in directions])
        self.basis, self.inverse = basis, np.asarray(np.linalg.inv(basis), np.float64)

    def at(self, place: Floats) -> Point:
        """The value is -inf wherever the model or its derivatives are no numbers."""
        self._advance(1)
        parameters = self.inverse @ place
        potentials = self.model.potentials(parameters)
        if all(array.max(initial=0.0) < 1e50 and _finite(array).min(initial=0.0) > -1e50 for array in potentials):
            value, slopes = self.objective.slopes(potentials)
            gradient = self.inverse.T @ self.model.gradient(parameters, slopes)
            if np.isfinite(value) and np.isfinite(gradient).all():
                return Point(place, value, gradient, slopes)
        return Point(place, -np.inf, np.zeros_like(place), ())

    def tame_share(self, point: Point, step: Floats) -> float:
        """A share of the step that moves no potential far, since approximate inference labours at wild ones."""

        def potentials(share: float) -> Floats:
            arrays = self.model.potentials(self.inverse @ (point.place + share * step))
            return np.concatenate([_finite(array).ravel() for array in arrays])

        if self.objective.exact:
            return 1.0
        share, here = 1.0, potentials(0.0)
        while np.abs(potentials(share) - here).max() > LONGEST_REACH:
            share /= 2
        return share

    def with_prior(self, point: Point, prior: ParameterPrior) -> tuple[float, Floats]:
        """The value and the gradient that the fit maximises."""
        pull = prior.precisions * point.place
        value, gradient = point.value - float(pull @ point.place) / 2, point.gradient - pull
        if prior.further is not None:
            more, slopes, _ = prior.further(self.inverse @ point.place)
            value, gradient = value + more, gradient + self.inverse.T @ slopes
        return (value, gradient) if np.isfinite(value) and np.isfinite(gradient).all() else (-np.inf, point.gradient)

    def further_precision(self, point: Point, prior: ParameterPrior) -> Floats:
        if prior.further is None:
            return np.zeros_like(self.basis)
        return np.asarray(self.inverse.T @ prior.further(self.inverse @ point.place)[2] @ self.inverse)

    def scores(self, point: Point) -> Annotated[Floats, "p nodes"]:
        """The gradient, shared out among the nodes. It takes no query."""
        owners, count = self.objective.owners, len(self.objective.blocks)
        scores = np.zeros((len(point.place), count))
        slopes = [_as_rows(array) for array in point.slopes]
        for row, direction in zip(scores, self._directions(point), strict=True):
            for nodes, slope, change in zip(owners, slopes, direction, strict=True):
                row += np.bincount(nodes, np.einsum("rk,rk->r", slope, _as_rows(change)), count)
        return _finite(scores)

    def has_many_blocks(self, point: Point) -> bool:
        """Whether the scores stand in for the curvature, which then costs no more than a few steps."""
        objective = self.objective
        is_large = objective.name == "likelihood" and len(point.slopes[0]) > LARGE
        return is_large and bool(objective.blocks.max() > MANY_BLOCKS * len(point.place))

    def expansion(self, point: Point, axes: Annotated[Floats, "p p"]) -> Expansion:
        """Along the columns of ``axes``, the curvature is expected to be about 1."""
        potentials = self.model.potentials(self.inverse @ point.place)
        directions = (tuple(map(_finite, direction)) for direction in self._directions(point))
        if own := self.objective.expansion(potentials, directions):
            return own
        if self.has_many_blocks(point):
            totals = np.array([np.bincount(self.objective.blocks, row) for row in self.scores(point)])
            information = totals @ totals.T
        else:
            information = self._curvature(point, axes)
        return Expansion(information, information, "curvature of the likelihood")

    def _directions(self, point: Point) -> Iterator[Arrays]:
        for direction in self.model.directions(self.inverse @ point.place, self.inverse.T):
            self._advance(1)
            yield direction

    def _curvature(self, point: Point, axes: Floats) -> Floats:
        """By differences of the gradient. What is negative, or lost in their rounding, counts as none."""
        step = self.objective.precision.step

        def rates(axis: Floats, step: float) -> Floats:
            step *= self.tame_share(point, step * axis)
            return np.asarray((point.gradient - self.at(point.place + step * axis).gradient) @ axes / step)

        whitened = np.array([rates(axis, step) for axis in axes.T])
        if self.objective.precision is SAMPLED:  # its steps are too long to take on one side only
            whitened = (whitened + np.array([rates(axis, -step) for axis in axes.T])) / 2
        if self.objective.precision is ROUGH:  # a huge change may be a jump, which the other side does not have
            for place in np.flatnonzero(np.abs(whitened).sum(axis=1) > JUMP * np.median(np.abs(whitened).sum(axis=1))):
                whitened[place] = min(whitened[place], rates(axes[:, place], -step), key=np.linalg.norm)
        values, vectors = np.linalg.eigh((whitened + whitened.T) / 2)
        root = np.linalg.solve(axes.T, vectors) * np.sqrt(np.where(values > NO_CURVATURE, values, 0))
        return np.asarray(root @ root.T)


def _as_rows(array: Floats) -> Floats:
    return array.reshape(len(array), int(np.prod(array.shape[1:])))


def _finite(array: Floats) -> Floats:
    finite = np.isfinite(array)
    return array if finite.all() else np.where(finite, array, 0.0)
