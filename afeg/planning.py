"""Makes the list that a policy gives under a team's constraints, and says what they did to it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from afeg.constraints import Constraints, Groups
from afeg.survey.survey import Survey
from policies.policy import Policy, Ranking, whole_ranking
from policies.problem import node_mask
from policies.quota import Tally
from policies.under_quota import UnderQuota
from runtime.wording import counted, listed


class Plan(NamedTuple):
    """``remarks`` holds, for each listed person, what to add to their reason: whole sentences, or nothing."""

    ranking: Ranking
    remarks: list[str]
    notes: list[str]


def plan_list(
    survey: Survey,
    player: Policy,
    constraints: Constraints,
    count: int,
    joined: Callable[[Ranking], Ranking] | None = None,
) -> Plan:
    """The first ``count`` people, or the batch of that size. ``joined`` adds people from beyond the frontier."""
    problem = player.problem
    # A campaign's list leaves room for the next one to keep the quota too. A list on its own need not.
    quota = constraints.quota_on(survey, problem, constraints.budget or (count if survey.entered is None else None))
    if quota is None or constraints.mandate is None:
        ranking = player.batch(None, count) if constraints.batch else player.rank(None, count)
        nodes, scores = joined(ranking) if joined else ranking
        return Plan(Ranking(nodes[:count], scores[:count]), [""] * len(nodes[:count]), [])
    held = UnderQuota(player, quota)
    if constraints.batch and joined is None:
        ranking, tally = held.together(None, count)
    else:
        everyone = whole_ranking(player, None, node_mask(problem.frontier(), problem.n_nodes))
        ranking, tally = held.arranged(None, joined(everyone) if joined else everyone, count)
    column = constraints.mandate.column
    names = Groups.of(survey, column).names
    remarks = [
        f"Moved up to keep the quota for {column}: {names[quota.groups[node]]}." if node in tally.moved_up else ""
        for node in ranking.nodes.tolist()
    ]
    return Plan(ranking, remarks, _quota_notes(tally, column, names))


def _quota_notes(tally: Tally, column: str, names: list[str]) -> list[str]:
    """``tally`` has counted the list."""
    notes, earlier = [], tally.quota.counted
    if earlier.any():
        note = f'The quota on "{column}" counts the {counted(int(earlier.sum()), "test")} of this campaign so far.'
        if len(behind := np.flatnonzero((tally.shortfalls(earlier) > 0) & (tally.tests > earlier))):
            note += f" {listed(names[group] for group in behind)} fell behind, and will catch up first."
        notes.append(note)
    shortfalls = tally.shortfalls(tally.tests)
    for group in np.flatnonzero((shortfalls > 0) & (tally.in_reach == 0)):
        notes.append(
            f'The quota for "{names[group]}" in "{column}" is short by {counted(int(shortfalls[group]), "test")}: '
            "the group has run out of people in reach, so its places go to others."
        )
    return notes
