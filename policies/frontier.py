"""The frontier of one run, kept up to date as results arrive."""

import copy
from typing import Any, Self

import numpy as np

from inference.evidence import UNKNOWN, Findings, checked_label
from policies.problem import Problem, Results
from runtime.errors import AfegError

WHOLE_NUMBERS = (int, np.integer)


class Frontier:
    """The results so far (n,), which nodes are ``open`` to a test or ``waiting`` (n,), and how many are ``left``."""

    def __init__(self, problem: Problem, results: Results = None) -> None:
        self.problem = problem
        self._n_labels = problem.n_labels
        self.results = problem.results(results)
        self.open = np.zeros(problem.n_nodes, np.bool_)
        self.open[problem.frontier(self.results)] = True
        self.size = int(self.open.sum())
        self.waiting = ~(self.open | problem.barred) & (self.results == UNKNOWN)
        self.left = self.size + int(self.waiting.sum())

    def behind(self, node: int) -> list[int]:
        """The nodes that testing ``node`` is known to open."""
        waiting = self.waiting
        return [other for other in self.problem.leads_to(node) if waiting[other]]

    def opened_by(self, node: int, result: int) -> list[int]:
        """The nodes that this result would open."""
        waiting = self.waiting
        return [other for other in self.problem.opened_by(node, result) if waiting[other]]

    def record(self, node: int, result: int) -> list[int]:
        """Takes the result of an open node, and returns the nodes that it opens."""
        if not self._is_open(node):
            raise AfegError(
                f"Node {node!r} is not on the frontier: it has a result already, or cannot be reached yet. "
                "To add any other result, start a new run with it."
            )
        if type(result) is not int or not 0 <= result < self._n_labels:
            result = checked_label(result, node, self._n_labels)
        opened = self.opened_by(node, result)
        for other in opened:
            self.waiting[other] = False
            self.open[other] = True
        self.open[node] = False
        self.results[node] = result
        self.size += len(opened) - 1
        self.left -= 1
        return opened

    def checked(self, node: Any, chooser: str) -> int:
        if not self._is_open(node):
            raise AfegError(
                f"{chooser} chose node {node}, which is not on the frontier. "
                "A policy must choose among problem.frontier(results)."
            )
        return int(node)

    def _is_open(self, node: Any) -> bool:
        return bool(isinstance(node, WHOLE_NUMBERS) and 0 <= node < len(self.open) and self.open[node])

    def as_mapping(self) -> dict[int, int]:
        tested = np.flatnonzero(self.results != UNKNOWN)
        return dict(zip(tested.tolist(), self.results[tested].tolist(), strict=True))

    def evidence(self) -> Findings:
        return self.problem.evidence(self.results)

    def copy(self) -> Self:
        other = copy.copy(self)
        other.results = self.results.copy()
        other.open = self.open.copy()
        other.waiting = self.waiting.copy()
        return other
