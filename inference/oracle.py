"""The protocol between inference and everything that uses it."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from inference.belief import Belief as Belief
from inference.diagnostics import Diagnostics
from inference.evidence import UNKNOWN, Evidence, Findings, checked_label, checked_node
from inference.features import Features, checked_covariance
from inference.mrf import PairwiseMRF
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator
from runtime.errors import AfegError, ConvergenceWarning, TooLargeError
from runtime.notes import note
from runtime.wording import describe_bytes

MAX_JOINT_ENTRIES = 2**24
DEFAULT_MEMORY_LIMIT = 2**30
"""The bytes of tables that an exact backend may use."""


@note("greedy-labelling", "warning")
def mode_is_greedy() -> str:
    """A backend with no ``most_likely`` of its own was asked for it on a graph too wide for the junction tree."""
    return "The graph is too wide to find the likeliest labelling exactly, so this one was chosen a node at a time."


class Oracle(ABC):
    """Answers conditional queries about ``mrf``.

    A backend needs only :meth:`marginals`. Every other query has a default built on it, which a backend
    overrides to be faster. Evidence maps a node to a label or to K likelihoods, and is always optional.
    Impossible evidence raises ``ImpossibleEvidenceError``. Returned arrays belong to the caller.

    Answers count as approximate until the backend says otherwise: set ``exact = True``, or override
    :meth:`approximate_nodes`. Shapes are in n nodes, m edges and K labels.

    Args:
        mrf: the model.

    Raises:
        AfegError: if ``mrf`` is not a ``PairwiseMRF``.

    >>> class Uncoupled(Oracle):
    ...     def marginals(self, evidence=None):
    ...         weights = np.exp(Findings.of(evidence, self.mrf).applied_to(self.mrf.unary))
    ...         return weights / weights.sum(axis=1, keepdims=True)
    >>> oracle = Uncoupled(PairwiseMRF(np.log([[1, 3], [1, 1]]), [], []))
    >>> round(oracle.probability({0: 1, 1: 0}), 3), oracle.exact
    (0.375, False)
    """

    converged = True
    """Whether every iteration behind the latest query settled. :meth:`diagnostics` gives this as a value."""

    _declared_exact: bool | None = None

    def __init__(self, mrf: PairwiseMRF) -> None:
        if not isinstance(mrf, PairwiseMRF):
            raise AfegError(
                f"A backend needs a PairwiseMRF, not {type(mrf).__name__}. Build one with "
                "afeg.PairwiseMRF(unary, edges, pairwise) or model.mrf(survey)."
            )
        self.mrf = mrf.checked()

    @abstractmethod
    def marginals(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        """Each node's distribution given the evidence.

        Args:
            evidence: maps nodes to labels or likelihoods.

        Returns:
            A row of probabilities for each node.

        Raises:
            ImpossibleEvidenceError: if no labelling agrees with the evidence.
        """

    def approximate_nodes(self, evidence: Evidence = None) -> Annotated[Ints, "nodes"]:
        """The nodes whose answers, given the evidence, may be approximate. By default all, unless ``exact``.

        Args:
            evidence: maps nodes to labels or likelihoods.

        Returns:
            Their numbers, rising.
        """
        return np.arange(0 if self._declaration() else self.mrf.n_nodes)

    @property
    def exact(self) -> bool:
        """Whether every answer is exact, up to rounding."""
        return len(self.approximate_nodes()) == 0

    @exact.setter
    def exact(self, declared: bool) -> None:
        self._declared_exact = bool(declared)

    def _declaration(self) -> bool | None:
        """What the backend has set ``exact`` to, on its class or on itself. None if it has not."""
        return self._declared_exact if type(self).exact is Oracle.exact else bool(self.exact)

    def marginal_errors(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        """The standard error of each marginal: 0 where it is exact, and NaN where its error is unknown.

        Args:
            evidence: maps nodes to labels or likelihoods.

        Returns:
            An array of the marginals' shape.
        """
        errors = np.zeros(self.mrf.unary.shape)
        errors[self.approximate_nodes(Findings.of(evidence, self.mrf))] = np.nan
        return errors

    def diagnostics(self, evidence: Evidence = None) -> Diagnostics:
        """How far the answers given this evidence can be trusted.

        Args:
            evidence: maps nodes to labels or likelihoods.

        Returns:
            Whether they converged, and their largest errors.
        """
        self.marginals(evidence)  # which sets `converged`
        largest = float(np.max(self.marginal_errors(evidence), initial=0.0))
        return Diagnostics(bool(self.converged), largest, 0.0 if largest == 0 else np.nan)

    def belief(self, evidence: Evidence = None) -> Belief:
        """A posterior that takes further results one at a time.

        Args:
            evidence: what is known at the start.

        Returns:
            A belief of the caller's own.
        """
        return Belief(self, Findings.of(evidence, self.mrf).copy())

    def edge_marginals(self, evidence: Evidence = None) -> Annotated[Floats, "m K K"]:
        """The joint distribution of each edge's ends. Rows are the labels of ``edges[e, 0]``.

        Args:
            evidence: maps nodes to labels or likelihoods.

        Returns:
            A table of probabilities for each edge.

        Raises:
            ImpossibleEvidenceError: if no labelling agrees with the evidence.
        """
        belief = self.belief(evidence)
        marginals = belief.marginals()
        first, second = self.mrf.edges.T
        tables = marginals[first, :, None] * marginals[second, None, :]
        free = belief.evidence.labels == UNKNOWN
        coupled = free[first] & free[second]
        for node in np.unique(first[coupled]):
            edges = np.flatnonzero(coupled & (first == node))
            for label in np.flatnonzero(marginals[node]):
                given = belief.given(node, label).marginals(second[edges])
                tables[edges, label] = marginals[node, label] * given
        return tables

    def probability(self, labels: Mapping[int, int], given: Evidence = None) -> float:
        """The probability that every node in ``labels`` has its label there.

        Args:
            labels: maps some nodes to labels.
            given: the evidence.

        Returns:
            Their joint probability, which may be 0.

        Raises:
            ImpossibleEvidenceError: if no labelling agrees with the evidence.
        """
        wanted = self._checked_labels(labels)
        belief = self.belief(given)
        belief.marginals()  # impossible evidence is an error even when nothing is asked
        probability = 1.0
        for asked, (node, label) in enumerate(wanted.items(), start=1):
            probability *= float(belief.marginals()[node, label])
            if probability == 0.0 or asked == len(wanted):
                break
            belief.observe(node, label)
        return probability

    def joint(
        self, nodes: Annotated[Sequence[int] | Ints, "j"], evidence: Evidence = None
    ) -> Annotated[Floats, "K ... K"]:
        """The joint distribution of a few distinct nodes, one axis each.

        Args:
            nodes: their numbers, in the order of the axes.
            evidence: maps nodes to labels or likelihoods.

        Returns:
            A table of probabilities that sums to 1.

        Raises:
            TooLargeError: if the table would pass 2**24 entries.
        """
        chosen = self._checked_joint(nodes)
        table = np.zeros((self.mrf.n_labels,) * len(chosen))
        if not chosen:
            self.marginals(evidence)  # impossible evidence is an error even when nothing is asked
            return table + 1.0
        branches: list[tuple[Belief, tuple[int, ...], float]] = [(self.belief(evidence), (), 1.0)]
        while branches:
            belief, prefix, weight = branches.pop()
            node = chosen[len(prefix)]
            weights = weight * belief.marginals()[node]
            if len(prefix) == len(chosen) - 1:
                table[prefix] = weights
            else:
                possible = np.flatnonzero(weights).tolist()
                branches += [(belief.given(node, label), (*prefix, label), weights[label]) for label in possible]
        return table

    def log_partition(self, evidence: Evidence = None) -> float:
        """The natural log of the total weight of all labellings, each times the evidence's likelihood.

        Args:
            evidence: maps nodes to labels or likelihoods.

        Returns:
            log Z. Less its value with no evidence, it is the evidence's log-probability.

        Raises:
            ImpossibleEvidenceError: if no labelling agrees with the evidence.
        """
        findings = Findings.of(evidence, self.mrf)
        belief = self.belief(findings)
        # Any one labelling has weight Z times its probability, which the chain rule gives.
        labels = belief.marginals().argmax(axis=1)
        log_probability = 0.0
        for node in np.flatnonzero(findings.labels == UNKNOWN).tolist():
            marginal = belief.marginals()[node]
            labels[node] = marginal.argmax()
            log_probability += np.log(marginal.max())
            belief.observe(node, labels[node])
        log_likelihood = findings.log_likelihoods[np.arange(len(labels)), labels].sum()
        return float(self.mrf.log_weight(labels) + log_likelihood - log_probability)

    def sample(self, count: int, seed: Seed = None, evidence: Evidence = None) -> Annotated[Ints, "count n"]:
        """Independent labellings drawn given the evidence.

        Args:
            count: how many to draw.
            seed: of the draws.
            evidence: maps nodes to labels or likelihoods.

        Returns:
            A row of labels for each draw.

        Raises:
            ImpossibleEvidenceError: if no labelling agrees with the evidence.
        """
        count = as_count(count, "count", least=0)
        rng = as_generator(seed)
        samples = np.empty((count, self.mrf.n_nodes), np.int64)
        # Draws that agree so far share one query.
        branches = [(self.belief(evidence), np.arange(count), 0)]
        while branches:
            belief, rows, node = branches.pop()
            if node < self.mrf.n_nodes:
                marginal = belief.marginals()[node]
                drawn = rng.choice(len(marginal), len(rows), p=marginal / marginal.sum())
                samples[rows, node] = drawn
                branches += [(belief.given(node, x), rows[drawn == x], node + 1) for x in np.unique(drawn)]
        return samples

    def most_likely(self, evidence: Evidence = None) -> Annotated[Ints, "n"]:
        """The likeliest labelling of all the nodes together: the maximum a posteriori (MAP) assignment.

        It need not give each node its own likeliest label. It is exact but for :meth:`approximate_nodes`, where it is
        the best that was found. The default asks the junction tree. On a graph too wide for that, it warns, and
        fixes the surest node's label until none is left.

        Args:
            evidence: what is known.

        Returns:
            A label for each node. Of labellings that tie, any one.

        Raises:
            ImpossibleEvidenceError: if no labelling agrees with the evidence.

        >>> import afeg
        >>> pair = afeg.PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.log([[[4, 0.1], [3, 3]]]))
        >>> oracle = afeg.oracle_for(pair)
        >>> oracle.most_likely().tolist(), oracle.marginals().argmax(axis=1).tolist()
        ([0, 0], [1, 0])
        """
        with suppress(TooLargeError):
            return _junction_tree(self.mrf).most_likely(evidence)
        warnings.warn(mode_is_greedy(), ConvergenceWarning, stacklevel=2)
        belief = self.belief(evidence)
        belief.marginals()  # impossible evidence is an error even when every label is known
        while (free := np.flatnonzero(belief.evidence.labels == UNKNOWN)).size:
            node = int(free[belief.marginals(free).max(axis=1).argmax()])
            belief.observe(node, int(belief.marginals()[node].argmax()))
        return belief.evidence.labels

    def covariance(
        self,
        unary: Annotated[ArrayLike, "n K p"],
        pairwise: Annotated[ArrayLike, "m K K p"],
        evidence: Evidence = None,
    ) -> Annotated[Floats, "p p"]:
        """The covariance of p features' sums over the graph, given the evidence.

        With the potentials' Jacobian as the features, this is the Hessian of :meth:`log_partition` for a linear model.
        The default asks the junction tree. On a graph too wide for that, it conditions this backend on every label of
        every node and edge in turn, which is slow.

        Args:
            unary: the features of each label of each node.
            pairwise: the features of each pair of labels of each edge.
            evidence: what is known.

        Returns:
            A symmetric matrix.

        Raises:
            AfegError: if the shapes do not suit the model, or a feature that counts is not finite.

        >>> import afeg
        >>> pair = afeg.PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.log([[[3, 1], [1, 3]]]))
        >>> afeg.oracle_for(pair).covariance([[[0], [1]]] * 2, np.zeros((1, 2, 2, 1))).round(2)  # of the count of ones
        array([[0.75]])
        """
        features = Features.of(unary, pairwise, self.mrf)
        return checked_covariance(self._covariance(features, Findings.of(evidence, self.mrf)))

    def _covariance(self, features: Features, evidence: Findings) -> Floats:
        """Each term's covariance with the whole sum follows from the sum's mean given that term's labels."""
        with suppress(TooLargeError):
            return _junction_tree(self.mrf)._covariance(features, evidence)
        belief = self.belief(evidence)
        marginals, joints = belief.marginals(), belief.edge_marginals()
        mean = features.mean(marginals, joints)

        def shift(given: Belief) -> Floats:
            return features.mean(given.marginals(), given.edge_marginals()) - mean

        total = np.zeros((features.length, features.length))
        for node, label in np.argwhere(marginals > 0).tolist():
            given = belief.given(node, label)
            total += marginals[node, label] * np.outer(features.unary[node, label], shift(given))
            for edge in np.flatnonzero(self.mrf.edges[:, 0] == node):
                second = int(self.mrf.edges[edge, 1])
                for other in np.flatnonzero(given.marginals()[second]).tolist():
                    moved = shift(given.given(second, other))
                    total += joints[edge, label, other] * np.outer(features.pairwise[edge, label, other], moved)
        return total

    def _checked_labels(self, labels: Mapping[int, int]) -> dict[int, int]:
        n_nodes, n_labels = self.mrf.unary.shape
        if not hasattr(labels, "items"):
            raise AfegError("The labels must map nodes to labels, such as {0: 1, 4: 0}.")
        return {checked_node(node, n_nodes): checked_label(x, node, n_labels) for node, x in labels.items()}

    def _checked_joint(self, nodes: Sequence[int] | Ints) -> list[int]:
        if not isinstance(nodes, Iterable):
            raise AfegError(f"A joint table needs a list of nodes, such as [0, 4], not {nodes!r}.")
        chosen = [checked_node(node, self.mrf.n_nodes) for node in nodes]
        if len(set(chosen)) < len(chosen):
            raise AfegError("A joint table needs distinct nodes. Remove the repeated ones.")
        if max(self.mrf.n_labels, 2) ** len(chosen) > MAX_JOINT_ENTRIES:
            raise TooLargeError(
                f"The joint table of {len(chosen)} nodes passes the limit of {MAX_JOINT_ENTRIES:,} entries. "
                "Ask for fewer nodes, or use probability() for the labellings that you need."
            )
        return chosen


def _junction_tree(mrf: PairwiseMRF) -> Oracle:
    """For the defaults that marginals would give only slowly. It is found by name, being built on this module."""
    oracle: Oracle = import_module(".backends.junction_tree.oracle", __package__).JunctionTree(mrf)
    return oracle


def too_much_memory(what: str, needed: float, limit: float, remedy: str) -> TooLargeError:
    """The refusal of an exact method whose tables would not fit."""
    return TooLargeError(
        f"{what} needs at least {describe_bytes(needed)} of memory, and the limit is {describe_bytes(limit)}. "
        f"{remedy}, or raise the memory limit."
    )


def as_oracle(backend: Any) -> Oracle:
    """Completes any object that has ``mrf`` and ``marginals(evidence)`` with the protocol's defaults."""
    if isinstance(backend, Oracle):
        return backend
    if not (hasattr(backend, "mrf") and hasattr(backend, "marginals")):
        raise AfegError(
            f"{type(backend).__name__} is not an oracle: it needs an `mrf` attribute and a `marginals` "
            "method. Pass a backend, such as afeg.JunctionTree(mrf)."
        )
    return _Completed(backend)


class _Completed(Oracle):
    def __init__(self, backend: Any) -> None:
        super().__init__(backend.mrf)
        self._backend = backend

    def marginals(self, evidence: Evidence = None) -> Floats:
        marginals = np.array(self._backend.marginals(self._plain(evidence)), np.float64)
        self.converged = bool(getattr(self._backend, "converged", True))
        return marginals

    def marginal_errors(self, evidence: Evidence = None) -> Floats:
        if not hasattr(self._backend, "marginal_errors"):
            return super().marginal_errors(evidence)
        return np.array(self._backend.marginal_errors(self._plain(evidence)), np.float64)

    def approximate_nodes(self, evidence: Evidence = None) -> Ints:
        if not hasattr(self._backend, "approximate_nodes"):
            return super().approximate_nodes(evidence)
        return np.array(self._backend.approximate_nodes(self._plain(evidence)), np.int64)

    def _declaration(self) -> bool | None:
        declared = getattr(self._backend, "exact", None)
        if declared is None and not hasattr(self._backend, "approximate_nodes"):
            return None
        return isinstance(declared, bool | np.bool_) and bool(declared)

    def _plain(self, evidence: Evidence) -> dict[int, Any]:
        Findings.of(evidence, self.mrf)  # checks it
        return dict(evidence or {})


def says_where_it_is_exact(oracle: Oracle) -> bool:
    """False for a backend that has neither set ``exact`` nor written ``approximate_nodes``."""
    inherited = (Oracle.approximate_nodes, _Completed.approximate_nodes)
    return oracle._declaration() is not None or type(oracle).approximate_nodes not in inherited
