"""Complete runs of each policy, with exact inference, on simulated networks like the paper's HIV one."""

from functools import partial

import afeg
from afeg.experiments.networks import SHAPES, stand_in
from benchmarks.measuring import best_time, row, seconds

TARGETS = {"gittins": "1 s", "greedy": "60 s", "replan": "180 s"}


def play(mrf: afeg.PairwiseMRF, policy: str, runs: int) -> None:
    afeg.simulate(afeg.policy_for(afeg.Problem(afeg.JunctionTree(mrf)), policy), runs)


def main() -> None:
    # Nearly everyone is in the component with the core, which is the costly case.
    survey = stand_in(SHAPES["HIV"]._replace(largest=700))
    model = afeg.fit(survey)
    mrf = model.mrf(survey)
    for policy, target in TARGETS.items():
        play(mrf, policy, 1)
        time = best_time(partial(play, mrf, policy, 200), 1)
        row(
            f"{policy}: 200 runs, {mrf.n_nodes} people, {mrf.n_edges} contacts, width {afeg.JunctionTree(mrf).width}",
            seconds(time),
            "",
            None,
            target,
        )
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
