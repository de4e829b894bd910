"""The best possible policy, by dynamic programming over every state of knowledge."""

import numpy as np

from inference.evidence import UNKNOWN
from inference.oracle import DEFAULT_MEMORY_LIMIT, Oracle, too_much_memory
from policies.policy import Policy, nothing_to_test
from policies.problem import Problem, Results, require_fixed_reach
from runtime.arrays import Floats, Ints, as_number
from runtime.compiled import kernel, subkernel

ROUNDING = 1e-14  # values closer than this share are tied, and the lowest node wins
BYTES_A_STATE = 17  # its probability, its value and its choice


class Optimal(Policy):
    """Exact, over all ``(K + 1)**n`` states of the n nodes left to test. 1 GiB holds 16 binary nodes.

    Args:
        problem: the problem to solve.
        memory_limit: the most bytes that its tables may take.

    Attributes:
        value: the highest expected discounted reward that any policy can reach.

    Raises:
        TooLargeError: if they would take more.
        AfegError: if who can be reached depends on the results, as in tracing of several generations.

    >>> import afeg
    >>> coins = afeg.PairwiseMRF(np.zeros((2, 2)), [], [])
    >>> afeg.Optimal(afeg.Problem(afeg.JunctionTree(coins), discount=0.5)).value
    0.75
    """

    deterministic = True

    def __init__(self, problem: Problem, *, memory_limit: float = DEFAULT_MEMORY_LIMIT) -> None:
        super().__init__(problem)
        require_fixed_reach(problem, "Optimal")
        self._nodes, self._memory_limit = problem.reachable, as_number(memory_limit, "memory_limit")
        count = len(self._nodes)
        needed = BYTES_A_STATE * 2.0 ** min(count * np.log2(problem.n_labels + 1), 1000)
        if needed > memory_limit:
            raise too_much_memory(f"Optimal on {count:,} untested nodes", needed, memory_limit, "Use Replan")
        # A state has one digit a node: its result, or K while it is untested.
        chances = problem.joint_results()
        for axis in range(count):
            chances = np.concatenate((chances, chances.sum(axis=axis, keepdims=True)), axis=axis)
        self._strides = (problem.n_labels + 1) ** np.arange(count)[::-1]
        self._choices = np.empty(chances.size, np.int8)
        terms = (problem.rewards[self._nodes], problem.discount)
        self.value = float(_solve(chances.ravel(), self._frontiers(), self._strides, terms, self._choices))

    def _frontiers(self) -> Ints:
        """For each set of tested nodes, the set that is open, both as bits."""
        problem, nodes = self.problem, self._nodes
        bits = 1 << np.arange(len(nodes))
        tested = np.arange(1 << len(nodes))
        frontiers = np.zeros_like(tested)
        first = problem.frontier()
        for node, bit in zip(nodes, bits, strict=True):
            is_open = tested & bits[np.isin(nodes, problem.oracle.mrf.graph.neighbours(node))].sum() != 0
            if node in problem.roots:
                is_open |= tested & bits[problem.components[nodes] == problem.components[node]].sum() == 0
            elif node in first:
                is_open[:] = True
            frontiers += bit * is_open
        return frontiers & ~tested

    def choose(self, results: Results = None) -> int:
        row = self.problem.results(results)
        digits = row[self._nodes]
        if (digits != UNKNOWN).sum() + len(self.problem.known) < (row != UNKNOWN).sum():
            return Optimal(self.problem.given(row), memory_limit=self._memory_limit).choose()
        choice = self._choices[np.where(digits == UNKNOWN, self.problem.n_labels, digits) @ self._strides]
        if choice < 0:
            raise nothing_to_test()
        return int(self._nodes[choice])

    def exact_value(self, world: Oracle) -> float | None:
        return self.value if world is self.problem.oracle else None


@kernel
def _solve(chances: Floats, frontiers: Ints, strides: Ints, terms: tuple[Floats, float], choices: np.ndarray) -> float:
    """Values are weighted by their state's probability, so nothing is divided. A test lowers the state."""
    rewards, discount = terms
    count, untested = rewards.shape
    values = np.empty(len(chances))
    digits = np.zeros(count, np.int64)
    tested = (1 << count) - 1
    for state in range(len(chances)):
        best, choice = 0.0, -1
        for place in range(count):
            if frontiers[tested] >> place & 1:
                value = 0.0
                for result in range(untested):
                    after = state - (untested - result) * strides[place]
                    value += chances[after] * rewards[place, result] + discount * values[after]
                if choice < 0 or value > best + ROUNDING * abs(best):
                    best, choice = value, place
        values[state], choices[state] = best, choice
        tested = _count_on(digits, untested, tested)
    return values[-1]  # type: ignore[no-any-return]


@subkernel
def _count_on(digits: Ints, untested: int, tested: int) -> int:
    """Moves ``digits`` on to the next state, and returns the set of nodes that are tested there, as bits."""
    for place in range(len(digits) - 1, -1, -1):
        if digits[place] < untested:
            digits[place] += 1
            if digits[place] == untested:
                tested &= ~(1 << place)
            break
        digits[place] = 0  # and carry
        tested |= 1 << place
    return tested
