"""Complete runs of each policy, with exact inference, on simulated networks like the paper's HIV one."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import afeg
from afeg.experiments.networks import SHAPES, stand_in
from benchmarks.measuring import best_time, row, seconds

TARGETS = {"gittins": "1 s", "greedy": "6 s", "replan": "19 s"}


def play(mrf: afeg.PairwiseMRF, policy: str, runs: int) -> None:
    afeg.simulate(afeg.policy_for(afeg.Problem(afeg.JunctionTree(mrf)), policy), runs)


def networks() -> Iterator[afeg.PairwiseMRF]:
    """In the first, nearly everyone is in the component with the core, which is the costly case."""
    survey = stand_in(SHAPES["HIV"]._replace(largest=700))
    yield afeg.fit(survey).mrf(survey)
    nearly_a_tree = afeg.Survey.from_arrays(afeg.random_tree(778, 0, extra_edges=16), np.full(778, -1))
    mrf = afeg.Model.from_prevalence(0.11, 4).mrf(nearly_a_tree)
    yield mrf.with_potentials(mrf.unary + np.random.default_rng(0).normal(0, 0.5, mrf.unary.shape), mrf.pairwise)


def main() -> None:
    for mrf in networks():
        shape = f"{mrf.n_nodes} people, {mrf.n_edges} contacts, width {afeg.JunctionTree(mrf).width}"
        for policy, target in TARGETS.items():
            play(mrf, policy, 1)
            time = best_time(partial(play, mrf, policy, 200), 1)
            row(f"{policy}: 200 runs, {shape}", seconds(time), target=target)
    part = afeg.Problem(afeg.JunctionTree(afeg.random_instance(300, extra_edges=30)))
    row(
        "dqn: training on 300 nodes",
        seconds(best_time(lambda: afeg.DQN(part, progress=False), 1)),
        "",
        None,
        "600 s",
    )
    small = afeg.Problem(afeg.JunctionTree(afeg.random_instance(14, extra_edges=8)))
    row("optimal: 14 nodes", seconds(best_time(lambda: afeg.Optimal(small), 2)), "", None, "seconds")
