"""The protocol of a policy, and of one run of it."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from inference.oracle import Oracle
from policies.frontier import Frontier
from policies.problem import Problem, Results
from policies.quota import Tally
from runtime.arrays import Bools, Floats, Ints, Seed, as_count, as_generator, as_ints
from runtime.errors import AfegError
from runtime.progress import progress

NOBODY = -1


class Ranking(NamedTuple):
    """Frontier nodes, best first, with the policy's score for each (NaN if it has none)."""

    nodes: Ints
    scores: Floats

    @classmethod
    def of(cls, nodes: Ints, scores: Floats, resolution: float, count: int | None = None) -> Ranking:
        """The best ``count`` of rising ``nodes``. Scores within ``resolution`` tie, and keep their order."""
        count = None if count is None else as_count(count, "count", least=0)
        best = np.argsort(-np.rint(scores / resolution), kind="stable")[:count]
        return cls(nodes[best], scores[best])


class Policy(ABC):
    """Chooses which frontier node to test next. A policy needs only :meth:`choose`.

    Args:
        problem: the model's oracle, the rewards, the discount and the results that are known.

    Raises:
        AfegError: if ``problem`` is not a ``Problem``.

    >>> import afeg
    >>> class Lowest(afeg.Policy):
    ...     def choose(self, results=None):
    ...         return self.problem.frontier(results)[0]
    >>> problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(4)), known={0: 1})
    >>> afeg.replay(Lowest(problem), [1, 0, 0, 1]).order
    array([1, 2, 3])
    """

    deterministic: ClassVar[bool] = False
    """Whether the same results always give the same choice, so that runs which agree can share work."""

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise AfegError(f"A policy needs a Problem, not {type(problem).__name__}. Use afeg.Problem(oracle).")
        self.problem = problem

    @abstractmethod
    def choose(self, results: Results = None) -> int:
        """Chooses one frontier node.

        Args:
            results: those beyond the ones that the problem knows, as a mapping from node to result, or a row with -1
                for the untested.

        Returns:
            The node to test next.

        Raises:
            AfegError: if the frontier is empty.
        """

    def start(self, results: Results = None, seed: Seed = None) -> Run:
        """Begins a run. Override it to carry work from one step to the next.

        Args:
            results: those to start from, beyond the ones that the problem knows.
            seed: of the run's random choices, if it makes any.

        Returns:
            A run, in which ``pick`` and ``record`` take turns.
        """
        return Run(self, results)

    def rank(self, results: Results = None, count: int | None = None) -> Ranking:
        """Ranks the frontier. By default, the ranking is the batch of that size.

        Args:
            results: those beyond the ones that the problem knows.
            count: how many nodes to list. By default, all.

        Returns:
            The best nodes, best first, with their scores.
        """
        return self.batch(results, count or max(len(self.problem.frontier(results)), 1))

    def batch(self, results: Results, size: int) -> Ranking:
        """Chooses frontier nodes to test together, before any of their results returns.

        Args:
            results: those beyond the ones that the problem knows.
            size: the most nodes to choose.

        Returns:
            The nodes in the order in which they were chosen, with their scores.
        """
        nodes, scores = self.start(results).pick(as_count(size, "The batch size"))
        return Ranking(np.array(nodes, np.int64), np.array(scores, np.float64))

    def orders(
        self, worlds: Annotated[Ints, "runs n"], batch: int = 1, seed: Seed = None
    ) -> Annotated[Ints, "runs steps"]:
        """Plays a complete run in each of several worlds.

        Args:
            worlds: a row for each run, with the result that each node would give.
            batch: how many nodes are chosen before their results return.
            seed: of any random choices.

        Returns:
            The nodes of each run, in the order of testing. A run that ends early is filled up with -1.
        """
        worlds, batch = checked_play(self.problem, worlds, batch)
        orders = np.full((len(worlds), len(self.problem.reachable)), NOBODY)
        with progress(f"{type(self).__name__}: tests played", orders.size) as advance:
            if self.deterministic:
                play(self.start(), worlds, batch, orders, advance)
            else:
                for row, rng in enumerate(as_generator(seed).spawn(len(worlds))):
                    play(self.start(seed=rng), worlds[row : row + 1], batch, orders[row : row + 1], advance)
        return orders

    def _in_any_order(self) -> Policy:
        """The same policy, in a form that goes on well after a test that it would not have chosen."""
        return self

    def exact_value(self, world: Oracle) -> float | None:
        """The expected discounted reward, if there is a way to it short of playing every labelling.

        Args:
            world: the true distribution of the labels.

        Returns:
            The value, or None if the policy knows no such way.
        """
        return None

    def exact_rewards(self, world: Oracle) -> Annotated[Floats, "steps"] | None:
        """Each step's expected reward. A policy that makes random choices needs this to have an exact value.

        Args:
            world: the true distribution of the labels.

        Returns:
            One expected reward for each step, or None if playing every labelling will give them.
        """
        return None


class Run:
    """One pass through the problem: ``pick`` some nodes, ``record`` each one's result, and repeat."""

    def __init__(self, policy: Policy, results: Results = None) -> None:
        self.policy = policy
        self.frontier = Frontier(policy.problem, results)
        self._picked: list[int] = []
        self._left_at_pick = 0

    def pick(self, size: int, tally: Tally | None = None) -> tuple[list[int], list[float]]:
        """Chooses frontier nodes to test.

        Record a result before picking again. Picked nodes that are still without one then go back on the frontier.

        Args:
            size: the most nodes to choose.
            tally: a quota's running count. The nodes are then the best that keep the quota, and it counts them.

        Returns:
            The nodes and their scores. There are none when the run is over.

        Raises:
            AfegError: if no result has been recorded since the last pick.
        """
        if type(size) is not int or size < 0:  # the full check would slow every step of a simulation
            size = as_count(size, "The number to pick", least=0)
        if self._picked and self.frontier.left == self._left_at_pick:
            raise AfegError(
                f"Node {self._picked[0]} was picked, and no result has been recorded since. Call record(node, result) "
                "before the next pick, or pick several nodes at once."
            )
        is_open = self.frontier.open
        if unanswered := [node for node in self._picked if is_open[node]]:
            self._put_back(unanswered)
        if size == 0:
            nodes, scores = list[int](), list[float]()
        else:
            nodes, scores = self._pick(size) if tally is None else self._pick_under(size, tally)
        self._picked, self._left_at_pick = nodes.copy(), self.frontier.left
        return nodes, scores

    def _put_back(self, nodes: list[int]) -> None:
        """Undoes whatever ``_pick`` did to keep these nodes from being picked again."""

    def _pick(self, size: int) -> tuple[list[int], list[float]]:
        """To fill a batch from ``choose`` alone, this default supposes that each choice has its likeliest result.

        It keeps the choices that are on the frontier already.
        """
        size = min(size, self.frontier.size)
        supposed = self.frontier.copy() if size > 1 else self.frontier
        belief = self.policy.problem.oracle.belief(supposed.evidence()) if size > 1 else None
        nodes: list[int] = []
        while len(nodes) < size:
            node = supposed.checked(self.policy.choose(supposed.as_mapping()), type(self.policy).__name__)
            if self.frontier.open[node]:
                nodes.append(node)
            if belief is not None and len(nodes) < size:
                result = int(belief.marginals()[node].argmax())
                belief.observe(node, self.policy.problem.finding(result))
                supposed.record(node, result)
        return nodes, [np.nan] * size

    def _pick_under(self, size: int, tally: Tally) -> tuple[list[int], list[float]]:
        if self.frontier.size == 0:
            return [], []
        nodes, scores = whole_ranking(self.policy, self.frontier.as_mapping(), self.frontier.open)
        places = tally.arrange(nodes, size)
        return nodes[places].tolist(), scores[places].tolist()

    def record(self, node: int, result: int) -> None:
        """Takes the result of a frontier node, picked or not.

        Args:
            node: the node that was tested.
            result: its result.
        """
        self.frontier.record(node, result)

    def copy(self) -> Self:
        """Branches the run.

        Returns:
            A run in the same state, which goes on without changing this one.
        """
        other = copy.copy(self)
        other.frontier = self.frontier.copy()
        return other


class RankingPolicy(Policy):
    """A policy that ranks the frontier from the results alone, and takes the top of that ranking."""

    deterministic = True

    @abstractmethod
    def rank(self, results: Results = None, count: int | None = None) -> Ranking: ...

    def choose(self, results: Results = None) -> int:
        nodes, _ = self.rank(results, 1)
        if len(nodes) == 0:
            raise nothing_to_test()
        return int(nodes[0])

    def start(self, results: Results = None, seed: Seed = None) -> Run:
        return _RankingRun(self, results)


class _RankingRun(Run):
    def _pick(self, size: int) -> tuple[list[int], list[float]]:
        nodes, scores = self.policy.rank(self.frontier.results, size)
        return nodes.tolist(), scores.tolist()


def whole_ranking(policy: Policy, results: Results, frontier: Annotated[Bools, "n"]) -> Ranking:
    """Frontier nodes that the policy does not rank come last, with no score."""
    nodes, scores = policy.rank(results)
    unranked = frontier.copy()
    unranked[nodes] = False
    rest = np.flatnonzero(unranked)
    return Ranking(np.append(nodes, rest), np.append(scores, np.full(len(rest), np.nan)))


def checked_play(problem: Problem, worlds: Ints, batch: int) -> tuple[Ints, int]:
    if not (isinstance(worlds, np.ndarray) and worlds.dtype.kind == "i"):
        worlds = as_ints(worlds, "worlds")
    if worlds.shape[1:] != (problem.n_nodes,):
        raise AfegError(f"worlds must have a row of {problem.n_nodes} results for each run.")
    return worlds, as_count(batch, "The batch size")


def play(start: Run, worlds: Ints, batch: int, orders: Ints, advance: Callable[[int], None]) -> None:
    """Fills ``orders`` by playing ``start`` to its end in every world. Worlds share steps while they agree."""
    branches: list[tuple[Run, Ints, int, list[int]]] = [(start, np.arange(len(worlds)), 0, [])]
    while branches and len(worlds):
        run, rows, step, nodes = branches.pop()
        results = worlds[rows[0]].tolist()
        taken: list[int] = []
        while True:
            for node in nodes:
                run.record(node, results[node])
            nodes, _ = run.pick(batch)
            if not nodes:
                break
            taken += nodes
            advance(len(nodes) * len(rows))
            if len(rows) > 1:
                rows, *others = _by_results(worlds, rows, nodes)
                results = worlds[rows[0]].tolist() if others else results
                for other in others:
                    orders[other, step : step + len(taken)] = taken
                    branches.append((run.copy(), other, step + len(taken), nodes))
        orders[rows, step : step + len(taken)] = taken


def _by_results(worlds: Ints, rows: Ints, nodes: list[int]) -> list[Ints]:
    """Groups of rows that agree on ``nodes``, smallest first, which keeps few copies of a run waiting."""
    groups = [rows]
    for node in nodes:
        split = []
        for group in groups:
            seen = worlds[group, node]
            split += [group[seen == result] for result in sorted(set(seen.tolist()))]
        groups = split
    return sorted(groups, key=len)


def as_policy(player: Any) -> Policy:
    """Completes any object that has ``problem`` and ``choose(results)`` with the protocol's defaults."""
    if isinstance(player, Policy):
        return player
    if not (hasattr(player, "problem") and hasattr(player, "choose")):
        raise AfegError(
            f"{player!r} is not a policy: it needs a `problem` attribute and a `choose` method. "
            "Pass one such as afeg.Replan(problem)."
        )
    return _CompletedPolicy(player)


class _CompletedPolicy(Policy):
    def __init__(self, player: Any) -> None:
        super().__init__(player.problem)
        self._player = player

    def choose(self, results: Results = None) -> int:
        return int(self._player.choose(results))


def nothing_to_test() -> AfegError:
    return AfegError("The frontier is empty: everyone who can be reached is tested. There is nothing to choose.")
