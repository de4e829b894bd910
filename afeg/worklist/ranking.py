"""The order of the list: the policy's, with any retests among its rows."""

from functools import partial
from typing import NamedTuple

import numpy as np

from afeg.problems.constraints import Constraints
from afeg.problems.planning import plan_list
from afeg.survey.survey import Survey
from afeg.worklist.retests import Retests
from learning.models.base import NetworkModel
from policies.gittins import Gittins
from policies.greedy import Greedy
from policies.policy import Policy, Ranking
from policies.replan import Replan
from runtime.arrays import Floats, Ints


class RankedRows(NamedTuple):
    """Best first. ``onward`` is the share of each score that is above the person's own reward for ever."""

    people: Ints
    scores: Floats
    onward: Floats
    telling: Floats  # the same, without any credit for the people whom they would name
    remarks: list[str]
    notes: list[str]


def ranked(
    survey: Survey, model: NetworkModel, player: Policy, constraints: Constraints, count: int, retests: Retests | None
) -> RankedRows:
    """The best ``count``. A retest opens nobody, so it is worth its own chance alone."""
    joined = None
    if retests is not None:
        rewards = retests.chances * constraints.weights(survey)[retests.people]
        joined = partial(_with_retests, player, retests.people, rewards)
    (people, scores), remarks, credits, notes = plan_list(survey, model, player, constraints, count, joined)
    onward, telling = (_onward_shares(player, people, part) for part in (scores, scores - credits))
    return RankedRows(people, scores, onward, telling, remarks, notes)


def _with_retests(player: Policy, people: Ints, rewards: Floats, ranking: Ranking) -> Ranking:
    """The first tests keep their order. A retest goes before the first from which on none is worth as much.

    A policy whose scores are not rewards is taken to value each of its rows by the person's own chance.
    """
    problem = player.problem
    scale = 1 / (1 - problem.discount) if isinstance(player, Gittins | Replan) else 1.0
    if isinstance(player, Gittins | Replan | Greedy):
        worths, scores = ranking.scores, rewards * scale
    else:
        worths, scores = problem.expected_payoffs(problem.belief, ranking.nodes), np.full(len(people), np.nan)
    to_come = np.maximum.accumulate(worths[::-1])[::-1]
    order = np.argsort(-np.append(to_come, rewards * scale), kind="stable")
    return Ranking(np.append(ranking.nodes, people)[order], np.append(ranking.scores, scores)[order])


def _onward_shares(player: Policy, people: Ints, scores: Floats) -> Floats:
    shares = np.zeros(len(people))
    if not isinstance(player, Gittins | Replan):
        return shares
    problem = player.problem
    own = problem.expected_payoffs(problem.belief, people) / (1 - problem.discount)
    leads_on = (scores > own + problem.index_resolution) & (problem.results()[people] < 0)
    return np.asarray(np.divide(scores - own, scores, out=shares, where=leads_on))
