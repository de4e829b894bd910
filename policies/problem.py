"""The testing problem: what a test pays, what is known, and who can be reached."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from inference.evidence import UNKNOWN, Findings, checked_label, checked_node, checked_nodes
from inference.graph import Adjacency, label_components
from inference.oracle import Belief, Oracle, as_oracle
from runtime.arrays import Bools, Floats, Ints, Seed, as_count, as_floats, as_generator, as_ints
from runtime.errors import AfegError

Results = Mapping[int, int] | Ints | None
"""Results so far: node to label, or a row (n,) with -1 for the untested."""

DEFAULT_DISCOUNT = 0.99
TIE_BITS = 40  # scores that agree to this many bits of the largest possible one are tied


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Test frontier nodes one at a time, for the highest expected sum of ``discount**t * reward``.

    The frontier is the untested neighbours of tested nodes, and one root in each component where nobody is
    tested: the node with the highest expected reward, the lowest number on ties.

    Args:
        oracle: answers queries about the labels.
        discount: strictly between 0 and 1.
        rewards: (n, K) or (K,), what each result pays. By default 1 for result 1, else 0.
        known: the results so far. They pay nothing, and t starts after them.
        declined: nodes that cannot be tested, and so open no neighbours, as numbers or a mask (n,).
        absent: nodes that cannot be tested and are left out of the components, so that each part which
            they alone connect has its own root. Like declined nodes, they stay in the distribution.
        confusion: (K, K), the chance of each result (column) for each label (row). By default a test
            reveals the label.

    Raises:
        AfegError: if an argument has the wrong shape or range, or a declined or absent node has a result.

    >>> import afeg
    >>> path = afeg.PairwiseMRF([[0, 0], [0, 1], [0, 0]], [[0, 1], [1, 2]], np.zeros((2, 2, 2)))
    >>> problem = afeg.Problem(afeg.JunctionTree(path), discount=0.9)
    >>> problem.frontier(), problem.frontier({1: 0})
    (array([1]), array([0, 2]))
    """

    opens_along_edges: ClassVar[bool] = True

    oracle: Oracle
    discount: float
    rewards: Floats
    declined: Bools
    absent: Bools
    confusion: Floats | None
    _known_row: Ints

    def __init__(
        self,
        oracle: Oracle,
        discount: float = DEFAULT_DISCOUNT,
        rewards: Annotated[ArrayLike | None, "n K"] = None,
        known: Results = None,
        *,
        declined: Iterable[int] = (),
        absent: Iterable[int] = (),
        confusion: Annotated[ArrayLike | None, "K K"] = None,
    ) -> None:
        oracle = as_oracle(oracle)
        n_nodes, n_labels = oracle.mrf.unary.shape
        row = _result_row(known, n_nodes, n_labels)
        vars(self).update(
            oracle=oracle,
            discount=checked_discount(discount),
            rewards=_checked_rewards(rewards, n_nodes, n_labels),
            declined=node_mask(declined, n_nodes),
            absent=node_mask(absent, n_nodes),
            confusion=_checked_confusion(confusion, n_labels),
            _known_row=row.copy(),
        )
        self.results()

    def __repr__(self) -> str:
        return f"Problem({self.n_nodes} nodes, {len(self.known)} known, discount {self.discount})"

    @property
    def n_nodes(self) -> int:
        """The number of nodes, n."""
        return len(self.rewards)

    @property
    def n_labels(self) -> int:
        """The number of labels, K."""
        return int(self.rewards.shape[1])

    @cached_property
    def known(self) -> dict[int, int]:
        """The results so far, by node."""
        tested = np.flatnonzero(self._known_row != UNKNOWN)
        return dict(zip(tested.tolist(), self._known_row[tested].tolist(), strict=True))

    @cached_property
    def adjacency(self) -> Adjacency:
        """Each node's neighbours, in compressed sparse rows."""
        return self.oracle.mrf.graph.adjacency

    @cached_property
    def barred(self) -> Annotated[Bools, "n"]:
        """The nodes that can never be tested."""
        return self.declined | self.absent

    @cached_property
    def payoffs(self) -> Annotated[Floats, "n K"]:
        """The expected reward for testing a node with each label."""
        return self.rewards if self.confusion is None else self.rewards @ self.confusion.T

    def results(self, further: Results = None) -> Annotated[Ints, "n"]:
        """Joins further results to the known ones, and checks them.

        Args:
            further: a mapping from node to result, or a row with -1 for the untested.

        Returns:
            Every node's result, with -1 for the untested.

        Raises:
            AfegError: if one contradicts a known result, or is for a declined or absent node.
        """
        row = _result_row(further, self.n_nodes, self.n_labels)
        known = self._known_row
        clash = np.flatnonzero((row != UNKNOWN) & (known != UNKNOWN) & (row != known))
        if len(clash):
            raise AfegError(
                f"Node {clash[0]} is known to have result {known[clash[0]]}, not {row[clash[0]]}. "
                "Build a new Problem to correct a known result."
            )
        row = np.maximum(row, known)
        clash = np.flatnonzero((row != UNKNOWN) & self.barred)
        if len(clash):
            raise AfegError(f"Node {clash[0]} has a result, but is declined or absent. Keep one of the two.")
        return row

    def given(self, further: Results) -> Problem:
        """The same problem with more results known.

        Args:
            further: the results to add.

        Returns:
            A new problem, in which these results pay nothing and t starts after them.
        """
        return Problem(
            self.oracle,
            self.discount,
            self.rewards,
            self.results(further),
            declined=self.declined,
            absent=self.absent,
            confusion=self.confusion,
        )

    def with_oracle(self, oracle: Oracle, further: Results = None) -> Problem:
        """The same problem under another model, with more results known. Its roots stay where they were.

        Args:
            oracle: on the same nodes, with the same number of labels.
            further: results to add to the known ones.

        Returns:
            A problem whose frontier is this one's after those results.

        Raises:
            AfegError: if the oracle has other nodes or labels, or a result contradicts a known one.
        """
        problem = self.given(further)
        started = np.isin(self.components[self.roots], self.components[problem.results() != UNKNOWN])
        vars(problem).update(oracle=self.world(oracle), roots=self.roots[~started])
        return problem

    def evidence(self, further: Results = None) -> Findings:
        """What the results say about the labels.

        Args:
            further: results beyond the known ones.

        Returns:
            Evidence for an oracle: labels for a perfect test, and likelihoods for an imperfect one.
        """
        return Findings.from_labels(self.results(further), self.n_labels, self.confusion)

    def finding(self, result: int) -> int | Annotated[Floats, "K"]:
        """What one result says about its node's label.

        Args:
            result: a test's result.

        Returns:
            The label itself for a perfect test, and else the likelihood of each label.
        """
        return result if self.confusion is None else self.confusion[:, result]

    @cached_property
    def belief(self) -> Belief:
        """The posterior given the known results. Copy it before observing more."""
        return self.oracle.belief(self.evidence())

    @cached_property
    def components(self) -> Annotated[Ints, "n"]:
        """Each node's component, or -1 if it is absent."""
        return label_components(self.adjacency, self.absent)

    @cached_property
    def roots(self) -> Annotated[Ints, "roots"]:
        """The root of each component where nobody is tested yet."""
        started = np.isin(self.components, self.components[self._known_row != UNKNOWN])
        nodes = np.flatnonzero(~started & ~self.barred)
        expected, parts = np.rint(self.expected_payoffs(self.belief, nodes) / self.resolution), self.components[nodes]
        highest = np.full(parts.max(initial=0) + 1, -np.inf)
        np.maximum.at(highest, parts, expected)
        best = expected == highest[parts]
        return np.sort(nodes[best][np.unique(parts[best], return_index=True)[1]])

    def frontier(self, further: Results = None) -> Annotated[Ints, "f"]:
        """The nodes that can be tested now.

        Args:
            further: results beyond the known ones.

        Returns:
            Their numbers, rising.
        """
        tested = self.results(further) != UNKNOWN
        first, second = self.oracle.mrf.edges.T
        reached = np.zeros(self.n_nodes, np.bool_)
        reached[first[tested[second]]] = reached[second[tested[first]]] = True
        reached[self.roots[~np.isin(self.components[self.roots], self.components[tested])]] = True
        return np.flatnonzero(reached & ~tested & ~self.barred)

    @cached_property
    def reachable(self) -> Annotated[Ints, "steps"]:
        """The nodes that a complete run tests, rising: the untested, less those behind declined nodes."""
        parts = label_components(self.adjacency, self.barred | (self._known_row != UNKNOWN))
        return np.flatnonzero(np.isin(parts, parts[self.frontier()]))

    def tested_in(self, world: Annotated[Ints, "n"]) -> Annotated[Ints, "steps"]:
        """The nodes that a complete run tests in one world.

        Args:
            world: the result that each node would give.

        Returns:
            Their numbers, rising.
        """
        return self.reachable

    @property
    def reach_is_fixed(self) -> bool:
        """Whether a complete run tests the same nodes whatever the results."""
        return True

    def leads_to(self, node: int) -> list[int]:
        """The nodes that a test is known to bring within reach, whatever its result.

        Args:
            node: the node to be tested.

        Returns:
            Their numbers. Some may be tested, or within reach, already.
        """
        starts, neighbours, _, _ = self.adjacency
        if not 0 <= node < len(starts) - 1:
            checked_node(node, self.n_nodes)
        reached: list[int] = neighbours[starts[node] : starts[node + 1]].tolist()
        return reached

    def opened_by(self, node: int, result: int) -> list[int]:
        """The nodes that a result does bring within reach.

        Args:
            node: the node that was tested.
            result: its result.

        Returns:
            Their numbers. Some may be tested, or within reach, already.
        """
        return self.leads_to(node)

    @cached_property
    def resolution(self) -> float:
        """Expected rewards closer than this are tied. A power of two, so round numbers stay as they are."""
        largest = float(max(self.rewards.max(initial=0.0), -self.rewards.min(initial=0.0))) or 1.0
        return float(2.0 ** max(np.ceil(np.log2(largest)) - TIE_BITS, -1000))

    @cached_property
    def index_resolution(self) -> float:
        """The same for Gittins indices, which are on the scale of a reward over ``1 - discount``."""
        return float(self.resolution * 2.0 ** np.ceil(-np.log2(1 - self.discount)))

    def expected_payoffs(self, belief: Belief, nodes: Annotated[Ints, "f"]) -> Annotated[Floats, "f"]:
        """The expected immediate reward of a test.

        Args:
            belief: the posterior given the results so far.
            nodes: the nodes to ask about.

        Returns:
            One expected reward for each of ``nodes``.
        """
        return np.asarray(np.vecdot(belief.marginals(nodes), self.payoffs.take(nodes, axis=0)))

    def draw_results(self, count: int, seed: Seed = None, world: Oracle | None = None) -> Annotated[Ints, "count n"]:
        """Draws what testing everyone would show, given the known results.

        Args:
            count: the number of worlds.
            seed: of the draws.
            world: the true distribution of the labels. By default, the problem's own.

        Returns:
            A row of results for each world.
        """
        rng = as_generator(seed)
        results = np.array(self.world(world).sample(count, rng, self.evidence()), np.int64)
        if self.confusion is not None:
            thresholds = self.confusion.cumsum(axis=1)[:, :-1]
            results = (rng.random((*results.shape, 1)) >= thresholds[results]).sum(axis=2)
        return np.where(self._known_row == UNKNOWN, results, self._known_row)

    def joint_results(self, world: Oracle | None = None) -> Annotated[Floats, "K ... K"]:
        """The joint distribution of the reachable nodes' results.

        Args:
            world: the true distribution of the labels. By default, the problem's own.

        Returns:
            Probabilities, with one axis for each of ``reachable``.
        """
        joint = self.world(world).joint(self.reachable, self.evidence())
        if self.confusion is not None:
            for _ in range(joint.ndim):
                joint = np.tensordot(joint, self.confusion, (0, 0))
        return joint

    def world(self, oracle: Oracle | None) -> Oracle:
        """Checks an oracle as the true distribution of the labels.

        Args:
            oracle: the candidate, or None for the problem's own.

        Returns:
            That oracle.

        Raises:
            AfegError: if it has other nodes or labels than the problem.
        """
        oracle = self.oracle if oracle is None else as_oracle(oracle)
        if oracle.mrf.unary.shape != self.rewards.shape:
            raise AfegError(
                f"The world is {oracle.mrf}, but the problem has {self.n_nodes} nodes and {self.n_labels} "
                "labels. Build both on the same nodes."
            )
        return oracle


def require_fixed_reach(problem: Problem, what: str) -> None:
    if not problem.reach_is_fixed:
        raise AfegError(
            f"{what} must know in advance whom it can reach, and in tracing of several generations that depends on "
            "the results. Use random, greedy, gittins or replan, and afeg.simulate for their values."
        )


def checked_discount(discount: object) -> float:
    if not isinstance(discount, Real) or not 0 < float(discount) < 1:
        raise AfegError(f"The discount must lie strictly between 0 and 1, not {discount!r}. Try 0.99.")
    return float(discount)


def discount_for(budget: int) -> float:
    """The discount whose expected horizon is ``budget`` tests: ``1 - 1 / budget``.

    Args:
        budget: the number of tests that can be made.

    Returns:
        The discount, kept strictly between 0 and 1.

    >>> discount_for(100)
    0.99
    """
    return min(max(1 - 1 / as_count(budget, "The budget"), 1e-9), 1 - 1e-9)


def by_node(results: Any, n_nodes: int) -> Mapping[int, int] | None:
    """The results as a mapping, or None if they are a row. A pandas Series goes by its index, as evidence does."""
    if results is None or isinstance(results, Mapping):
        return results or {}
    if hasattr(results, "items") and np.ndim(results) == 1 and list(results.keys()) != list(range(n_nodes)):
        return dict(results.items())
    return None


def _result_row(results: Any, n_nodes: int, n_labels: int) -> Ints:
    if (mapping := by_node(results, n_nodes)) is not None:
        row = np.full(n_nodes, UNKNOWN)
        for node, label in mapping.items():
            row[checked_node(node, n_nodes)] = checked_label(label, node, n_labels)
        return row
    row = as_ints(results, "results")
    if row.shape != (n_nodes,) or ((row < UNKNOWN) | (row >= n_labels)).any():
        raise AfegError(
            f"Results must map nodes to labels, or be a row of {n_nodes} labels from 0 to {n_labels - 1} "
            "with -1 for the untested."
        )
    return row


def node_mask(nodes: Iterable[int] | None, n_nodes: int) -> Bools:
    if nodes is not None and not isinstance(nodes, Iterable):
        raise AfegError(f"Declined and absent nodes are a list of numbers, or a mask, not {nodes!r}.")
    if isinstance(nodes, np.ndarray) and nodes.dtype == np.bool_ and nodes.shape == (n_nodes,):
        return nodes.copy()
    if isinstance(nodes, np.ndarray) and nodes.dtype.kind == "i" and nodes.ndim == 1:
        return np.bincount(checked_nodes(nodes, n_nodes), minlength=n_nodes) > 0
    entries = [] if nodes is None else list(nodes)
    if len(entries) == n_nodes and all(isinstance(entry, bool | np.bool_) for entry in entries):
        return np.array(entries, np.bool_)
    mask = np.zeros(n_nodes, np.bool_)
    mask[[checked_node(node, n_nodes) for node in entries]] = True
    return mask


def _checked_rewards(rewards: ArrayLike | None, n_nodes: int, n_labels: int) -> Floats:
    table = as_floats(np.arange(n_labels) == 1 if rewards is None else rewards, "rewards")
    if table.shape not in ((n_labels,), (n_nodes, n_labels)):
        raise AfegError(f"rewards must have shape {(n_nodes, n_labels)} or {(n_labels,)}, not {table.shape}.")
    if not np.isfinite(table).all():
        raise AfegError("rewards holds NaN or an infinity. Give a finite reward for every node and label.")
    return table if table.ndim == 2 else np.tile(table, (n_nodes, 1))


def _checked_confusion(confusion: ArrayLike | None, n_labels: int) -> Floats | None:
    if confusion is None:
        return None
    table = as_floats(confusion, "confusion")
    if table.shape != (n_labels, n_labels) or not (table >= 0).all() or not np.allclose(table.sum(axis=1), 1):
        raise AfegError(f"confusion must be {n_labels} by {n_labels}, with rows of probabilities that sum to 1.")
    return None if (table == np.eye(n_labels)).all() else table
