"""What the policies play: a model of everyone, and results to meet. There is one way to set that up for each mode."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from afeg.constraints import Constraints
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from inference.mrf import PairwiseMRF
from inference.registry import Backend, oracle_for
from learning.interface import NetworkModel
from learning.traced.lists import Lists
from policies.policy import Policy
from policies.problem import Problem, node_mask
from policies.under_quota import UnderQuota
from runtime.arrays import Bools, Floats, Ints, as_count
from runtime.errors import AfegError

BLOCKS = 4
OPINION = (
    "These figures are the model's own opinion: the results were simulated from the same model that guides the "
    "policies, which flatters them. They are no evidence of how a policy does on real people."
)
NOT_HELD_OUT = "Nothing was held out. If the model was fitted on these people, that flatters it."


@dataclass(frozen=True, eq=False)
class Stage:
    """One split, or one block of simulated runs. ``draws`` is 0 where the survey's own results are played."""

    survey: Survey
    mrf: PairwiseMRF
    backend: Backend
    constraints: Constraints
    draws: int
    seed: int

    def problem(self) -> Problem:
        absent = ~(self.in_play | self.survey.declined)
        if self.survey.design == "traced":  # the given keep their results, and earn nothing
            absent &= ~Lists.of(self.survey.namings, len(self.survey)).given
        return self.constraints.problem(
            self.survey, oracle_for(self.mrf, self.backend, seed=self.seed, repeated=True), None, absent
        )

    @cached_property
    def in_play(self) -> Bools:
        """(n,) who can be tested."""
        return in_play(self.survey, simulated=self.draws > 0)

    @property
    def testable(self) -> Ints:
        return np.flatnonzero(self.in_play)

    @property
    def early_tests(self) -> int:
        """Where groups are compared: at the budget, or else after a quarter of the tests."""
        return min(self.constraints.budget or max(round(len(self.testable) / 4), 1), len(self.testable))

    def held_to_quota(self, policy: Policy) -> Policy:
        """In a survey, a group's share is of all whom the run will reach. In tracing, it is of those named so far."""
        problem = policy.problem
        quota = self.constraints.quota_on(replace(self.survey, entered=None), problem)
        if quota is None:
            return policy
        pool = node_mask(problem.reachable if self.survey.design == "survey" else (), problem.n_nodes)
        return UnderQuota(policy, replace(quota, pool=pool))

    @property
    def results(self) -> Ints:
        """The survey's results, as a row of all the field's nodes."""
        return np.pad(self.survey.results, (0, self.mrf.n_nodes - len(self.survey)), constant_values=UNTESTED)


def in_play(survey: Survey, simulated: bool) -> Bools:
    """Those with a result or, in a simulation, all who have not declined. In tracing, they must have been named.

    A replay reaches a list only through a namer who is given or positive, and is in play too.
    """
    people = ~survey.declined if simulated else survey.results != UNTESTED
    if survey.design == "survey":
        return people
    lists = Lists.of(survey.namings, len(survey))
    people = people & ~lists.given
    for generation in range(2, int(lists.generations.max(initial=0)) + 1):
        members = np.flatnonzero(lists.generations == generation)
        namers = lists.namer_of[members]
        people[members] &= people[namers] & (simulated | (survey.results[namers] == POSITIVE))
    return people


class Setup(NamedTuple):
    """An evaluation's stages, and how they were made."""

    mode: str
    stages: list[Stage]
    notes: list[str]
    models: tuple[tuple[NetworkModel, ...], ...]
    folds: Ints | None = None
    unlinked: tuple[Floats, ...] = ()  # for each stage, (n, 2) marginals under a model without the network


@dataclass(frozen=True)
class Rules:
    """What every stage of an evaluation shares."""

    survey: Survey
    backend: Backend
    constraints: Constraints
    seed: int

    def seeds(self, count: int) -> list[int]:
        return list(np.random.SeedSequence(self.seed).generate_state(count).tolist())

    def stage(self, mrf: PairwiseMRF, seed: int, draws: int = 0) -> Stage:
        return Stage(self.survey, mrf, self.backend, self.constraints, draws, seed)


def simulated_setup(rules: Rules, model: NetworkModel, runs: int) -> Setup:
    if not in_play(rules.survey, simulated=True).any():
        raise AfegError("Everyone has declined, or nobody was named, so there is nobody to test. Check the files.")
    mrf, notes = model.mrf_and_notes(rules.survey)
    sizes = [len(block) for block in np.array_split(range(as_count(runs, "--runs")), BLOCKS) if len(block)]
    stages = [rules.stage(mrf, seed, size) for seed, size in zip(rules.seeds(BLOCKS), sizes, strict=False)]
    return Setup("simulated", stages, [OPINION, *notes], ((model,),))


def given_setup(rules: Rules, model: NetworkModel) -> Setup:
    if not (rules.survey.results[in_play(rules.survey, simulated=False)] == POSITIVE).any():
        raise AfegError("There are no positives to find in the survey's results. Use --simulate until there are.")
    mrf, notes = model.mrf_and_notes(rules.survey)
    return Setup("given-model", [rules.stage(mrf, rules.seeds(1)[0])], [NOT_HELD_OUT, *notes], ((model,),))
