"""The order of the list: the policy's, with any retests among its rows."""

from typing import NamedTuple

import numpy as np

from afeg.worklist.retests import Retests
from policies.gittins import Gittins
from policies.greedy import Greedy
from policies.policy import Policy, Ranking
from policies.replan import Replan
from runtime.arrays import Floats, Ints


class Rows(NamedTuple):
    """Best first. ``onward`` is the share of each score that is above the person's own reward for ever."""

    people: Ints
    scores: Floats
    onward: Floats


def ranked(player: Policy, count: int, together: bool, retests: Retests | None, weights: Floats) -> Rows:
    """The best ``count``, as one batch if ``together``. A retest opens nobody, so it is worth its own chance alone."""
    ranking = player.batch(None, count) if together else player.rank(None, count)
    if retests is not None:
        ranking = _with_retests(player, ranking, retests.people, retests.chances * weights[retests.people])
    people, scores = ranking.nodes[:count], ranking.scores[:count]
    return Rows(people, scores, _onward_shares(player, people, scores))


def _with_retests(player: Policy, ranking: Ranking, people: Ints, rewards: Floats) -> Ranking:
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
