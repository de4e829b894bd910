"""A problem as a reinforcement-learning environment. Gymnasium loads when one is made."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

from policies.problem import Problem
from runtime.arrays import as_count, require_kind
from runtime.errors import AfegError

if TYPE_CHECKING:
    from policies.episodes import FrontierEnv


def environment(problem: Problem, budget: int | None = None) -> FrontierEnv:
    """The problem as a Gymnasium ``Env``, in which each episode draws a world from the problem's model.

    An action is a node, and ``info["action_mask"]`` is the frontier. An observation is every node's result, with -1
    for the untested, which is what ``Policy.choose`` takes. Rewards are not discounted: use ``env.discount``. An action
    off the frontier pays nothing, changes nothing and uses up a step, and ``info["tested"]`` is then false.

    Args:
        problem: the model, the rewards and what is known at the start.
        budget: the steps after which an episode is truncated. By default it runs until the frontier is empty.

    Returns:
        The environment, to be ``reset`` before its first step.

    Raises:
        AfegError: if Gymnasium is not installed, or an argument is not of its kind.

    >>> import afeg
    >>> problem = afeg.Problem(afeg.JunctionTree(afeg.PairwiseMRF([[0, 50], [0, 50]], [], [])))
    >>> env, policy = afeg.environment(problem, budget=1), afeg.Greedy(problem)
    >>> results, info = env.reset(seed=0)
    >>> results, reward, terminated, truncated, info = env.step(policy.choose(results))
    >>> results.tolist(), reward, terminated, truncated, info["action_mask"].tolist()
    ([1, -1], 1.0, False, True, [0, 1])
    """
    require_kind(problem, Problem, "problem", "a Problem, such as afeg.Problem(oracle)")
    if problem.n_nodes == 0:
        raise AfegError("An environment needs at least one node to test.")
    if find_spec("gymnasium") is None:
        raise AfegError("An environment needs Gymnasium. Install it with: pip install 'afeg[gymnasium]'")
    from policies.episodes import FrontierEnv

    return FrontierEnv(problem, None if budget is None else as_count(budget, "The budget"))
