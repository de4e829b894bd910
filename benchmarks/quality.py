"""How close each policy comes to the optimum, and to the others, on graphs with cycles."""

import itertools

import numpy as np

import afeg
from benchmarks.measuring import row

POLICIES = ("greedy", "gittins", "replan")
GRAPHS = 150


def instance(kind: str, size: int, extra: int, rng: np.random.Generator) -> afeg.PairwiseMRF:
    if kind == "normal":
        return afeg.random_instance(size, rng, extra)
    edges = afeg.random_tree(size, rng, extra)
    pairwise = rng.normal(2, 0.3, len(edges))[:, None, None] * (np.eye(2) / 2 if kind == "ising" else [[0, 0], [0, 1]])
    return afeg.PairwiseMRF(np.outer(rng.normal(-2, 0.5, size), (0, 1)), edges, pairwise)


def against_the_optimum(kind: str) -> None:
    rng = np.random.default_rng(0)
    shortfalls = []
    for _ in range(GRAPHS):
        mrf = instance(kind, int(rng.integers(10, 13)), int(rng.integers(2, 11)), rng)
        problem = afeg.Problem(afeg.JunctionTree(mrf), 0.9)
        best = afeg.Optimal(problem).value
        policies = [*(afeg.policy_for(problem, name) for name in POLICIES), afeg.Replan(problem, endgame=0)]
        shortfalls.append([1 - afeg.expected_reward(policy) / best for policy in policies])
    for name, column in zip((*POLICIES, "replan, endgame=0"), np.transpose(shortfalls), strict=True):
        target = "0.03%, 0.5%" if name == "replan" else ""
        row(
            f"{kind}, {GRAPHS} graphs, {name}: mean, worst shortfall",
            f"{column.mean():.3%}, {column.max():.3%}",
            "",
            None,
            target,
        )


def against_the_others(kind: str, size: int, share: float, discount: float) -> None:
    rng = np.random.default_rng(size)
    totals = []
    for seed in range(5):
        problem = afeg.Problem(afeg.JunctionTree(instance(kind, size, round(share * size), rng)), discount)
        totals.append([afeg.simulate(afeg.policy_for(problem, name), 40, seed).totals for name in POLICIES])
    greedy, gittins, replan = np.concatenate(totals, axis=1)
    name, better = max((("greedy", greedy), ("gittins", gittins)), key=lambda pair: pair[1].mean())
    lead = replan - better
    what = f"{kind}, n={size}, {share:.0%} extra, discount {discount}: lead"
    row(
        what,
        f"{lead.mean():+.3f} ± {lead.std(ddof=1) / len(lead) ** 0.5:.3f}",
        f"{name} {better.mean():.2f}",
        None,
        "above -2 errors",
    )


def main() -> None:
    for kind in ("normal", "contagious", "ising"):
        against_the_optimum(kind)
    for kind, (size, discount), share in itertools.product(
        ("normal", "contagious"), ((50, 0.9), (300, 0.99)), (0.05, 0.1, 0.2)
    ):
        against_the_others(kind, size, share, discount)
    gains = []
    for seed in range(10):
        problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(10, seed)), 0.9)
        random, dqn, best = (
            afeg.expected_reward(afeg.policy_for(problem, name, seed=seed)) for name in ("random", "dqn", "optimal")
        )
        gains.append((dqn - random) / (best - random))
    row(
        "dqn, ten 10-node trees: mean, least of the Random-Optimal gap",
        f"{np.mean(gains):.0%}, {min(gains):.0%}",
        "",
        None,
        "well above 0",
    )
