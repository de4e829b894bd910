"""From who named whom to each person's place in a list."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runtime.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Lists:
    """Each named person belongs to one list: that of their first namer in the generation before their own.

    People whom nobody named are *given*, and so is a ring of people who named only each other. Nothing here that
    describes a person depends on whom that person named, since they were asked only because of their result.

    Attributes:
        members: (r,) the named people, rising. The next three describe each of them.
        rows: the naming that put them in their list.
        namers: whose list it is.
        other_namers: how many more people of that namer's generation named them.
        generations: (n,) 0 for the given.
        named: (n,) how many people each one named.
    """

    members: Ints
    rows: Ints
    namers: Ints
    other_namers: Ints
    generations: Ints
    named: Ints

    @classmethod
    def of(cls, namings: Ints, n_people: int) -> Lists:
        """From the (r, 2) pairs of a namer and the named. A survey keeps its own, as ``survey.lists``."""
        rows = np.arange(len(namings))
        if np.bincount(namings[:, 1]).max(initial=0) > 1:  # only then can a naming be repeated
            rows = np.sort(np.unique(namings[:, 0] * n_people + namings[:, 1], return_index=True)[1])
        source, target = namings[rows].T
        generations = _generations(source, target, n_people)
        onward = generations[target] == generations[source] + 1
        members, firsts, counts = np.unique(target[onward], return_index=True, return_counts=True)
        named = np.bincount(source, minlength=n_people)
        return cls(members, rows[onward][firsts], source[onward][firsts], counts - 1, generations, named)

    @property
    def given(self) -> Bools:
        return np.asarray(self.generations == 0)

    @cached_property
    def owners(self) -> Ints:
        """The namer of each list, rising."""
        return np.flatnonzero(np.bincount(self.namers))

    @cached_property
    def numbers(self) -> Ints:
        """(r,) each member's list, as a place in ``owners``."""
        return np.asarray((np.cumsum(np.bincount(self.namers) > 0) - 1)[self.namers], np.int64)

    @cached_property
    def namer_of(self) -> Ints:
        """(n,) each person's namer, or -1 for the given."""
        namers = np.full(len(self.generations), -1)
        namers[self.members] = self.namers
        return namers


def _generations(source: Ints, target: Ints, n_people: int) -> Ints:
    is_named = np.bincount(target, minlength=n_people) > 0
    if not is_named[source].any():
        return is_named.astype(np.int64)
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(source)), (source, target)), shape=(n_people, n_people))
    rings = csgraph.connected_components(graph, connection="strong")[1]
    entered = np.bincount(rings[target][rings[source] != rings[target]], minlength=n_people) > 0
    given = np.flatnonzero(~entered[rings])
    return np.asarray(csgraph.dijkstra(graph, indices=given, unweighted=True, min_only=True), np.int64)
