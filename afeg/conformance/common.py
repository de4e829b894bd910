"""What both suites share: seeded random models, and the running of checks."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from afeg.simulated.surveys import random_tree
from inference.mrf import PairwiseMRF


def random_mrf(seed: int, size: int, n_labels: int = 2, extra_edges: int = 0, scale: float = 1.0) -> PairwiseMRF:
    """Shuffled nodes, edges in either direction, and some tree edges left out so that it may be disconnected."""
    rng = np.random.default_rng(seed)
    edges = rng.permutation(size)[random_tree(size, rng, extra_edges)]
    edges = rng.permuted(edges[rng.random(len(edges)) < 0.85], axis=1)
    unary, pairwise = rng.normal(0, scale, (size, n_labels)), rng.normal(0, scale, (len(edges), n_labels, n_labels))
    return PairwiseMRF(unary, edges, pairwise)


def require(condition: object, promise: str) -> None:
    """An assertion that ``python -O`` cannot remove."""
    if not condition:
        raise AssertionError(promise)


def run_checks(checks: Iterable[Callable[[Any], None]], make: Any) -> None:
    for check in checks:
        try:
            check(make)
        except Exception as error:
            error.add_note(f"Failed check: {check.__name__}")
            raise
