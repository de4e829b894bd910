"""A quota as a programme states it: ``COLUMN``, or ``COLUMN:A=0.3,B=0.2``."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from runtime.arrays import Floats, require_kind
from runtime.errors import AfegError
from runtime.wording import listed

# A group's name may hold "=" or ",", as in "<=18" or "Harbour, east".
SHARE = re.compile(r"\s*(?P<group>[^\s,].*?)\s*=\s*(?P<share>-?\d*\.?\d+)\s*(?P<percent>%?)\s*(?:,|$)", re.DOTALL)
FORMS = 'Give a column, as in "district", or least shares of the tests, as in "district:Harbour=0.3,Hills=0.2".'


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
