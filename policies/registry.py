"""Policies by name."""

import inspect
from collections.abc import Callable
from typing import Any

from policies.dqn.policy import DQN
from policies.gittins import Gittins
from policies.greedy import Greedy
from policies.optimal import Optimal
from policies.policy import Policy, as_policy
from policies.problem import Problem
from policies.random import Random
from policies.replan import Replan
from runtime.arrays import Seed
from runtime.errors import AfegError
from runtime.plugins import Registry

PolicyMaker = str | Callable[..., Any]
"""A policy's name, or anything that makes a policy from a ``Problem``."""

POLICIES = Registry(
    "policy",
    "afeg.policies",
    {
        "random": Random,
        "greedy": Greedy,
        "gittins": Gittins,
        "replan": Replan,
        "optimal": Optimal,
        "dqn": DQN,
    },
)


def policy_names() -> list[str]:
    """The policies that can be asked for by name.

    Returns:
        The built-in names, then those added through the ``afeg.policies`` entry point.

    >>> policy_names()[:4]
    ['random', 'greedy', 'gittins', 'replan']
    """
    return POLICIES.names()


def policy_for(problem: Problem, policy: PolicyMaker = "replan", *, seed: Seed = 0, **options: Any) -> Policy:
    """Makes a policy from its name or its class.

    Args:
        problem: the problem for it to play.
        policy: one of ``policy_names()``, or anything that makes a policy from a problem.
        seed: passed on if the policy takes one.
        **options: passed to its constructor.

    Returns:
        The policy.

    Raises:
        AfegError: if there is no such policy, or it does not take these options.

    >>> import afeg
    >>> afeg.policy_for(afeg.Problem(afeg.JunctionTree(afeg.random_instance(5))), "replan", endgame=0).endgame
    0
    """
    factory = POLICIES.load(policy) if isinstance(policy, str) else policy
    if not callable(factory):
        raise AfegError(f'A policy is a name, such as "replan", or a class, not {type(policy).__name__}.')
    if "seed" in inspect.signature(factory).parameters:
        options["seed"] = seed
    try:
        inspect.signature(factory).bind(problem, **options)
    except TypeError as error:
        raise AfegError(f"The policy {name_of(policy)} cannot take these options ({error}). Leave them out.") from None
    return as_policy(factory(problem, **options))


def name_of(policy: PolicyMaker) -> str:
    return POLICIES.canonical(policy) if isinstance(policy, str) else getattr(policy, "__name__", repr(policy))
