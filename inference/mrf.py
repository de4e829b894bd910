"""The pairwise Markov random field."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from inference.graph import Graph
from runtime.arrays import Floats, Ints, as_floats, as_ints, read_only
from runtime.errors import AfegError
from runtime.importing import after_import

LARGEST_POTENTIAL = 1e100  # sums of these stay finite


@dataclass(frozen=True, eq=False, init=False, repr=False)
class PairwiseMRF:
    """``P(x)`` proportional to ``exp(sum_i unary[i, x_i] + sum_e pairwise[e, x_s, x_t])``, e = (s, t).

    It is a JAX pytree whose leaves are ``unary`` and ``pairwise``, so it can pass through ``jit``, ``grad`` and
    ``vmap``. The edges are static.

    Args:
        unary: (n, K) log-potentials. -inf rules a label out.
        edges: (m, 2) node numbers, in either order. The tables of a repeated edge multiply.
        pairwise: (m, K, K) log-potentials; rows are the labels of ``edges[e, 0]``.

    Raises:
        AfegError: if the shapes disagree, an edge is a self-loop or names no node, or a potential is NaN or +inf.

    >>> PairwiseMRF([[0, 0], [0, -1]], [[0, 1]], [[[1, 0], [0, 1]]])
    PairwiseMRF(2 nodes, 1 edges, 2 labels)
    """

    unary: Annotated[Floats, "n K"]
    edges: Annotated[Ints, "m 2"]
    pairwise: Annotated[Floats, "m K K"]

    def __init__(
        self,
        unary: Annotated[ArrayLike, "n K"],
        edges: Annotated[ArrayLike, "m 2"],
        pairwise: Annotated[ArrayLike, "m K K"],
    ) -> None:
        unary = as_floats(unary, "unary")
        if unary.ndim != 2 or unary.shape[1] == 0:
            raise AfegError(f"unary must have shape (nodes, labels), not {unary.shape}.")
        n_nodes, n_labels = unary.shape
        edges = checked_edges(as_ints(edges, "edges"), n_nodes)
        pairwise = as_floats(pairwise, "pairwise")
        shape = (len(edges), n_labels, n_labels)
        if pairwise.size == 0 and len(edges) == 0:
            pairwise = pairwise.reshape(shape)
        if pairwise.shape != shape:
            raise AfegError(f"pairwise must have shape {shape}, one table an edge, not {pairwise.shape}.")
        _check_potentials(unary, "unary")
        _check_potentials(pairwise, "pairwise")
        for name, array in (("unary", unary), ("edges", edges), ("pairwise", pairwise)):
            object.__setattr__(self, name, read_only(array))

    def __repr__(self) -> str:
        if len(getattr(self.unary, "shape", ())) < 2:  # JAX lets anything be a leaf
            return f"PairwiseMRF(unary={self.unary!r}, {self.n_edges} edges, pairwise={self.pairwise!r})"
        return f"PairwiseMRF({self.n_nodes} nodes, {self.n_edges} edges, {self.n_labels} labels)"

    def __reduce__(self) -> tuple[type[PairwiseMRF], tuple[Floats, Ints, Floats]]:
        return PairwiseMRF, (self.unary, self.edges, self.pairwise)

    @property
    def n_nodes(self) -> int:
        """The number of nodes, n."""
        return int(self.unary.shape[-2])

    @property
    def n_edges(self) -> int:
        """The number of edges, m, with every repeat."""
        return len(self.edges)

    @property
    def n_labels(self) -> int:
        """The number of labels, K."""
        return int(self.unary.shape[-1])

    @cached_property
    def graph(self) -> Graph:
        """The nodes and edges, with each node's neighbours."""
        return Graph(self.n_nodes, self.edges)

    @cached_property
    def merged_pairwise(self) -> Annotated[Floats, "m K K"]:
        """``pairwise`` with each repeated edge's table added to its original's, and its own set to zero."""
        return self.merge_repeats(self.pairwise)

    def merge_repeats(self, tables: Annotated[Floats, "m K K ..."]) -> Annotated[Floats, "m K K ..."]:
        """Adds each repeated edge's table to its original's.

        Args:
            tables: one for each edge, perhaps with further axes.

        Returns:
            A read-only copy in which the repeats' own tables are zero, or ``tables`` if no edge repeats.
        """
        graph = self.graph
        if len(graph.repeats) == 0:
            return tables
        merged = tables.copy()
        np.add.at(merged, graph.originals, self._facing(merged[graph.repeats]))
        merged[graph.repeats] = 0.0
        return read_only(merged)

    def fill_repeats(self, edge_marginals: Annotated[Floats, "m K K"]) -> Annotated[Floats, "m K K"]:
        """Copies, in place, each original edge's marginal to its repeats.

        Args:
            edge_marginals: right for every edge that repeats no earlier one.

        Returns:
            The same array.
        """
        if len(self.graph.repeats):
            edge_marginals[self.graph.repeats] = self._facing(edge_marginals[self.graph.originals])
        return edge_marginals

    def _facing(self, tables: Floats) -> Floats:
        return np.where(self.graph.flipped.reshape(-1, *[1] * (tables.ndim - 1)), tables.swapaxes(1, 2), tables)

    def with_potentials(
        self, unary: Annotated[ArrayLike, "n K"], pairwise: Annotated[ArrayLike, "m K K"]
    ) -> PairwiseMRF:
        """The same graph with other potentials. Work that depends on the graph alone is shared.

        Args:
            unary, pairwise: as for the constructor.

        Returns:
            A new model.
        """
        other = PairwiseMRF(unary, self.edges, pairwise)
        if other.n_nodes == self.n_nodes:
            other.__dict__["graph"] = self.graph
        return other

    def checked(self) -> PairwiseMRF:
        """The model as the backends need it. Each of them calls this itself.

        Returns:
            This model, or a checked float64 copy if JAX has rebuilt it from its leaves.
        """
        rebuilt_from = vars(self).get("_rebuilt_from")
        if rebuilt_from is None:
            return self
        model = PairwiseMRF(self.unary, self.edges, self.pairwise)
        if rebuilt_from.graph is not None and rebuilt_from.graph.n_nodes == model.n_nodes:
            vars(model)["graph"] = rebuilt_from.graph
        return model

    def log_weight(self, labels: Annotated[ArrayLike, "... n"]) -> Annotated[Floats, "..."]:
        """The unnormalised log-probability of complete labellings. JAX can differentiate it in the potentials.

        Args:
            labels: one labelling, or several.

        Returns:
            The sum of the potentials that each takes.

        Raises:
            AfegError: if a node lacks a label, or has one out of range.
        """
        labels = as_ints(labels, "labels")
        if labels.shape[-1:] != (self.n_nodes,) or ((labels < 0) | (labels >= self.n_labels)).any():
            raise AfegError(f"Give each of the {self.n_nodes} nodes a label from 0 to {self.n_labels - 1}.")
        first, second = labels[..., self.edges[:, 0]], labels[..., self.edges[:, 1]]
        on_nodes = self.unary[np.arange(self.n_nodes), labels].sum(axis=-1)
        total: Floats = on_nodes + self.pairwise[np.arange(self.n_edges), first, second].sum(axis=-1)
        return np.asarray(total) if isinstance(total, np.generic) else total


@dataclass(frozen=True, eq=False)
class _StaticEdges:
    """What JAX keeps of a model beside its leaves. Equal edges share compiled code."""

    edges: Ints
    graph: Graph | None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _StaticEdges) and (
            self.edges is other.edges or np.array_equal(self.edges, other.edges)
        )

    def __hash__(self) -> int:
        return len(self.edges)


def _register_pytree() -> None:
    from jax.tree_util import GetAttrKey, register_pytree_with_keys

    def flatten(mrf: PairwiseMRF) -> tuple[list[tuple[Any, Any]], _StaticEdges]:
        leaves = [(GetAttrKey("unary"), mrf.unary), (GetAttrKey("pairwise"), mrf.pairwise)]
        return leaves, vars(mrf).get("_rebuilt_from") or _StaticEdges(mrf.edges, vars(mrf).get("graph"))

    def unflatten(static: _StaticEdges, leaves: Any) -> PairwiseMRF:
        """The leaves may be tracers, gradients or placeholders, so they are not checked."""
        mrf, (unary, pairwise) = object.__new__(PairwiseMRF), leaves
        vars(mrf).update(unary=unary, edges=static.edges, pairwise=pairwise, _rebuilt_from=static)
        return mrf

    register_pytree_with_keys(PairwiseMRF, flatten, unflatten)


after_import("jax", _register_pytree)


def checked_edges(edges: Ints, n_nodes: int) -> Ints:
    if edges.size == 0:
        return edges.reshape(0, 2)
    if edges.ndim != 2 or edges.shape[1] != 2:
        raise AfegError(f"edges must have shape (edges, 2), not {edges.shape}.")
    if edges.min() < 0 or edges.max() >= n_nodes:
        edge = np.flatnonzero(((edges < 0) | (edges >= n_nodes)).any(axis=1))[0]
        raise AfegError(
            f"Edge {edge} joins {edges[edge].tolist()}, but nodes are numbered 0 to {n_nodes - 1}. "
            "Renumber the edges, or add rows to unary."
        )
    loops = np.flatnonzero(edges[:, 0] == edges[:, 1])
    if len(loops):
        raise AfegError(
            f"Edge {loops[0]} is a self-loop on node {edges[loops[0], 0]}. "
            "Remove it, and add its table's diagonal to that node's unary potentials."
        )
    return edges


def _check_potentials(potentials: Floats, name: str) -> None:
    usable = (potentials <= LARGEST_POTENTIAL) & ((potentials >= -LARGEST_POTENTIAL) | (potentials == -np.inf))
    if not usable.all():
        place = np.argwhere(~usable)[0]
        value = potentials[tuple(place)]
        raise AfegError(
            f"{name}{place.tolist()} is {'NaN' if np.isnan(value) else value}. Give log-potentials as "
            f"numbers within {LARGEST_POTENTIAL:g} of zero, or -inf to rule a label out."
        )
