"""Any backend's answers as JAX functions of the potentials. JAX loads when one is made."""

from __future__ import annotations

import warnings
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from inference.evidence import UNKNOWN, Findings
from inference.mrf import PairwiseMRF
from inference.registry import Backend
from learning.likelihoods.base import Arrays
from learning.likelihoods.marginal import Engine, LogPartition, MarginalLikelihood
from runtime.arrays import Floats, Ints, require_kind
from runtime.errors import AfegError, AfegWarning, ImpossibleEvidenceError
from runtime.notes import Sentences, note

if TYPE_CHECKING:
    from jax import Array
    from jax.typing import ArrayLike


@note("approximate-derivatives", "warning")
def approximate_derivatives() -> Sentences:
    """The backend behind a differentiable field or a log density is not exact on this graph."""
    return (
        "This backend is not known to be exact on this graph, so values and derivatives are approximate.",
        'Use "junction-tree" if the graph allows it. A backend of your own can set exact = True.',
    )


class DifferentiableMRF:
    """The graph and the number of labels of ``mrf``, with the potentials as arguments.

    Every method works under ``jit``, ``grad`` and ``vmap``, and the scalars under ``hessian``. The backend works in
    float64, whatever type goes in and comes out. ``labels`` has -1 where a label is unknown. Potentials of -inf have
    a gradient of zero, impossible labels a log-likelihood of -inf, and NaN gives NaN.

    Args:
        mrf: gives the graph and the number of labels. Its potentials are not used.
        backend: the name or class of the backend that answers.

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
        self._engine = engine = Engine(mrf, backend)
        self.mrf, self.exact = mrf, engine.exact
        if not self.exact:
            warnings.warn(approximate_derivatives(), AfegWarning, stacklevel=2)
        shapes = (mrf.unary.shape, mrf.pairwise.shape)
        from learning.callbacks import on_potentials

        self._partition = on_potentials(partial(self._checked, LogPartition), shapes, engine.precision, self._marginals)
        self._likelihood = on_potentials(partial(self._checked, MarginalLikelihood), shapes, engine.precision)

    def __repr__(self) -> str:
        return f"DifferentiableMRF({self.mrf!r}, {'exact' if self.exact else 'approximate'})"

    def log_partition(self, unary: Annotated[ArrayLike, "n K"], pairwise: Annotated[ArrayLike, "m K K"]) -> Array:
        """The natural log of the total weight of all labellings.

        Args:
            unary, pairwise: the log-potentials, shaped as those of ``mrf``.

        Returns:
            A scalar, whose gradient is the marginals.
        """
        return self._partition(*self._arguments(unary, pairwise, None))

    def marginals(
        self,
        unary: Annotated[ArrayLike, "n K"],
        pairwise: Annotated[ArrayLike, "m K K"],
        labels: Annotated[ArrayLike | None, "n"] = None,
    ) -> Annotated[Array, "n K"]:
        """Each node's distribution, given the known labels.

        Args:
            unary, pairwise: the log-potentials, shaped as those of ``mrf``.
            labels: each node's label, or -1 where it is unknown.

        Returns:
            Rows that sum to 1, or NaN if the labels are impossible.
        """
        found = self._partition.head(self.mrf.unary.size, *self._arguments(unary, pairwise, labels))
        return found.reshape(self.mrf.unary.shape)

    def log_likelihood(
        self,
        unary: Annotated[ArrayLike, "n K"],
        pairwise: Annotated[ArrayLike, "m K K"],
        labels: Annotated[ArrayLike, "n"],
    ) -> Array:
        """The log-probability of the known labels, summed over the unknown.

        Args:
            unary, pairwise: the log-potentials, shaped as those of ``mrf``.
            labels: each node's label, or -1 where it is unknown.

        Returns:
            A scalar.
        """
        return self._likelihood(*self._arguments(unary, pairwise, labels))

    def pseudo_log_likelihood(
        self,
        unary: Annotated[ArrayLike, "n K"],
        pairwise: Annotated[ArrayLike, "m K K"],
        labels: Annotated[ArrayLike, "n"],
    ) -> Array:
        """The sum of each known label's log-probability given its neighbours'. Unknown nodes go, with their edges.

        Args:
            unary, pairwise: the log-potentials, shaped as those of ``mrf``.
            labels: each node's label, or -1 where it is unknown.

        Returns:
            A scalar. It asks nothing of the backend, and is JAX throughout.
        """
        import jax.numpy as jnp

        from learning.likelihoods.pseudo import pseudo_log_likelihood

        vector, known = self._arguments(unary, pairwise, labels)
        on_nodes, on_edges = jnp.split(vector, [self.mrf.unary.size])
        edges, known = jnp.asarray(self.mrf.edges), jnp.asarray(known)
        value = pseudo_log_likelihood(
            on_nodes.reshape(self.mrf.unary.shape), on_edges.reshape(self.mrf.pairwise.shape), edges, known
        )
        return jnp.where(((known >= UNKNOWN) & (known < self.mrf.n_labels)).all(), value, jnp.nan)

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

    def _checked(self, kind: type[LogPartition], labels: Ints) -> LogPartition | None:
        """Traced labels are first seen here, where an error could not reach the caller."""
        return kind(self._engine, labels) if self._in_range(labels) else None

    def _marginals(self, potentials: Arrays, labels: Ints) -> Floats:
        try:
            return self._engine.oracle(potentials).marginals(Findings.from_labels(labels, self.mrf.n_labels))
        except ImpossibleEvidenceError:
            return np.full(self.mrf.unary.shape, np.nan)
