"""Any backend's answers as JAX functions of the potentials. JAX loads when one is made."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from inference.evidence import UNKNOWN, Findings
from inference.mrf import LARGEST_POTENTIAL, PairwiseMRF
from inference.registry import Backend
from learning.likelihoods.base import SAMPLED, Arrays, Objective
from learning.likelihoods.marginal import Field, Likelihood, LogPartition
from learning.likelihoods.pseudo import PseudoLikelihood
from runtime.arrays import Floats, Ints, require_kind
from runtime.errors import AfegError, AfegWarning, ImpossibleEvidenceError

if TYPE_CHECKING:
    from jax import Array
    from jax.typing import ArrayLike

    from learning.callbacks import Lifted

STEP, APPROXIMATE_STEP, SAMPLED_STEP = 1e-5, 1e-4, 0.2
APPROXIMATE = (
    "This backend is not known to be exact on this graph, so values and derivatives are approximate. "
    'Use "junction-tree" if the graph allows it. A backend of your own can set exact = True.'
)


class DifferentiableMRF:
    """The graph and the number of labels of ``mrf``, with the potentials as arguments.

    Every method works under ``jit``, ``grad`` and ``vmap``, and the scalars under ``hessian``. The backend works in
    float64, whatever type goes in and comes out. ``labels`` has -1 where a label is unknown. Potentials of -inf have
    a gradient of zero, impossible labels a log-likelihood of -inf, and NaN gives NaN.

    Attributes:
        exact: False if the backend's answers may be approximate, which also gives a warning.

    >>> import jax
    >>> pair = PairwiseMRF(np.log([[1, 3], [1, 1]]), [[0, 1]], np.log([[[3, 1], [1, 3]]]))
    >>> field = DifferentiableMRF(pair, "junction-tree")
    >>> np.asarray(jax.grad(field.log_partition)(pair.unary, pair.pairwise), float).round(3)  # the marginals
    array([[0.25 , 0.75 ],
           [0.375, 0.625]])
    """

    def __init__(self, mrf: PairwiseMRF, backend: Backend = "auto") -> None:
        require_kind(mrf, PairwiseMRF, "mrf", "a PairwiseMRF, as from model.mrf(survey)")
        self._field = field = Field(mrf, backend)
        self.mrf, self.exact = mrf, field.exact
        if not self.exact:
            warnings.warn(APPROXIMATE, AfegWarning, stacklevel=2)
        shapes = (mrf.unary.shape, mrf.pairwise.shape)
        step = step_for(field)
        self._partition = lifted(partial(self._checked, LogPartition, field), shapes, step, self._marginals)
        self._likelihood = lifted(partial(self._checked, Likelihood, field), shapes, step)
        self._pseudo = lifted(partial(self._checked, PseudoLikelihood, mrf), shapes, STEP)

    def __repr__(self) -> str:
        return f"DifferentiableMRF({self.mrf!r}, {'exact' if self.exact else 'approximate'})"

    def log_partition(self, unary: Annotated[ArrayLike, "n K"], pairwise: Annotated[ArrayLike, "m K K"]) -> Array:
        """The natural log of the total weight of all labellings."""
        return self._partition(*self._arguments(unary, pairwise, None))

    def marginals(
        self,
        unary: Annotated[ArrayLike, "n K"],
        pairwise: Annotated[ArrayLike, "m K K"],
        labels: Annotated[ArrayLike | None, "n"] = None,
    ) -> Annotated[Array, "n K"]:
        """Each node's distribution, given the known labels."""
        found = self._partition.head(self.mrf.unary.size, *self._arguments(unary, pairwise, labels))
        return found.reshape(self.mrf.unary.shape)

    def log_likelihood(
        self,
        unary: Annotated[ArrayLike, "n K"],
        pairwise: Annotated[ArrayLike, "m K K"],
        labels: Annotated[ArrayLike, "n"],
    ) -> Array:
        """The log-probability of the known labels, summed over the unknown."""
        return self._likelihood(*self._arguments(unary, pairwise, labels))

    def pseudo_log_likelihood(
        self,
        unary: Annotated[ArrayLike, "n K"],
        pairwise: Annotated[ArrayLike, "m K K"],
        labels: Annotated[ArrayLike, "n"],
    ) -> Array:
        """The sum of each known label's log-probability given its neighbours'. Unknown nodes go, with their edges."""
        return self._pseudo(*self._arguments(unary, pairwise, labels))

    def _arguments(self, unary: Any, pairwise: Any, labels: Any) -> tuple[Array, Any]:
        import jax

        from learning.callbacks import joined

        labels = np.full(self.mrf.n_nodes, UNKNOWN) if labels is None else labels
        labels = labels if isinstance(labels, jax.core.Tracer) else np.asarray(labels)
        wanted = {"unary": self.mrf.unary.shape, "pairwise": self.mrf.pairwise.shape, "labels": (self.mrf.n_nodes,)}
        for (name, shape), array in zip(wanted.items(), (unary, pairwise, labels), strict=True):
            if np.shape(array) != shape:
                raise AfegError(f"{name} must have shape {shape}, not {np.shape(array)}. For a batch, use jax.vmap.")
        if labels.dtype.kind not in "iub" or (isinstance(labels, np.ndarray) and not self._in_range(labels)):
            raise AfegError(f"labels must be whole numbers from 0 to {self.mrf.n_labels - 1}, or -1 for unknown.")
        return joined((unary, pairwise)), labels.astype(np.int32)

    def _in_range(self, labels: Ints) -> bool:
        return bool(((labels >= UNKNOWN) & (labels < self.mrf.n_labels)).all())

    def _checked(self, kind: Callable[[Any, Ints], Objective], graph: Any, labels: Ints) -> Objective | None:
        """Traced labels are first seen here, where an error could not reach the caller."""
        return kind(graph, labels) if self._in_range(labels) else None

    def _marginals(self, potentials: Arrays, labels: Ints) -> Floats:
        try:
            return self._field.oracle(potentials).marginals(Findings.from_labels(labels, self.mrf.n_labels))
        except ImpossibleEvidenceError:
            return np.full(self.mrf.unary.shape, np.nan)


def step_for(source: Field | Objective) -> float:
    """Of a difference: as short as the noise in the answers allows."""
    return STEP if source.exact else SAMPLED_STEP if source.precision is SAMPLED else APPROXIMATE_STEP


def lifted(
    objective_for: Callable[[Ints], Objective | None],
    shapes: tuple[tuple[int, ...], ...],
    step: float = STEP,
    first_slopes: Callable[[Arrays, Ints], Floats] | None = None,
) -> Lifted:
    """An objective as a JAX function of its potentials, which have these shapes and are joined in one vector."""
    from learning.callbacks import Lifted

    sizes = [int(np.prod(shape)) for shape in shapes]

    def opened(vector: Floats, labels: Ints) -> tuple[Objective | None, Arrays]:
        vector = np.where(vector < -LARGEST_POTENTIAL, -np.inf, vector)
        parts = np.split(vector, np.cumsum(sizes)[:-1])
        objective = objective_for(labels) if vector.max(initial=0.0) <= LARGEST_POTENTIAL else None
        return objective, tuple(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))

    def value(vector: Floats, labels: Ints) -> float:
        objective, potentials = opened(vector, labels)
        return objective.value(potentials) if objective else np.nan

    def slopes(vector: Floats, labels: Ints) -> tuple[float, Floats]:
        objective, potentials = opened(vector, labels)
        if objective is None:
            return np.nan, np.full(len(vector), np.nan)
        found, arrays = objective.slopes(potentials)
        return found, np.concatenate([array.ravel() for array in arrays])

    def head(vector: Floats, labels: Ints) -> Floats:
        objective, potentials = opened(vector, labels)
        return first_slopes(potentials, labels) if objective and first_slopes else np.full(sizes[0], np.nan)

    return Lifted(slopes, value=value, head=head if first_slopes else None, step=step)
