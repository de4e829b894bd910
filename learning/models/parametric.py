"""What follows from a model being a vector of parameters with a covariance."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from numbers import Real
from typing import Annotated, Any, Self, TypeVar

import numpy as np

from learning.accuracy import confusion_of
from learning.models.base import NetworkModel
from learning.spec import Name
from learning.summary import Row, errors_of
from runtime.arrays import Floats, Seed, as_count, as_generator
from runtime.errors import AfegError


@dataclass(frozen=True, eq=False, kw_only=True)
class ParametricModel(NetworkModel):
    sensitivity: float = field(default=1.0, repr=False)
    specificity: float = field(default=1.0, repr=False)
    mapping: dict[str, Any] | None = field(default=None, repr=False)
    repeat_tests: tuple[tuple[int, int], ...] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        confusion_of(self.sensitivity, self.specificity)

    @property
    @abstractmethod
    def params(self) -> Any:
        """The parameters, as a pytree of NumPy arrays."""

    @property
    @abstractmethod
    def _vector(self) -> Annotated[Floats, "p"]:
        """The leaves of ``params``, end to end."""

    @property
    def _covariance(self) -> Annotated[Floats, "p p"] | None:
        return self.covariance

    @abstractmethod
    def _at(self, vector: Annotated[Floats, "p"]) -> Self:
        """The same terms with other numbers, which no fit stands behind."""

    @abstractmethod
    def _tabled(self) -> tuple[list[Name], Annotated[Floats, "p p"]]:
        """Each row's name, and the matrix from ``_vector`` to the columns' own scale."""

    def with_params(self, params: Any) -> Self:
        """This model with other parameters, shaped as ``params``: a draw from a sampler, for instance."""
        from learning.parameters import flattened

        (vector, layout), wanted = flattened(params), flattened(self.params)[1]
        if (layout.paths, layout.shapes) != (wanted.paths, wanted.shapes) or not np.isfinite(vector).all():
            raise AfegError(f"params must hold finite numbers, shaped as the model's own: {wanted.described}.")
        return self._at(vector)

    def _rows(self) -> list[Row]:
        names, matrix = self._tabled()
        figures = zip(
            names, (matrix @ self._vector).tolist(), errors_of(matrix, self._covariance).tolist(), strict=True
        )
        return [(*name, estimate, error) for name, estimate, error in figures]

    def draws(self, count: int, seed: Seed = 0) -> list[Self]:
        """Models drawn from the fit's uncertainty: the normal distribution behind its intervals."""
        return [self._at(vector) for vector in self._drawn(count, seed)]

    def _drawn(self, count: int, seed: Seed) -> Annotated[Floats, "count p"]:
        if self._covariance is None:
            raise AfegError("Only a fitted model has an uncertainty to draw from. Use afeg.fit, or afeg.perturb.")
        values, axes = np.linalg.eigh(self._covariance)
        root = (axes * np.sqrt(np.abs(values))) @ axes.T  # rounding can flip or turn the axes, but hardly moves this
        return np.asarray(self._vector + as_generator(seed).normal(size=(as_count(count, "count"), len(root))) @ root)

    def _shaken(self, eps: float, rng: np.random.Generator) -> Self:
        return self._at(shaken(self._vector, eps, rng))


def shaken(vector: Floats, eps: float, rng: np.random.Generator) -> Floats:
    return np.asarray(vector + eps * np.abs(vector) * rng.uniform(-1, 1, len(vector)))


ModelT = TypeVar("ModelT", bound=NetworkModel)


def perturb(model: ModelT, eps: float, seed: Seed = 0) -> ModelT:
    """The paper's noisy model: each parameter x moves by a uniform draw within ``eps * abs(x)``.

    For a ``Model``, those are the entries of theta, and the coefficients of its extension.

    >>> import afeg
    >>> perturb(afeg.Model.from_theta([0, -2], [0, 1, 0, 1]), 0.0).theta1
    array([ 0., -2.])
    """
    if not isinstance(model, ParametricModel) or model.design != "survey":
        raise AfegError(f"perturb takes a survey model, not a {type(model).__name__}. For a fitted one, use its draws.")
    if not isinstance(eps, Real) or not 0 <= eps < np.inf:
        raise AfegError(f"eps must be a finite number of at least 0, not {eps}. The paper uses 0 to 1.")
    return model._shaken(eps, as_generator(seed))
