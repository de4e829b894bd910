"""Contacts that the people's own columns give: a household, a recruiter or infector, or coupons."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from afeg.reading import lexicon, notices
from afeg.reading.cells.groups import keys_of
from afeg.reading.cells.id_cells import joined, restarts
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import has_word, is_personal, key_of, words_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import GIVING_CONTACTS
from afeg.reading.profile import SAMPLED_ROWS, Kind, Profile, profile
from afeg.reading.roles import GROUP, MOST, RECRUITER
from afeg.reading.table import Table, mapped
from afeg.reading.unclear import Choice, Question
from afeg.reading.vocabulary import SEED_WORDS, SETTINGS, TESTING_PLACES, folded
from runtime.wording import listed

OFTEN = 0.3  # of households found in several areas: too many to be slips of typing
FEW_KINDS, LARGEST_HOME = 6, 30
NO_CONTACTS = Choice("none", "the files do not say who met whom", {"answer": ["group=none"]})


def propose_groups(draft: DraftMapping) -> None:
    people = draft.holding(Holds.PEOPLE)
    given = any(sheet.names_contacts or sheet.plan.using(GIVING_CONTACTS) for sheet in draft.sheets)
    if people and not given and not draft.holding(Holds.VISITS):
        _propose_one_way(draft, people)
    for sheet in people:
        for name in sheet.plan.using(Use.GROUP):
            if sheet[name].why and not (sheet[name].within or sheet[name].via):
                sheet.set(name, within=areas_of(draft, sheet.table, name))
        for name in sheet.plan.using(Use.RECRUITER):
            if sheet[name].why and not sheet[name].within:
                _scope_recruiter(sheet, name)


def _propose_one_way(draft: DraftMapping, people: list[DraftTable]) -> None:
    """Every table of people is read in the same way, by the headings that any of them has."""
    ids, main = draft.people_ids(), people[0]
    found: dict[str, Use] = {}
    namers = []
    for sheet in people:
        scopes = [name for key in sheet.plan.using(Use.ID) for name in sheet[key].within]
        table = sheet.table.only([*sheet.own, *scopes])
        found |= {name: Use.GROUP for name in GROUP.named(table) if _holds_groups(name, profile(table, name))}
        own = _recruiters(table, [*ids, *map(sheet.profile, sheet.plan.using(Use.ID))])
        found |= {name: Use.RECRUITER for name in own[:1] if key_of(name) in lexicon.RECRUITER_NAMES}
        namers += own
        brought = table.first(*sorted(lexicon.OWN_COUPON_NAMES), "coupon", "cupon", "cupom")
        if brought and _coupons(table) and Use.RECRUITER not in found.values():
            found[brought] = Use.COUPON_BROUGHT
    unnamed = [name for name in namers if not RECRUITER.rank(name)]
    found = found or dict.fromkeys(namers if unnamed == namers else namers[:1], Use.RECRUITER)
    found = {main.table.find(name) or name: use for name, use in found.items()}
    if len(found) != 1 or draft.answers.get("group") == NO_CONTACTS.name:
        draft.ask(_which_contacts(main, found, ids))
        return
    [(name, use)] = found.items()
    if name in unnamed:
        draft.note(notices.recruiter_by_values(main.table.name, name))
    elif namers and use is Use.GROUP:
        draft.note(notices.ids_unread(main.table.name, namers, [name]))
    for sheet in people:
        if heading := sheet.table.find(name):
            sheet.set(heading, use, "its name and its values, and no table lists contacts")
            sheet.set(_coupons(sheet.table) if use is Use.COUPON_BROUGHT else [], Use.COUPON_GIVEN, "its name")


def _recruiters(table: Table, ids: list[Profile]) -> list[str]:
    """The columns that hold other people's ids, the best first. Numbers match by chance, so they need the heading."""
    scores = {}
    for name in (name for name in table.columns if RECRUITER.admits(table, name)):
        cells, rank = profile(table, name), RECRUITER.rank(name)
        if (not rank and cells.kind is Kind.NUMBER) or any(np.array_equal(cells.cells, own.cells) for own in ids):
            continue
        share, seeds = cells.share_in(ids), {folded(text) for text in cells.values} <= SEED_WORDS
        usual = key_of(name) in lexicon.RECRUITER_NAMES and (seeds or share > 0)
        if usual or (share > MOST * (not rank) and set(cells.values) - {"0", "1"}):
            scores[name] = (share > 0, rank, share > MOST)
    return sorted(scores, key=scores.__getitem__, reverse=True)


def _holds_groups(name: str, cells: Profile) -> bool:
    """Whether each value is one group that people shared, and not a kind of thing, such as a place of testing."""
    values, is_home = cells.values, key_of(name) in lexicon.HOUSEHOLD_NAMES
    if len(values) < 2:
        return not any(has_word(text, TESTING_PLACES) for text in values) or is_home
    if set(values) <= {"0", "1", "2"}:  # codes for yes and no
        marked = has_word(name, lexicon.ID_WORDS | lexicon.NUMBERING)
        return len(values) > 2 or ("0" not in values and (marked or len(cells.cells) <= 12))
    if not is_home and len(cells.sampled) > LARGEST_HOME * len(values):
        return False
    few = len(values) <= FEW_KINDS < len(cells.sampled)
    if cells.kind is Kind.NUMBER and few and not is_home and not has_word(name, lexicon.ID_MARKS):
        return False
    if cells.kind is Kind.NUMBER:  # where they are sizes, each comes that many times over, or a multiple
        counts = Counter(cells.sampled)
        sizes = all(text.isdecimal() and int(text) > 0 and count % int(text) == 0 for text, count in counts.items())
        lone = len(cells.sampled) > 10 and len(values) > 0.7 * len(cells.sampled) and len(cells.cells) < SAMPLED_ROWS
        return not (lone or (sizes and len(values) > 2)) or (cells.in_runs and not cells.is_unique)
    testing = 3 * sum(has_word(text, TESTING_PLACES) for text in values) >= len(values)
    if cells.kind is Kind.CODE:
        return is_home or not testing
    proper = all(has_word(text, SETTINGS) and len(words_of(text)) > 1 for text in values)
    return not testing and (proper or not few or (is_home and cells.in_runs))  # households may go by surnames


def _which_contacts(sheet: DraftTable, found: dict[str, Use], ids: list[Profile]) -> Question:
    table = sheet.table
    cause = f"any of {listed(found)} could give the contacts" if found else "no contacts were found"

    def unlikeliness(name: str) -> tuple[bool, bool, float]:  # households are small, but not of one
        size = len(table) / max(len(pd.unique(table[name])), 1)
        scattered = size == 1 or is_personal(name) or not sheet.profile(name).in_runs
        return not has_word(name, lexicon.GROUP_NAMES), scattered, abs(size - 4)

    free = sheet.plan.using((Use.OPEN, Use.UNUSED), "")
    namers = [(name, Use.RECRUITER) for name in RECRUITER.joining(table.only(free), ids)]
    groups = [(name, Use.GROUP) for name in sorted(free, key=unlikeliness)]
    choices = [
        GROUP.choice(table, name, "those alike in {}, are all in contact")
        if use is Use.GROUP
        else replace(
            RECRUITER.choice(table, name, "{}, says who named each person"), name=name if found else f"by {name}"
        )
        for name, use in found.items() or [*groups[:1], *namers, *groups[1:]]
        if use is not Use.COUPON_BROUGHT and name in table.columns
    ]
    text = f"{table.name}: {cause}. Give a file of contacts too, or say which column gives them."
    return Question.of("group", text, *choices[:4], NO_CONTACTS, *choices[4:])


def _coupons(table: Table) -> list[str]:
    return [name for name in table.columns if re.fullmatch(r"(coupon|cupon|cupom)\d+", key_of(name))]


def _scope_recruiter(sheet: DraftTable, name: str) -> None:
    """A recruiter's number is within the row's own village or household, as the id is."""
    if (key := sheet.id_of()) and (scope := sheet[key].within):
        scopes = [sheet.table[own] for own in scope]
        cells = np.where(
            mapped(sheet.table[name], lambda text: folded(text) in SEED_WORDS, bool), "", sheet.table[name]
        )
        if set(joined(*scopes, cells)) & set(joined(*scopes, sheet.table[key])):
            sheet.set(name, within=scope)


def areas_of(draft: DraftMapping, people: Table, column: str) -> tuple[str, ...]:
    """The clusters or villages in each of which the households' numbers start again, the widest first."""
    if key_of(column) not in lexicon.HOUSEHOLD_NAMES:
        return ()
    scope = next((own.within for own in draft.sheet(people).plan.columns.values() if column in own.within), ())
    if scope and scope.index(column):
        return scope[: scope.index(column)]
    ignored = {people.find(name) for name in draft.options.ignore}
    areas = [name for name in people.columns if has_word(name, lexicon.AREA_WORDS | lexicon.AREA_NAMES)]
    homes = pd.factorize(people[column])[0]
    areas = [
        name for name in areas if len(pd.unique(homes * len(homes) + pd.factorize(people[name])[0])) > homes.max() + 1
    ]
    if not areas:  # each household lies in one of every area
        return ()
    cells, used = np.where(pd.isna(keys_of(people.sole(column))), "", people[column]), []
    for area in sorted(set(areas) - ignored, key=lambda area: (-len(pd.unique(people[area])), areas.index(area))):
        scopes = keys_of(people[area])
        known = (cells != "") & ~pd.isna(scopes)
        spread = pd.Series(scopes[known], dtype=object).groupby(pd.factorize(cells[known])[0]).nunique() > 1
        scopes = np.where(known, scopes, "")
        of_homes, often = key_of(area) in lexicon.HOME_AREA_NAMES, spread.sum() > 1 and spread.mean() >= OFTEN
        nested = of_homes or (Profile(scopes).in_runs and not Profile(cells[known]).in_runs)
        if spread.any() and nested and (often or restarts(cells, scopes)):
            cells = joined(scopes, cells)
            used.append(area)
        elif spread.any() and of_homes:
            draft.note(notices.household_in_two_areas(people.name, int(spread.sum()), area))
    if used:
        draft.note(notices.households_within_areas(people.name, column, used))
    return tuple(used[::-1])
