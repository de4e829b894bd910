"""Contacts as they were written down: who listed whom, and what was noted about each."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from learning.design.lists import Lists
from runtime.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Listings:
    """One row for each time that a contact was recorded, in the order of the file.

    Attributes:
        pairs: (r, 2) source and target. In traced data, the source is the one who named the other.
        attributes: (r, c) the contacts' own columns, as float64 with NaN or as text with None where blank.
        covariate_names: the attributes that a fit uses.
    """

    pairs: Ints
    attributes: pd.DataFrame
    covariate_names: tuple[str, ...] = ()
    _lists: dict[int, Lists] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def plain(cls, pairs: Ints) -> Listings:
        return cls(pairs, pd.DataFrame(index=range(len(pairs))))

    def lists(self, n_people: int) -> Lists:
        """They are worked out once, and shared by every copy of a survey that keeps these contacts."""
        if n_people not in self._lists:
            self._lists[n_people] = Lists.of(self.pairs, n_people)
        return self._lists[n_people]

    def take(self, rows: Bools | Ints) -> Listings:
        return replace(self, pairs=self.pairs[rows], attributes=self.attributes.iloc[rows].reset_index(drop=True))

    def among(self, people: Bools) -> Listings:
        """The rows that join two of these people, renumbered as they are."""
        kept = self.take(people[self.pairs[:, 0]] & people[self.pairs[:, 1]])
        return replace(kept, pairs=(np.cumsum(people) - 1)[kept.pairs])

    def extended(self, pairs: Ints) -> Listings:
        """With further rows, whose columns are blank."""
        joined = np.concatenate((self.pairs, pairs))
        return replace(self, pairs=joined, attributes=self.attributes.reindex(range(len(joined))))

    def matched_to(self, contacts: Ints, n_people: int) -> Listings:
        """Without the rows that are no longer contacts, and with a blank row for each contact that has none."""
        own, wanted = pair_keys(self.pairs, n_people), pair_keys(contacts, n_people)
        if len(own) == len(wanted) and np.array_equal(np.sort(own), wanted):
            return self
        kept, missing = pd.Index(own).isin(wanted), ~pd.Index(wanted).isin(own)
        return self if kept.all() and not missing.any() else self.take(kept).extended(contacts[missing])

    def first_of_each(self, contacts: Ints, n_people: int) -> pd.DataFrame:
        """(m, c) the columns of the first row that records each contact, in either direction."""
        keys, firsts = np.unique(pair_keys(self.pairs, n_people), return_index=True)
        rows = firsts[keys.searchsorted(pair_keys(contacts, n_people))]
        return self.attributes.iloc[rows].reset_index(drop=True)


def pair_keys(pairs: Ints, n_people: int) -> Ints:
    """One number for each pair, whichever way round it is."""
    first, second = pairs.T
    return np.asarray(np.minimum(first, second) * n_people + np.maximum(first, second))
