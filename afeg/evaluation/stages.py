"""What the policies play: a model of everyone, and results to meet. There is one way to set that up for each mode."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from afeg.evaluation.growing import Grower, room_to_grow
from afeg.problems.constraints import Constraints
from afeg.problems.planning import credit_notes
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from inference.mrf import PairwiseMRF
from inference.registry import Backend, oracle_for
from learning.models.base import NetworkModel
from learning.models.random_intercept.model import TracedModel
from policies.branching import Branching
from policies.policy import Policy
from policies.problem import Problem, node_mask
from policies.under_quota import UnderQuota
from runtime.arrays import Bools, Floats, Ints, as_count
from runtime.errors import AfegError
from runtime.notes import note

BLOCKS = 4
PILOT_RUNS = 5


@note("simulated-results")
def simulated_results() -> str:
    """An evaluation played results that were drawn from the model itself."""
    return (
        "These figures are the model's own opinion: the results were simulated from the same model that guides the "
        "policies, which flatters them. They are no evidence of how a policy does on real people."
    )


@note("lists-grown")
def lists_grown(people: int) -> str:
    """In a simulation, each positive names a new list."""
    return (
        "Beyond the first cases' own lists, each positive names a new list, drawn from the model of whom positives "
        f"name, until a run has {people:,} new people. They have the columns of named people in the survey."
    )


@note("kinds-missing")
def kinds_missing(share: float) -> str:
    """A simulation needs kinds of people that the files do not hold."""
    return (
        f"The model expects {share:.0%} of new people to be of kinds that these files have nobody of, so others stand "
        "in for them. That is unfair to Gittins and Replan. Simulate on the files that the model was fitted to."
    )


@note("not-held-out")
def not_held_out() -> str:
    """A given model was scored, which may have been fitted on the same people."""
    return "Nothing was held out. If the model was fitted on these people, that flatters it."


class Growth(NamedTuple):
    """How simulated lists grow, and the survey's people of whom a typical run's are copies."""

    grower: Grower
    model: NetworkModel
    people: Ints


@dataclass(frozen=True, eq=False)
class Stage:
    """One split, or one block of simulated runs. ``draws`` is 0 where the survey's own results are played.

    ``models`` gave the field: one for each of ``folds``, or one for everyone. A refitting policy starts from them.
    """

    survey: Survey
    mrf: PairwiseMRF
    backend: Backend
    constraints: Constraints
    draws: int
    seed: int
    branching: tuple[Branching, ...] = ()
    growth: Growth | None = None
    models: tuple[NetworkModel, ...] = ()
    folds: Ints | None = None
    drift: float = 1.0

    def problem(self) -> Problem:
        absent = ~(self.in_play | self.survey.declined)
        if self.survey.design == "traced":  # the given keep their results, and earn nothing
            absent &= ~self.survey.lists.given
        oracle = oracle_for(self.mrf, self.backend, seed=self.seed, repeated=True)
        return self.constraints.problem(self.survey, oracle, None, absent, branching=self.branching)

    def grown_stages(self) -> Iterator[tuple["Stage", Ints]]:
        """A stage for each run, which holds that run's results, and whom in this survey its people are copies of."""
        if self.growth is not None:
            grower, model, _ = self.growth
            for number, (survey, originals) in enumerate(grower.worlds(self.draws, self.seed)):
                branching = self.constraints.branching(survey, model, ~survey.declined)
                mrf = model.mrf_and_notes(survey)[0]
                world = replace(self, survey=survey, mrf=mrf, draws=1, seed=self.seed + number, growth=None)
                yield replace(world, branching=branching), originals

    @cached_property
    def in_play(self) -> Bools:
        """(n,) who can be tested."""
        return in_play(self.survey, simulated=self.draws > 0)

    @property
    def testable(self) -> Ints:
        return np.flatnonzero(self.in_play)

    @property
    def people(self) -> Ints:
        """Those of whom shares are taken: the testable or, where lists grow, a typical run's."""
        return self.testable if self.growth is None else self.growth.people

    @property
    def early_tests(self) -> int:
        """Where groups are compared: at the budget, or else after a quarter of the tests."""
        return min(self.constraints.budget or max(round(len(self.people) / 4), 1), len(self.people))

    def held_to_quota(self, policy: Policy) -> Policy:
        """In a survey, a group's share is of all whom the run will reach. In tracing, it is of those named so far."""
        problem, mandate = policy.problem, self.constraints.mandate
        if mandate is None:
            return policy
        quota = mandate.quota_on(replace(self.survey, entered=None), problem.n_nodes)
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
    lists = survey.lists
    people = people & ~lists.given
    for generation in range(2, int(lists.generations.max(initial=0)) + 1):
        members = np.flatnonzero(lists.generations == generation)
        namers = lists.namer_of[members]
        people[members] &= people[namers] & (simulated | (survey.results[namers] == POSITIVE))
    return people


class EvaluationSetup(NamedTuple):
    """An evaluation's stages, and how they were made."""

    mode: str
    stages: list[Stage]
    notes: list[str]
    models: tuple[tuple[NetworkModel, ...], ...]
    folds: Ints | None = None
    unlinked: tuple[Floats, ...] = ()  # for each stage, (n, 2) marginals under a model without the network


@dataclass(frozen=True)
class EvaluationRules:
    """What every stage of an evaluation shares."""

    survey: Survey
    backend: Backend
    constraints: Constraints
    seed: int
    drift: float = 1.0

    def seeds(self, count: int) -> list[int]:
        return list(np.random.SeedSequence(self.seed).generate_state(count).tolist())

    def stage(
        self, mrf: PairwiseMRF, seed: int, *models: NetworkModel, draws: int = 0, folds: Ints | None = None
    ) -> Stage:
        return Stage(self.survey, mrf, self.backend, self.constraints, draws, seed, (), None, models, folds, self.drift)


def simulated_setup(rules: EvaluationRules, model: NetworkModel, runs: int) -> EvaluationSetup:
    if not in_play(rules.survey, simulated=True).any():
        raise AfegError("Everyone has declined, or nobody was named, so there is nobody to test. Check the files.")
    mrf, notes = model.mrf_and_notes(rules.survey)
    sizes = [len(block) for block in np.array_split(range(as_count(runs, "`runs=`")), BLOCKS) if len(block)]
    stages = [rules.stage(mrf, seed, model, draws=size) for seed, size in zip(rules.seeds(BLOCKS), sizes, strict=False)]
    if growth := _growth(rules, model):
        stages, missing = [replace(stage, growth=growth) for stage in stages], growth.grower.missing
        notes = [lists_grown(growth.grower.most), *[kinds_missing(missing)] * (missing > 0.05), *notes]
    return EvaluationSetup("simulated", stages, [simulated_results(), *notes], ((model,),))


def _growth(rules: EvaluationRules, model: NetworkModel) -> Growth | None:
    survey, constraints = rules.survey, rules.constraints
    if not isinstance(model, TracedModel) or model.naming is None:
        return None
    grower = Grower(survey, model, model.naming, constraints.confusion, room_to_grow(survey, constraints.budget))
    met = [originals[in_play(world, simulated=True)] for world, originals in grower.worlds(PILOT_RUNS, rules.seed)]
    return Growth(grower, model, np.sort(np.concatenate(met))[::PILOT_RUNS])


def with_credit(setup: EvaluationSetup) -> EvaluationSetup:
    """Each person's credit for whom they would name comes from the model that scores them, and so never saw them."""
    stages = []
    for stage in setup.stages:
        models, folds = stage.models, 0 if stage.folds is None else stage.folds
        parts = [
            stage.constraints.branching(stage.survey, model, stage.in_play & (folds == fold))
            for fold, model in enumerate(models)
        ]
        stages.append(replace(stage, branching=sum(parts, ())))
    notes = credit_notes(setup.stages[0].survey, [model for models in setup.models for model in models])
    return setup._replace(stages=stages, notes=[*setup.notes, *notes])


def given_setup(rules: EvaluationRules, model: NetworkModel) -> EvaluationSetup:
    if not (rules.survey.results[in_play(rules.survey, simulated=False)] == POSITIVE).any():
        raise AfegError("There are no positives to find in the survey's results. Use `simulate=` until there are.")
    mrf, notes = model.mrf_and_notes(rules.survey)
    return EvaluationSetup(
        "given-model", [rules.stage(mrf, rules.seeds(1)[0], model)], [not_held_out(), *notes], ((model,),)
    )
