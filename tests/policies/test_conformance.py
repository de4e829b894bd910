from functools import partial

import numpy as np
import pytest

import afeg
from afeg.conformance.common import random_mrf
from afeg.conformance.policies import CHECKS
from tests.reference import MinimalBackend

BRIEF = {"dqn": {"episodes": 3, "batch_size": 16, "width": 8}}


class Lowest:
    """A policy that inherits nothing."""

    def __init__(self, problem):
        self.problem = problem

    def choose(self, results):
        return self.problem.frontier(results)[0]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("policy", [*afeg.policy_names(), Lowest])
def test_every_policy_keeps_the_contract(policy, check):
    check(partial(afeg.policy_for, policy=policy, **BRIEF.get(policy, {})))


@pytest.mark.parametrize("policy", afeg.policy_names())
def test_every_policy_but_random_is_held_to_call_order(policy):
    problem = afeg.Problem(afeg.JunctionTree(random_mrf(0, 4)))
    assert afeg.policy_for(problem, policy, **BRIEF.get(policy, {})).deterministic == (policy != "random")


def test_a_policy_that_leaves_the_frontier_is_caught():
    class Stuck(afeg.Policy):
        def choose(self, results=None):
            return 0

    with pytest.raises(ValueError, match="Stuck chose node 0, which is not on the frontier"):
        afeg.check_policy(Stuck)


class DuckBackend:
    """A backend that inherits nothing."""

    def __init__(self, mrf):
        self.mrf, self.marginals = mrf, afeg.Enumeration(mrf).marginals


@pytest.mark.parametrize("backend", [*afeg.backend_names(), MinimalBackend, DuckBackend])
@pytest.mark.parametrize("policy", afeg.policy_names())
def test_every_policy_runs_unchanged_on_every_backend(policy, backend):
    mrf = random_mrf(5, 6, extra_edges=2, scale=0.6)
    worlds = afeg.Enumeration(mrf).sample(3, 0)
    ours, exact = (
        afeg.replay(afeg.policy_for(afeg.Problem(oracle, 0.9), policy, **BRIEF.get(policy, {})), worlds).orders
        for oracle in (afeg.oracle_for(mrf, backend), afeg.Enumeration(mrf))
    )
    assert (np.sort(ours) == np.arange(6)).all()
    if policy != "dqn" and backend != "loopy-bp":  # DQN trains on the backend's own samples
        assert (ours == exact).all()
