"""Scoring a policy: on sampled worlds, on real results, or exactly."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from inference.evidence import UNKNOWN
from inference.oracle import Oracle
from policies.policy import NOBODY, Policy, as_policy
from policies.problem import by_node
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator, as_ints, require_kind
from runtime.errors import AfegError, AfegWarning, TooLargeError
from runtime.notes import Sentences, note

MAX_EXACT_WORLDS = 2**16
REPEATED_RUNS = 200


class Estimate(NamedTuple):
    """A mean over runs, and its standard error, which is NaN for one run."""

    mean: Any
    standard_error: Any

    @classmethod
    def of(cls, samples: Floats) -> Estimate:
        mean = samples.mean(axis=0)
        error = samples.std(axis=0, ddof=1) / len(samples) ** 0.5 if len(samples) > 1 else mean * np.nan
        return cls(mean, error) if samples.ndim > 1 else cls(float(mean), float(error))


@dataclass(frozen=True, eq=False)
class Simulation:
    """Complete runs of one policy.

    Attributes:
        orders: (runs, steps), the node tested at each step, or -1 once a traced run has nobody left.
        rewards: (runs, steps), what each test paid, with no discount.
        discount: the problem's.
        worlds_digest: a hash of the worlds that were played, by which ``difference`` knows that two simulations are
            paired.

    >>> import afeg
    >>> problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(6)), 0.9)
    >>> replan, random = (afeg.simulate(make(problem), runs=50) for make in (afeg.Replan, afeg.Random))
    >>> replan.orders.shape, replan.difference(random).mean >= 0
    ((50, 6), True)
    """

    orders: Ints = field(repr=False)
    rewards: Floats = field(repr=False)
    discount: float
    worlds_digest: str = field(repr=False)

    def __repr__(self) -> str:
        return f"Simulation({len(self.orders)} runs, discounted {self.discounted:.4g} ± {self.standard_error:.2g})"

    @property
    def order(self) -> Annotated[Ints, "steps"]:
        """The first run's order: the only one, after ``replay``."""
        return np.asarray(self.orders[0])

    @property
    def totals(self) -> Annotated[Floats, "runs"]:
        """Each run's discounted reward."""
        return np.asarray(self._discounted_rewards.sum(axis=1))

    @property
    def _discounted_rewards(self) -> Floats:
        return np.asarray(self.rewards * self.discount ** np.arange(self.rewards.shape[1]))

    @property
    def discounted(self) -> float:
        """The mean discounted reward."""
        return float(self.totals.mean())

    @property
    def standard_error(self) -> float:
        """That of ``discounted``."""
        return float(Estimate.of(self.totals).standard_error)

    @property
    def found(self) -> Annotated[Floats, "steps"]:
        """The mean cumulative reward with no discount: by default, positives found."""
        return np.asarray(self.curve().mean)

    def curve(self, discounted: bool = False) -> Estimate:
        """Cumulative reward after each step.

        Args:
            discounted: whether each reward is discounted before it is added.

        Returns:
            The mean over the runs and its standard error, each with one entry for each step.
        """
        return Estimate.of((self._discounted_rewards if discounted else self.rewards).cumsum(axis=1))

    def difference(self, other: Simulation) -> Estimate:
        """This policy's discounted reward minus the other's, paired world by world.

        Args:
            other: another policy's runs in the same worlds.

        Returns:
            The mean difference and its standard error.

        Raises:
            AfegError: if the two met different worlds.
        """
        require_kind(other, Simulation, "other", "the result of afeg.simulate or afeg.replay")
        if self.worlds_digest != other.worlds_digest:
            raise AfegError("These simulations met different worlds. Give both the same runs, seed and world.")
        return Estimate.of(self.totals - other.totals)


def simulate(
    policy: Policy, runs: int = 200, seed: Seed = 0, world: Oracle | None = None, *, batch: int = 1
) -> Simulation:
    """Runs the policy to the end in ``runs`` worlds, drawn given the problem's known results.

    The same ``seed`` and ``world`` give every policy the same worlds, so differences are paired.

    Args:
        policy: the policy, which carries its problem.
        runs: the number of worlds.
        seed: of the worlds, and of any random choices.
        world: the true oracle, if the policy's is wrong.
        batch: how many nodes are chosen before their results return.

    Returns:
        The order of the tests and their rewards, in every run.

    Raises:
        AfegError: if ``world`` has other nodes or labels than the problem.

    >>> import afeg
    >>> sure = afeg.PairwiseMRF([[0, 50], [0, 50]], [], [])
    >>> afeg.simulate(afeg.Greedy(afeg.Problem(afeg.JunctionTree(sure), 0.5)), runs=10).discounted
    1.5
    """
    policy = as_policy(policy)
    for_worlds, for_policy = as_generator(seed).spawn(2)
    worlds = policy.problem.draw_results(as_count(runs, "runs"), for_worlds, world)
    return _play(policy, worlds, batch, for_policy)


def replay(
    policy: Policy, labels: Annotated[ArrayLike, "n or runs n"] | Mapping[int, int], seed: Seed = 0, *, batch: int = 1
) -> Simulation:
    """Runs the policy against real results.

    Args:
        policy: the policy, which carries its problem.
        labels: a result for each node (n,), several rows of them (runs, n), or a mapping from node to result. Nodes
            that the policy cannot test may have -1.
        seed: of any random choices.
        batch: how many nodes are chosen before their results return.

    Returns:
        The order of the tests and their rewards, with one run for each row of results.

    Raises:
        AfegError: if a node that would be tested has no result.

    >>> import afeg
    >>> apart = afeg.PairwiseMRF([[0, -1], [0, 2], [0, 0]], [], [])
    >>> afeg.replay(afeg.Greedy(afeg.Problem(afeg.JunctionTree(apart))), [1, 1, 0]).found
    array([1., 1., 2.])
    """
    policy = as_policy(policy)
    problem = policy.problem
    if (mapping := by_node(labels, problem.n_nodes)) is not None:
        labels = problem.results({node: label for node, label in mapping.items() if label != UNKNOWN})
    worlds = np.atleast_2d(as_ints(cast(ArrayLike, labels), "labels"))
    if worlds.shape[1:] != (problem.n_nodes,) or len(worlds) == 0:
        raise AfegError(f"labels must have one entry for each of the {problem.n_nodes} nodes, not {worlds.shape}.")
    for world in worlds:
        needed = problem.tested_in(world)
        unusable = needed[(world[needed] < 0) | (world[needed] >= problem.n_labels)]
        if len(unusable):
            raise AfegError(
                f"Node {unusable[0]} has no result from 0 to {problem.n_labels - 1} to replay. "
                "Give it one, or list it in Problem(..., absent=...)."
            )
    return _play(policy, worlds, batch, seed)


def expected_reward(policy: Policy, world: Oracle | None = None) -> float:
    """The exact expected discounted reward, in ``world`` if the policy's own oracle is wrong.

    ``Gittins`` has a closed form at any size, if the untested nodes form trees with one frontier node each, tests
    are perfect and the world is its own model. Otherwise the policy is played in every possible world, up to
    65,536 of them, and must choose by the results alone; ``Random`` has its own method.

    Args:
        policy: the policy, which carries its problem.
        world: the true oracle. By default, the problem's own.

    Returns:
        The expected sum of ``discount**t * reward`` over a complete run.

    Raises:
        TooLargeError: if there is no closed form, and too many worlds to play.
        AfegError: if the policy chooses at random, and has no ``exact_rewards``.

    >>> import afeg
    >>> coins = afeg.PairwiseMRF(np.zeros((2, 2)), [], [])
    >>> afeg.expected_reward(afeg.Greedy(afeg.Problem(afeg.JunctionTree(coins), 0.5)))
    0.75
    """
    policy = as_policy(policy)
    value = policy.exact_value(policy.problem.world(world))
    if value is not None:
        _warn_if_approximate(policy.problem.world(world))
        return value
    rewards = expected_rewards_by_step(policy, world)
    return float(rewards @ policy.problem.discount ** np.arange(len(rewards)))


def expected_rewards_by_step(policy: Policy, world: Oracle | None = None) -> Annotated[Floats, "steps"]:
    """The exact expected reward of each test, with no discount, on a small graph.

    Args:
        policy: the policy, which carries its problem.
        world: the true oracle. By default, the problem's own.

    Returns:
        One expected reward for each step of a complete run.

    Raises:
        TooLargeError: if there are more than 65,536 possible worlds.
        AfegError: if the policy chooses at random, and has no ``exact_rewards``.

    >>> import afeg
    >>> apart = afeg.PairwiseMRF(np.log([[3, 1], [1, 1]]), [], [])
    >>> afeg.expected_rewards_by_step(afeg.Greedy(afeg.Problem(afeg.JunctionTree(apart)))).round(2)
    array([0.5 , 0.25])
    """
    policy = as_policy(policy)
    problem = policy.problem
    _warn_if_approximate(problem.world(world))
    rewards = policy.exact_rewards(problem.world(world))
    if rewards is not None:
        return rewards
    nodes = problem.reachable
    if len(nodes) * np.log2(max(problem.n_labels, 2)) > np.log2(MAX_EXACT_WORLDS):
        raise TooLargeError(
            f"An exact value needs all {problem.n_labels}**{len(nodes)} labellings, past the limit of "
            f"{MAX_EXACT_WORLDS:,}. Use afeg.simulate. The closed form is only for Gittins in its own model, with "
            "perfect tests, where the untested nodes form trees with one frontier node each."
        )
    chances = problem.joint_results(world)
    worlds = np.full((np.count_nonzero(chances), problem.n_nodes), UNKNOWN, np.min_scalar_type(-problem.n_labels))
    worlds[:, nodes] = np.argwhere(chances)
    played = _play(policy, worlds, 1, 0)
    if not policy.deterministic:
        _check_choices_repeat(policy, worlds, played.orders)
    return np.asarray(chances[chances != 0] @ played.rewards)


def _check_choices_repeat(policy: Policy, worlds: Ints, orders: Ints) -> None:
    """A policy that does not declare itself deterministic is played again, and must make the same choices."""
    rows = np.linspace(0, len(worlds) - 1, REPEATED_RUNS).round().astype(int)
    if (policy.orders(worlds[rows], 1, 1) != orders[rows]).any():
        raise AfegError(
            f"{type(policy).__name__} makes different choices on the same results, so playing each world once gives "
            "no exact value. Use afeg.simulate, or give the policy an exact_rewards method."
        )


@note("approximate-world", "warning")
def approximate_world() -> Sentences:
    """An expected reward was computed on a world whose inference is approximate."""
    return "The world's inference is approximate, so this value is too.", "Pass world=afeg.JunctionTree(mrf)."


def _warn_if_approximate(world: Oracle) -> None:
    if not world.exact:
        warnings.warn(approximate_world(), AfegWarning, stacklevel=3)


def _play(policy: Policy, worlds: Ints, batch: int, seed: Seed) -> Simulation:
    problem = policy.problem
    orders = policy.orders(worlds, as_count(batch, "The batch size"), seed)
    rewards = np.where(orders == NOBODY, 0.0, problem.rewards[orders, np.take_along_axis(worlds, orders, axis=1)])
    digest = hashlib.sha256(np.ascontiguousarray(worlds).data).hexdigest()
    return Simulation(orders, rewards, problem.discount, digest)
