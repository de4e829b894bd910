"""Groups of people, and a quota as a programme states it: ``COLUMN``, or ``COLUMN:A=0.3,B=0.2``."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afeg.survey.survey import Survey
from policies.quota import Quota
from runtime.arrays import Floats, Ints, require_kind
from runtime.errors import AfegError
from runtime.wording import listed

MAX_GROUPS = 200
# A group's name may hold "=" or ",", as in "<=18" or "Harbour, east".
SHARE = re.compile(r"\s*(?P<group>[^\s,].*?)\s*=\s*(?P<share>-?\d*\.?\d+)\s*(?P<percent>%?)\s*(?:,|$)", re.DOTALL)
FORMS = 'Give a column, as in "district", or least shares of the tests, as in "district:Harbour=0.3,Hills=0.2".'


class Groups(NamedTuple):
    names: list[str]
    codes: Ints

    @classmethod
    def of(cls, survey: Survey, column: str) -> Groups:
        codes, values = pd.factorize(survey.column(column), sort=True, use_na_sentinel=False)
        if len(values) > MAX_GROUPS:
            raise AfegError(f'"{column}" has {len(values):,} values, past the limit of {MAX_GROUPS} groups. Band them.')
        names = ["(blank)" if pd.isna(v) else f"{v:.15g}" if isinstance(v, float) else str(v) for v in values]
        return cls(names, codes)

    def totals(self, people: Ints, amounts: Floats | None = None) -> Floats:
        """How many of ``people``, or how much of their ``amounts``, each group has."""
        return np.bincount(self.codes[people], amounts, len(self.names)).astype(np.float64)

    def table(self, people: Ints, tests: Floats, positives: Floats) -> list[dict[str, Any]]:
        """A row of shares for each group. A share of nothing is NaN."""
        totals = {
            "share_of_people": self.totals(people),
            "share_of_tests": tests,
            "share_of_positives": positives,
        }
        shares = {key: (values / (values.sum() or np.nan)).tolist() for key, values in totals.items()}
        return [{"group": name, **{key: shares[key][code] for key in shares}} for code, name in enumerate(self.names)]


@dataclass(frozen=True)
class Mandate:
    """The column, and the least share of each group that is named. With none, each has its share of the people.

    >>> Mandate.parse("age band:<=18=30%, 65+=0.1")
    Mandate(column='age band', shares=(('<=18', 0.3), ('65+', 0.1)))
    """

    column: str
    shares: tuple[tuple[str, float], ...] = ()

    @classmethod
    def parse(cls, text: str) -> Mandate:
        require_kind(text, str, "quota", 'text, such as "district" or "district:Harbour=0.3"')
        column, _, rest = text.partition(":") if "=" in text else (text, "", "")
        found = list(SHARE.finditer(rest))
        if not column.strip() or "".join(match[0] for match in found) != rest or ("=" in text and not found):
            raise AfegError(f'Cannot read the quota "{text}". {FORMS}')
        shares = tuple((match["group"], float(match["share"]) / (100 if match["percent"] else 1)) for match in found)
        for group, share in shares:
            if not 0 <= share <= 1:
                raise AfegError(
                    f'The quota gives "{group}" a share of {share:g}. Give one from 0 to 1, or a percentage.'
                )
        if (total := sum(share for _, share in shares)) > 1 + 1e-9:
            raise AfegError(f"The quota's shares add up to {total:g}, which is more than 1. Lower some of them.")
        return cls(column.strip(), shares)

    def shares_of(self, names: list[str]) -> Floats | None:
        """For each of the column's groups. Case matters only where it alone tells two groups apart."""
        if not self.shares:
            return None
        shares = np.full(len(names), np.nan)
        for group, share in self.shares:
            alike = [name for name in names if name.casefold() == group.casefold()]
            if group not in names and len(alike) != 1:
                raise AfegError(
                    f'The quota names the group "{group}", but "{self.column}" has {listed(names, 30)}. '
                    "Choose from those."
                )
            place = names.index(group if group in names else alike[0])
            if not np.isnan(shares[place]):
                raise AfegError(f'The quota names "{names[place]}" twice. Give it one share.')
            shares[place] = share
        return np.asarray(np.nan_to_num(shares))

    def quota_on(self, survey: Survey, n_nodes: int, horizon: int | None = None) -> Quota:
        """The survey's entered tests count toward it, and those people stay among the people in reach."""
        groups, hidden = Groups.of(survey, self.column), (0, n_nodes - len(survey))
        entered = np.zeros(len(survey), np.int64) if survey.entered is None else survey.entered
        counted = np.bincount(groups.codes, entered, len(groups.names)).astype(np.int64)
        shares = self.shares_of(groups.names)
        return Quota(np.pad(groups.codes, hidden), shares, np.pad(entered > 0, hidden), counted, horizon)
