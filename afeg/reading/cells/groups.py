"""Households and venues, whose members are all in contact, and coupons."""

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.limits import MAX_CONTACTS, MAX_GROUP, check_limit
from afeg.reading.table import Table, Texts, casefolded, factorized, whole
from afeg.reading.vocabulary import NOBODY_WORDS, SEED_WORDS, folded
from runtime.arrays import Ints


def keys_of(cells: Texts) -> Texts:
    """Values that are equal if they mean the same group or coupon, and None for none."""
    codes, keys = groups_in(cells)
    return np.array([*keys, None], object)[codes]


def groups_in(cells: Texts) -> tuple[Ints, Texts]:
    """Each row's group by its number, which is -1 for none, and each group's key."""
    codes, values = factorized(cells)
    lowered = casefolded(values.tolist())
    if lowered is not None and len(set(lowered) - NOBODY_WORDS) == len(lowered):
        return codes, np.array(lowered, object)
    places, keys = pd.factorize(np.array(list(map(_key, values)), object))
    return np.asarray(places, np.int64)[codes], keys


def _key(text: str) -> str | None:
    if text[-1:].isdigit():  # no word for nobody ends so
        return (whole(text) if text[-1] == "0" or "+" in text else text).casefold()
    return None if folded(text) in NOBODY_WORDS else text.casefold()


def group_pairs(people: Table, column: str, notes: list[str]) -> Ints:
    codes, values = groups_in(people.sole(column))
    members = np.flatnonzero(codes >= 0)
    members = members[np.argsort(codes[members], kind="stable")]
    sizes = np.bincount(codes[members], minlength=1)
    where = f'{people.name}, column "{column}"'
    if len(values):
        remedy = "If it is a placeholder, blank it; otherwise split the group"
        check_limit(int(sizes.max()), MAX_GROUP, f'people in the group "{values[sizes.argmax()]}"', where, remedy)
    check_limit(int((sizes * (sizes - 1) // 2).sum()), MAX_CONTACTS, "contacts", where, "Use smaller groups")
    if len(members) < len(people):
        notes.append(notices.group_blank(people.name, column, len(people) - len(members)))
    if merged := int(np.count_nonzero(np.bincount(factorized(people[column])[0][members]))) - len(values):
        notes.append(notices.spellings_merged(column, merged))
    starts = sizes.cumsum() - sizes
    blocks = [np.empty((0, 2), np.int64)]
    for size in np.unique(sizes[sizes > 1]):
        places = starts[sizes == size, None, None] + np.stack(np.triu_indices(size, 1), axis=1)
        blocks.append(members[places.reshape(-1, 2)])
    return np.concatenate(blocks)


def coupon_pairs(people: Table, own: str, coupons: list[str], notes: list[str]) -> Ints:
    holders: dict[str, set[int]] = {}
    for column in coupons:
        for person, coupon in enumerate(keys_of(people[column])):
            if coupon is not None and coupon not in SEED_WORDS:
                holders.setdefault(coupon, set()).add(person)
    pairs, unmatched = [], 0
    for person, coupon in enumerate(keys_of(people.sole(own))):
        givers = holders.get(coupon, set()) - {person}
        if len(givers) > 1:
            rows = " and ".join(str(people.rows[giver]) for giver in sorted(givers)[:2])
            raise people.error(person, own, f'the coupon "{coupon}" was given out in rows {rows}. Correct one of them.')
        pairs += [(giver, person) for giver in givers]
        unmatched += coupon is not None and not givers
    if unmatched:
        notes.append(notices.coupons_unmatched(people.name, unmatched))
    return np.array(pairs, np.int64).reshape(-1, 2)
