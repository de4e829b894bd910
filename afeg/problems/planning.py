"""Makes the list that a policy gives under a team's constraints, and says what they did to it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from afeg.problems.constraints import Constraints
from afeg.problems.quotas import Groups, Mandate
from afeg.survey.survey import POSITIVE, Survey
from learning.models.base import NetworkModel
from learning.models.offspring import FEWEST_LISTS
from policies.gittins import Gittins
from policies.policy import Policy, Ranking, whole_ranking
from policies.problem import node_mask
from policies.quota import Tally
from policies.replan import Replan
from policies.tracing import TracingProblem
from policies.under_quota import UnderQuota
from runtime.arrays import Floats
from runtime.notes import Sentences, note
from runtime.wording import counted, listed

NO_CREDIT = "No credit is given for the people whom a positive will name"
SELDOM = 0.5  # people named


class PlannedList(NamedTuple):
    """A list, and what to say of it.

    Attributes:
        remarks: for each listed person, what to add to their reason: whole sentences, or nothing.
        credits: the part of each score that is for the people whom they would name.
    """

    ranking: Ranking
    remarks: list[str]
    credits: Floats
    notes: list[str]


def plan_list(
    survey: Survey,
    model: NetworkModel,
    player: Policy,
    constraints: Constraints,
    count: int,
    joined: Callable[[Ranking], Ranking] | None = None,
) -> PlannedList:
    """The first ``count`` people, or the batch of that size. ``joined`` adds people from beyond the frontier."""
    if constraints.mandate is None:
        ranking = player.batch(None, count) if constraints.batch else player.rank(None, count)
        nodes, scores = joined(ranking) if joined else ranking
        plan = PlannedList(
            Ranking(nodes[:count], scores[:count]), [""] * len(nodes[:count]), np.zeros(len(nodes[:count])), []
        )
    else:
        plan = _under_quota(survey, player, constraints, constraints.mandate, count, joined)
    problem = player.problem
    if not isinstance(player, Gittins | Replan) or not isinstance(problem, TracingProblem):
        return plan
    plan = plan._replace(notes=[*plan.notes, *credit_notes(survey, [model])])
    return _with_credits(plan, problem) if problem.branching and constraints.followed else plan


def _with_credits(plan: PlannedList, problem: TracingProblem) -> PlannedList:
    """How many they would name is said if it raised their score, or sets them apart from others."""
    nodes, means = plan.ranking.nodes, np.concatenate([part.of_nodes.means for part in problem.branching])
    ratios = problem.lone_ratios(problem.belief, nodes) - problem.expected_payoffs(problem.belief, nodes)
    own = np.append(means, 0.0)[problem.onward.rows[nodes]]
    said = (ratios > 0) | ((own >= SELDOM) & (own > means.min(initial=np.inf)))
    remarks = [
        f"{_names(mean)} {rest}".strip() if says else rest
        for mean, says, rest in zip(own, said, plan.remarks, strict=True)
    ]
    return plan._replace(remarks=remarks, credits=ratios / (1 - problem.discount))


def _names(mean: float) -> str:
    if mean < SELDOM:
        return "If positive, people like them seldom name anyone."
    return f"If positive, people like them name about {counted(int(mean + 0.5), 'other')}."


@note("naming-credit")
def naming_credit(lists: int, unasked: int, interviews_recorded: bool) -> Sentences:
    """In tracing, a person's score includes the people whom they would name if they were positive."""
    text = f"The people whom a positive will name count too, as learnt from {counted(lists, 'list')}."
    text += f" About {counted(unasked, 'positive')} with no list had probably not been asked." * (unasked > 0)
    return (text, "`interviewed=` says who has been.") if unasked and not interviews_recorded else text


@note("naming-credit-by-fold")
def naming_credit_by_fold(learnt: int, fits: int) -> str:
    """In an evaluation of tracing, each fold's credit for new names is learnt from the other folds."""
    some = f" Only {learnt} of {fits} fits had lists enough to learn from." * (learnt < fits)
    return f"Gittins and Replan count the people whom a positive will name, as learnt from the other folds.{some}"


@note("no-naming-credit")
def no_naming_credit(lists: int, too_few: bool) -> str:
    """In tracing, scores leave out the people whom a positive would name, since the model has not learnt that."""
    if lists == 0:
        return f"{NO_CREDIT}: the data has one generation, as no named positive has a list of their own."
    if too_few:
        have = counted(lists, "named positive has a list", "named positives have lists")
        return f"{NO_CREDIT}: only {have}, which is too few, as each fit needs {FEWEST_LISTS}."
    return f"{NO_CREDIT}: this model has not learnt it. A fit to these files would."


def credit_notes(survey: Survey, models: Sequence[NetworkModel]) -> list[str]:
    """In tracing, whether the people whom a positive will name count, and on what basis. Several models are folds."""
    if survey.design != "traced":
        return []
    namings = [model.naming for model in models if model.naming is not None]
    if len(namings) == len(models) == 1:
        return [naming_credit(namings[0].lists, round(namings[0].unasked), survey.interviewed is not None)]
    if namings:
        return [naming_credit_by_fold(len(namings), len(models))]
    count = int((~survey.lists.given & (survey.results == POSITIVE))[survey.lists.owners].sum())
    return [no_naming_credit(count, count < FEWEST_LISTS or len(models) > 1)]


def _under_quota(
    survey: Survey,
    player: Policy,
    constraints: Constraints,
    mandate: Mandate,
    count: int,
    joined: Callable[[Ranking], Ranking] | None,
) -> PlannedList:
    problem, column, groups = player.problem, mandate.column, Groups.of(survey, mandate.column)
    # A campaign's list leaves room for the next one to keep the quota too. A list on its own need not.
    horizon = constraints.budget or (count if survey.entered is None else None)
    held = UnderQuota(player, mandate.quota_on(survey, problem.n_nodes, horizon))
    if constraints.batch and joined is None:
        ranking, tally = held.together(None, count)
    else:
        everyone = whole_ranking(player, None, node_mask(problem.frontier(), problem.n_nodes))
        ranking, tally = held.arranged(None, joined(everyone) if joined else everyone, count)
    remarks = [
        f"Moved up to keep the quota for {column}: {groups.names[groups.codes[node]]}."
        if node in tally.moved_up
        else ""
        for node in ranking.nodes.tolist()
    ]
    return PlannedList(ranking, remarks, np.zeros(len(remarks)), _quota_notes(tally, column, groups.names))


@note("quota-counts-earlier")
def quota_counts_earlier(column: str, tests: int, behind: list[str]) -> str:
    """A quota takes in the tests that the campaign has already made."""
    catching_up = f" {listed(behind)} fell behind, and will catch up first." * bool(behind)
    return f'The quota on "{column}" counts the {counted(tests, "test")} of this campaign so far.{catching_up}'


@note("quota-short")
def quota_short(column: str, group: str, tests: int) -> str:
    """A group has too few people in reach to fill its quota."""
    return (
        f'The quota for "{group}" in "{column}" is short by {counted(tests, "test")}: '
        "the group has run out of people in reach, so its places go to others."
    )


def _quota_notes(tally: Tally, column: str, names: list[str]) -> list[str]:
    """``tally`` has counted the list."""
    notes: list[str] = []
    if (earlier := tally.quota.counted).any():
        behind = np.flatnonzero((tally.shortfalls(earlier) > 0) & (tally.tests > earlier))
        notes.append(quota_counts_earlier(column, int(earlier.sum()), [names[group] for group in behind]))
    shortfalls = tally.shortfalls(tally.tests)
    short = np.flatnonzero((shortfalls > 0) & (tally.in_reach == 0))
    return [*notes, *(quota_short(column, names[group], int(shortfalls[group])) for group in short)]
