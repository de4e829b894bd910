"""The first run after installing: says that it is compiling, and shares that work with a second process."""

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from afeg.cli.terminal import tell

NOTICE = "Compiling afeg's numerical code. This takes up to a minute, and is then remembered."


def collect_garbage_rarely() -> None:
    """Importing, compiling and parsing make millions of objects that live on. Scanning them costs seconds."""
    gc.set_threshold(500_000, 20, 20)


@contextmanager
def compiling_aloud(uses_policies: bool) -> Iterator[None]:
    from runtime.compiled import announcing_compilation

    helpers: list[subprocess.Popen[bytes]] = []
    announced = False

    def announce() -> None:
        nonlocal announced
        if not announced:
            announced = True
            tell(NOTICE)
            if uses_policies:
                quiet = subprocess.DEVNULL
                helpers.append(subprocess.Popen([sys.executable, "-P", "-m", __name__], stdout=quiet, stderr=quiet))

    try:
        with announcing_compilation(announce):
            yield
    finally:
        for helper in helpers:
            helper.terminate()
            helper.wait()


def compile_inference() -> None:
    """Call this before starting workers, or each would compile for itself, and in silence."""
    from afeg.experiments.networks import random_instance
    from inference.registry import oracle_for

    oracle_for(random_instance(4, extra_edges=2)).marginals()


def _compile_the_rest() -> None:
    """The kernels that a command reaches after the junction tree, in that order. Enumeration needs none of its own."""
    import numpy as np

    from afeg.evaluation.simulation import simulate
    from inference.backends.enumeration import Enumeration
    from inference.backends.junction_tree.min_fill import min_fill
    from inference.mrf import PairwiseMRF
    from policies.branching import lone_ratios
    from policies.gittins import Gittins
    from policies.pieces import play_in_rounds
    from policies.problem import Problem
    from policies.replan import Replan
    from policies.tracing import TracingProblem

    def alike(edges: list[list[int]]) -> Enumeration:
        return Enumeration(PairwiseMRF(np.zeros((np.max(edges) + 1, 2)), edges, np.zeros((len(edges), 2, 2))))

    ring = Problem(alike([[node, (node + 1) % 6] for node in range(6)]))
    simulate(Replan(ring, endgame=0), runs=1)
    traced = TracingProblem(alike([[2, 0], [2, 1]]), hidden=[2])
    simulate(Replan(traced), runs=1)
    _compile_tracing()
    lone_ratios(traced.onward, np.zeros(0, np.int64), np.zeros(0), np.zeros(0), traced.discount)
    min_fill(ring.adjacency.starts, ring.adjacency.neighbours, np.zeros(ring.n_nodes, np.int64))
    simulate(Gittins(ring), runs=1)
    play_in_rounds(Replan(ring), np.zeros((1, ring.n_nodes), np.int64))
    simulate(Replan(ring), runs=1)  # its two ways round are a close call, for the endgame to settle


def _compile_tracing() -> None:
    import numpy as np

    from learning.design.lists import Lists
    from learning.likelihoods.quadrature import ListLikelihood, ListResults
    from learning.models.random_intercept.field import open_field

    lists, logits = Lists.of(np.array([[0, 1], [0, 2]]), 3), np.zeros(2)
    likelihood, potentials = ListLikelihood(ListResults.of(np.arange(2), lists.numbers, 1, None)), (logits, np.ones(1))
    likelihood.information(potentials, (np.ones((2, 1)), np.ones((1, 1))))
    likelihood.value_and_grad(potentials)
    open_field(lists, logits, 1.0)


if __name__ == "__main__":
    collect_garbage_rarely()
    _compile_the_rest()
