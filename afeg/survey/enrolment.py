"""Groups enrolled through a case, as in a household study: the index case is given, and the rest are their list."""

import math

import numpy as np

from runtime.arrays import Bools, Ints

FEWEST_GROUPS = 8
BY_CHANCE = 1e-3
SLIPS = 0.15  # the share of groups whose index case may lack a positive result


def groups_of(pairs: Ints, n_people: int) -> Ints:
    """The lowest number in each person's component. Unlike the graph's kernel, it has nothing to compile or load."""
    lowest = np.arange(n_people)
    while len(pairs):
        ends = lowest[pairs]
        pairs, ends = (own[ends[:, 0] != ends[:, 1]] for own in (pairs, ends))
        np.minimum.at(lowest, ends.max(axis=1), ends.min(axis=1))
        while ((further := lowest[lowest]) != lowest).any():
            lowest = further
    return lowest


def always_hold_a_positive(contacts: Ints, results: Ints) -> bool:
    """Whether far fewer groups lack a positive than chance explains. Infection clusters, which would leave more.

    >>> couples = np.arange(80).reshape(40, 2)
    >>> always_hold_a_positive(couples, np.tile([1, 0], 40)), always_hold_a_positive(couples, np.tile([1, 1, 0, 0], 20))
    (True, False)
    """
    if (results == 1).sum() < FEWEST_GROUPS:
        return False
    groups = groups_of(contacts, len(results))
    judged = (np.bincount(groups) > 1) & (np.bincount(groups, results >= 0) > 0)
    if judged.sum() < FEWEST_GROUPS:
        return False
    tested, positives = (np.bincount(groups, own)[judged] for own in (results >= 0, results == 1))
    missed, chances = int((positives == 0).sum()), (1 - positives.sum() / tested.sum()) ** tested
    expected = float(chances.sum())
    if missed > SLIPS * len(tested) or missed >= expected / 2:
        return False
    # Exact if none is missed, and otherwise Chernoff's bound on so few.
    surprise = missed - expected + missed * math.log(expected / missed) if missed else np.log1p(-chances).sum()
    return bool(surprise < math.log(BY_CHANCE))


def marks_index_cases(marked: Bools, groups: Ints, results: Ints) -> bool:
    """Whether those marked are positive, and about one to a group."""
    counts = np.bincount(groups, marked)[np.bincount(groups) > 1]
    enough = 1 - SLIPS
    return bool(len(counts) and (counts == 1).mean() >= enough and (results[marked] == 1).mean() >= enough)


def from_index_cases(pairs: Ints, index_cases: Bools) -> Ints:
    """Each pair with its index case, if it has one, first."""
    return np.where((index_cases[pairs[:, 1]] & ~index_cases[pairs[:, 0]])[:, None], pairs[:, ::-1], pairs)


def are_namings(pairs: Ints, index_cases: Bools) -> Bools:
    """Neither two index cases, nor two people on the list of one, named each other."""
    source, target = pairs.T
    namer = np.full(len(index_cases), -1)
    np.maximum.at(namer, target[index_cases[source]], source[index_cases[source]])
    on_one_list = (namer[source] == namer[target]) & (namer[source] >= 0) & ~index_cases[source]
    return np.asarray(~on_one_list & ~index_cases[target])
