"""Makes the list that a policy gives under a team's constraints, and says what they did to it."""

from typing import NamedTuple

import numpy as np

from afeg.constraints import Constraints, Groups
from afeg.survey.survey import Survey
from policies.policy import Policy, Ranking
from policies.quota import Tally
from policies.under_quota import UnderQuota
from runtime.wording import counted, listed


class Plan(NamedTuple):
    """``remarks`` holds, for each listed person, what to add to their reason: whole sentences, or nothing."""

    ranking: Ranking
    remarks: list[str]
    notes: list[str]


def plan_list(survey: Survey, player: Policy, constraints: Constraints, count: int) -> Plan:
    """The first ``count`` people, or the batch of that size."""
    # A campaign's list leaves room for the next one to keep the quota too. A list on its own need not.
    horizon = constraints.budget or (count if survey.entered is None else None)
    quota = constraints.quota_on(survey, player.problem, horizon)
    if quota is None or constraints.mandate is None:
        ranking = player.batch(None, count) if constraints.batch else player.rank(None, count)
        return Plan(ranking, [""] * len(ranking.nodes), [])
    held = UnderQuota(player, quota)
    ranking, tally = held.together(None, count) if constraints.batch else held.in_turn(None, count)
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
