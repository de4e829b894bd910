"""What every policy promises. Each check takes a function from a ``Problem`` to a policy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from afeg.conformance.common import random_mrf, require, run_checks
from afeg.evaluation.simulation import replay, simulate
from inference.backends.junction_tree.oracle import JunctionTree
from policies.policy import Policy
from policies.problem import Problem
from policies.registry import PolicyMaker, policy_for

Make = Callable[[Problem], Policy]

CHECKS: list[Callable[[Make], None]] = []


def check_policy(policy: PolicyMaker, **options: Any) -> None:
    """Checks that a policy keeps the whole contract, on a few small problems.

    The order of calls is checked too if its class sets ``deterministic = True``. ``CHECKS`` lists the parts.

    Args:
        policy: its name or its class.
        **options: passed to its constructor.

    Raises:
        AssertionError: naming the part of the contract that it breaks.

    >>> import afeg
    >>> class Highest(afeg.Policy):
    ...     def choose(self, results=None):
    ...         return self.problem.frontier(results)[-1]
    >>> afeg.check_policy(Highest)
    """
    run_checks(CHECKS, partial(policy_for, policy=policy, **options))


def _check(function: Callable[[Make], None]) -> Callable[[Make], None]:
    CHECKS.append(function)
    return function


def _problems() -> list[Problem]:
    rewards = np.random.default_rng(0).normal(size=(6, 3))
    return [
        Problem(JunctionTree(random_mrf(0, 8, extra_edges=4)), 0.9),
        Problem(JunctionTree(random_mrf(1, 6, 3, extra_edges=2)), 0.7, rewards),
        Problem(JunctionTree(random_mrf(2, 8, extra_edges=2)), 0.9, known={0: 1, 5: 0}),
        Problem(JunctionTree(random_mrf(3, 8, extra_edges=2)), 0.9, declined=[2], confusion=[[0.9, 0.1], [0.2, 0.8]]),
    ]


@_check
def it_stays_on_the_frontier_and_tests_everyone_once(make: Make) -> None:
    for problem in _problems():
        policy, worlds = make(problem), problem.draw_results(4, 0)
        for batch in (1, 3):
            for world, order in zip(worlds, replay(policy, worlds, batch=batch).orders, strict=True):
                require(sorted(order) == list(problem.reachable), "it should test each reachable node once")
                done = 0
                while done < len(order):
                    frontier = problem.frontier({node: world[node] for node in order[:done]})
                    chosen = order[done : done + min(batch, len(frontier))]
                    require(np.isin(chosen, frontier).all(), "it should choose on the frontier")
                    done += len(chosen)


@_check
def it_repeats_under_a_seed(make: Make) -> None:
    problem = _problems()[0]
    first, second = (simulate(make(problem), runs=5, seed=3).orders for _ in range(2))
    require((first == second).all(), "the same seed should give the same runs")


@_check
def its_choice_depends_on_the_results_alone(make: Make) -> None:
    for problem in _problems():
        policy, worlds = make(problem), problem.draw_results(3, 1)
        steps = [
            ({int(node): int(world[node]) for node in order[:done][::-1]}, order[done])
            for world, order in zip(worlds, replay(policy, worlds).orders, strict=True)
            for done in range(len(order))
        ]
        for place in (*range(len(steps)), *np.random.default_rng(0).permutation(len(steps))):
            results, expected = steps[place]
            choice = policy.choose(results)
            require(choice in problem.frontier(results), "it should choose on the frontier")
            require(choice == expected or not policy.deterministic, "call order should not matter")


@_check
def it_takes_results_that_it_did_not_ask_for(make: Make) -> None:
    problem = _problems()[0]
    policy = make(problem)
    for node in range(problem.n_nodes):
        require(policy.choose({node: 1}) in problem.frontier({node: 1}), "it should choose on the frontier")
