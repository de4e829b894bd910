"""A campaign in the true world, by a team whose records and model may be wrong.

Every team that plays one campaign starts from the same people, meets the same worlds and has the same number of
tests. It can follow only the contacts in its own records. Whoever those cut off from every start is out of reach:
a root of their own would reward the team for losing a contact.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from afeg.experiments.players import ModelledSurvey, player_for
from afeg.experiments.robustness.faults import Accuracy
from afeg.problems.constraints import Constraints
from afeg.survey.survey import UNTESTED, Survey
from inference.registry import oracle_for
from learning.models.base import NetworkModel
from policies.gittins import Gittins
from policies.policy import NOBODY, Policy, Run
from policies.problem import Problem
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import AfegError

PEOPLE_PER_START = 50
LAST_WEIGHT = 0.05  # testing stops when the discount has fallen to this
MOST_TESTED = 0.2  # or at this share of those within reach, so that a damaged network seldom runs out of people


class Team(NamedTuple):
    """What a team goes by: its records of the campaign's people, its model, and the accuracy that it assumes."""

    records: Survey
    model: NetworkModel
    assumed: Accuracy = Accuracy()


class Score(NamedTuple):
    """One policy's runs. A find is an infected person with a positive result."""

    totals: list[float]  # each run's discounted finds
    found: list[float]  # the mean finds after each test
    tests: float  # the mean number made
    exact_inference: bool


@dataclass(frozen=True, eq=False)
class SimulatedCampaign:
    """The true people and contacts, and what there is to find.

    Attributes:
        starts: (n,) whose result is known at the outset, and earns nothing.
        infected: (runs, n) each world. The starts are the same in all of them.
        luck: (runs, n) uniform draws that decide whose test errs, so that a worse test errs on the same and more.
        tests: how many a run may make.
    """

    survey: Survey
    discount: float
    seed: int
    starts: Bools
    infected: Bools
    luck: Floats
    tests: int

    @classmethod
    def of(cls, survey: Survey, truth: NetworkModel, discount: float, runs: int, seed: int) -> SimulatedCampaign:
        rng, count = np.random.default_rng(seed), len(survey)
        oracle = oracle_for(truth.mrf_and_notes(survey)[0], seed=seed)  # a policy's backend must not change the truth
        luck = rng.random((runs, count))
        if survey.design == "traced":
            starts = survey.lists.given
            infected = (oracle.sample(runs, rng)[:, :count] == 1) | starts
        else:
            starts = _random_starts(survey, rng)
            statuses = oracle.sample(1, rng)[0]
            known = {person: int(statuses[person]) for person in np.flatnonzero(starts).tolist()}
            infected = oracle.sample(runs, rng, known) == 1
            luck[:, starts] = luck[0, starts]
        campaign = cls(survey, discount, seed, starts, infected, luck, 0)
        within_reach = len(campaign._problem(Team(survey, truth), np.where(infected[0], 1, 0), "auto").reachable)
        if not within_reach:
            raise AfegError(
                f"None of these {count:,} people can be reached through a contact, so there is no campaign to play. "
                "Check the contacts with `afeg inspect`, or raise `sizes=`."
            )
        horizon = np.log(LAST_WEIGHT) / np.log(discount)
        return replace(campaign, tests=int(np.ceil(min(horizon, MOST_TESTED * within_reach))))

    def scores(self, team: Team, actual: Accuracy, runs: Mapping[str, int], backend: str) -> dict[str, Score]:
        """Each policy's runs in the first so many worlds, with a test whose accuracy is ``actual``."""
        people = self._places(team.records)
        infected, positive = self._results(team.records, people, actual)
        problem = self._problem(team, positive[0].astype(np.int64), backend)
        results = np.pad(positive.astype(np.int64), ((0, 0), (0, problem.n_nodes - len(people))))
        weights, scores = self.discount ** np.arange(self.tests), {}
        for name, count in runs.items():
            policy = player_for(problem, name, ModelledSurvey(team.records, team.model), backend, self.seed)
            orders = first_tests(policy, results[:count], self.tests, self.seed)
            finds = np.take_along_axis((infected & positive)[:count], orders, axis=1) & (orders != NOBODY)
            totals, found = finds @ weights, finds.cumsum(axis=1).mean(axis=0)
            tests = float((orders != NOBODY).sum(axis=1).mean())
            scores[name] = Score(totals.tolist(), found.tolist(), tests, problem.oracle.exact)
        return scores

    def _places(self, records: Survey) -> Ints:
        """Each recorded person's number among the true people. Traced records may lack some."""
        if len(records) == len(self.survey):
            return np.arange(len(records))
        return np.asarray(pd.Index(self.survey.ids).get_indexer(pd.Index(records.ids)), np.int64)

    def _results(self, records: Survey, people: Ints, actual: Accuracy) -> tuple[Bools, Bools]:
        """Who is infected in each world, and who would test positive."""
        infected, luck = self.infected[:, people], self.luck[:, people]
        if records.design == "traced":  # a false positive is asked for contacts too, and has infected none of them
            lists = records.lists
            for generation in range(2, lists.generations.max(initial=0) + 1):
                members = np.flatnonzero(lists.generations == generation)
                infected[:, members] &= infected[:, lists.namer_of[members]]
        return infected, np.where(infected, luck < actual.sensitivity, luck >= actual.specificity)

    def _problem(self, team: Team, results: Ints, backend: str) -> Problem:
        records, (sensitivity, specificity) = replace(team.records, pending=None), team.assumed
        oracle = oracle_for(team.model.mrf_and_notes(records)[0], backend, seed=self.seed, repeated=True)
        constraints = Constraints(discount=self.discount, sensitivity=sensitivity, specificity=specificity)
        if records.design == "traced":
            return constraints.problem(records, oracle, None)
        cut_off = ~np.isin(records.components, records.components[self.starts])
        return constraints.problem(records, oracle, np.where(self.starts, results, UNTESTED), absent=cut_off)


def _random_starts(survey: Survey, rng: np.random.Generator) -> Bools:
    """One person for each 50 of a component, or part of 50. No model chooses them, so they give nothing away."""
    willing = rng.permutation(np.flatnonzero(~survey.declined))
    components = survey.components[willing]
    turns = pd.Series(components).groupby(components).cumcount().to_numpy()
    starts = np.zeros(len(survey), np.bool_)
    starts[willing[turns * PEOPLE_PER_START < np.bincount(survey.components)[components]]] = True
    return starts


def first_tests(
    policy: Policy, results: Annotated[Ints, "runs n"], count: int, seed: int
) -> Annotated[Ints, "runs count"]:
    """The first ``count`` nodes that the policy tests in each world, and -1 once it has nobody left."""
    orders = np.full((len(results), count), NOBODY)
    problem = policy.problem
    if isinstance(policy, Gittins) and problem.opens_along_edges and problem.confusion is None:
        whole = policy.orders(results)[:, :count]  # its fixed trees are played to the end sooner than step by step
        orders[:, : whole.shape[1]] = whole
        return orders
    shared = policy.start() if policy.deterministic else None
    for order, world, rng in zip(orders, results, np.random.default_rng(seed).spawn(len(results)), strict=True):
        tested = _steps(policy.start(seed=rng) if shared is None else shared.copy(), world.tolist(), count)
        order[: len(tested)] = tested
    return orders


def _steps(run: Run, results: list[int], count: int) -> list[int]:
    tested: list[int] = []
    while len(tested) < count and (nodes := run.pick(1)[0]):
        run.record(nodes[0], results[nodes[0]])
        tested += nodes
    return tested
