"""Referential integrity: no unused column joins the people better than the one in use, and most ids are someone's."""

import string
from dataclasses import replace

import numpy as np
import pandas as pd

from afeg.reading import lexicon, notices
from afeg.reading.applying.people import ContactList
from afeg.reading.applying.survey import Found
from afeg.reading.draft import ASKED, DraftMapping, DraftTable
from afeg.reading.headings import Side, has_word, is_a_trait, is_of_the_named, is_personal, key_of, subject_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS, TARGET
from afeg.reading.profile import Kind, Profile
from afeg.reading.roles import MOST, NAMED, NAMER, RECRUITER, Role, cannot_be_ids, described
from afeg.reading.table import UNNAMED, Texts
from afeg.reading.unclear import Question
from runtime.arrays import Ints
from runtime.errors import AfegError
from runtime.wording import listed

BETTER = 0.25  # by this share of its rows, a rival joins better
NEARLY_ALL = 0.8
PERSONS = lexicon.ID_WORDS | lexicon.CODE_WORDS | lexicon.PERSON_WORDS | lexicon.SIDE_WORDS | {"with", "other", "who"}


def check_joins(draft: DraftMapping) -> None:
    """Before the mapping is applied, so that nothing else is mended to suit the wrong column."""
    for sheet in draft.holding(Holds.CONTACTS, Holds.PEOPLE) if draft.guessing else ():
        for role in (NAMER, NAMED, RECRUITER):
            used = sheet.plan.using(role.use, role.of)
            free = not getattr(draft.options, role.keyword) and len(used) == 1 and sheet[used[0]].why not in ("", ASKED)
            if free and sheet[used[0]].is_plain and not sheet[used[0]].slot:
                _check_join(draft, sheet, role, used[0])
        if sheet.plan.holds is Holds.CONTACTS and not sheet.id_of(TARGET):
            _check_numbered(draft, sheet)


def _check_join(draft: DraftMapping, sheet: DraftTable, role: Role, heading: str) -> None:
    """A database calls a contact's own number "contact_id", and a form has the kind of contact under "Contact"."""
    others = [sheet.profile(name) for name in sheet.plan.using(Use.ID) if name != heading]
    own, people = sheet.profile(heading), draft.people_ids()
    ids = people or others  # in a listing, the only ids to go by are those of the other end
    share, unfit = own.share_in(ids), bool(ids) and cannot_be_ids(own, ids)
    odd = not share and own.kind is not Kind.CODE and any(other.kind is Kind.CODE for other in ids)
    if not ids or not own.sampled or (sheet.plan.rows_are_people and not (unfit or odd or share)):
        return

    def fits(name: str) -> bool:
        return sheet.profile(name).share_in(ids) > 0 or sheet.profile(name).is_like(ids)

    def is_a_rival(name: str) -> bool:
        cells, subject = sheet.profile(name), subject_of(name)
        named = has_word(name, PERSONS) and not is_personal(name) and len(cells.values) > 2
        possible = named or cells.kind is not Kind.NUMBER or (unfit and not is_a_trait(name))
        if not (possible and role.admits(sheet.table, name)) or (
            role is NAMED and subject.side <= Side.CASE and not odd
        ):
            return False
        joins, varied = cells.share_in(ids), not cells.is_categorical or subject.is_id
        better = joins > max(MOST, share + BETTER) or (own.is_serial and joins >= NEARLY_ALL and varied)
        alike = fits(name) and (role is NAMER or not cells.is_categorical)
        better = better or ((odd or unfit) and alike) or (unfit and bool(people) and cells.kind is Kind.CODE)
        return better and all((cells.cells != used.cells).mean() > MOST for used in (own, *others))

    rivals = [name for name in sheet.open if not sheet[name].slot and is_a_rival(name)]
    fitting = list(filter(fits, rivals)) if people or role is NAMED else []
    if len(fitting) == 1 and (unfit or (subject_of(fitting[0]).is_id and (own.is_serial or share < 1 - NEARLY_ALL))):
        draft.note(notices.heading_overruled(sheet.table.name, heading, fitting[0], role.keyword))
        sheet.set(heading, Use.OPEN, "", of="")
        sheet.set(fitting[0], role.use, "it holds the people's ids", of=role.of, name="")
    elif rivals or (unfit and is_of_the_named(heading) and any(other.kind is not Kind.WORD for other in ids)):
        fault = "may only number the rows" if own.is_serial else "is unlike the other ids, or matches few of them"
        text = f'{sheet.table.name}: "{heading}" {fault}.' + f" {listed(rivals)} would match." * bool(rivals)
        ends = {end.keyword: name for end in (NAMER, NAMED) if not people and (name := sheet.id_of(end.of))}
        choices = [
            role.choice(sheet.table, name) for name in ([*rivals, heading] if rivals else [heading, *sheet.open])
        ]
        draft.ask(
            Question.of(role.keyword, text, *(replace(own, keywords={**ends, **own.keywords}) for own in choices))
        )


def _check_numbered(draft: DraftMapping, sheet: DraftTable) -> None:
    """Rows without ids are each another person, which is wrong if an unused column holds their ids."""
    ids = [*draft.people_ids(), *map(sheet.profile, sheet.plan.using(Use.ID))]
    for name in (name for name in sheet.open if not sheet[name].slot):
        cells = sheet.profile(name)
        if cells.kind is not Kind.CODE or cells.is_categorical or cells.shape:
            continue
        placed = has_word(name, lexicon.GROUP_NAMES | lexicon.AREA_WORDS | {"room", "address"})
        sure = cells.share_in(ids) > 0 or (cells.is_like(ids) and (cells.is_unique or not placed))
        text = f"{sheet.table.name}: {described(sheet.table, name)}, seems to be the id of each person named."
        question = Question.of(f"ids {name}", text, ids="It is.", other="It is not.")
        if (sure or (len(cells.values) < len(cells.sampled) and not is_a_trait(name))) and draft.confirm(
            question, sure
        ):
            return sheet.set(name, Use.ID, "it holds people's ids", of=TARGET, name="")
    return None


def check_unmatched(draft: DraftMapping, found: Found) -> None:
    """Most of the ids that a list uses are people's, unless there is a reason why not."""
    people, directory, n_known = found.people, found.people.directory, found.people.directory.n_listed
    for own in people.lists:
        _check_further_columns(draft, own)
    if len(people) == n_known or not draft.holding(Holds.PEOPLE):
        return
    for own in people.lists:
        sheet, ends = draft.sheets[own.part.place], (own.source, own.target)
        first, second = (subject_of(end.heading) for end in ends)
        usual = tuple(key_of(end.heading) for end in ends) in lexicon.END_NAMES
        sided = usual or (first.is_id and second.is_id and first.side != second.side)
        coded = first.is_id and first.side <= Side.CASE and Profile(own.target.cells).kind is Kind.CODE
        sided = sided or coded or bool(draft.options.source and draft.options.target)
        chained = sided and ((own.source.person < n_known) | np.isin(own.source.person, own.target.person)).all()
        expected = (
            chained or sheet.plan.using(RESULTS) or not all(sheet[name].is_plain for name in sheet.plan.using(Use.ID))
        )
        _check(draft, sheet, {end.heading: (end.cells, end.person) for end in ends}, n_known, sided, bool(expected))
        n_known = max(n_known, int(own.target.person.max(initial=0)) + 1)  # a later list may be of ties among these
    for name in found.own.using(draft.mapping, Use.RECRUITER):
        person, (place, heading) = found.implied[name][:, 0], found.own.origins[name][0]
        _check(draft, draft.sheets[place], {heading: (directory.as_array()[person], person)}, n_known, False, False)
    named = np.zeros(len(people), np.bool_)
    named[found.pairs.ravel()] = named[: directory.n_listed] = True
    for tests in (own for own in people.rows if own.part.plan.holds is Holds.TESTS and not own.part.plan.strangers):
        if len(unknown := tests.cells[~named[tests.person]]):
            draft.note(notices.tests_of_the_unlisted(tests.part.table.name, len(unknown), list(pd.unique(unknown)[:3])))
    added = directory.as_array()[named][directory.n_listed :].tolist()
    if added and not (people.lists and all(own.part.plan.rows_are_people for own in people.lists)):
        described = any(own.source.columns or own.target.columns for own in people.lists)
        draft.note(notices.people_added(directory.source, added, described))


def _check(
    draft: DraftMapping,
    sheet: DraftTable,
    ends: dict[str, tuple[Texts, Ints]],
    n_listed: int,
    sided: bool,
    expected: bool,
) -> None:
    cells, numbers = (np.concatenate(own) for own in zip(*ends.values(), strict=True))
    hits = [int(((own >= 0) & (own < n_listed)).sum()) for _, own in ends.values()]
    unmatched, matched = cells[numbers >= n_listed], sum(hits)
    expected = expected or sheet.plan.rows_are_people or sheet.plan.strangers == "add"
    few = len(unmatched) < matched or (len(unmatched) == matched and (sided or all(hits)))
    if len(unmatched) == 0 or few or (matched and expected):
        return
    text = (
        f"{sheet.table.name}: {len(unmatched):,} of {len(unmatched) + matched:,} ids in {listed(ends)} are not in "
        f"{draft.holding(Holds.PEOPLE)[0].table.name}, such as {listed(pd.unique(unmatched)[:3])}. Check that the "
        "files belong together, that the right columns are the ids, and that ids kept any leading zeros."
    )
    if not matched:
        raise AfegError(text)
    if draft.ask(Question.of("strangers", text, add="They are further people.")):
        sheet.state(strangers="add")


def _check_further_columns(draft: DraftMapping, own: ContactList) -> None:
    """Further columns that name people are never passed over in silence."""
    sheet, ends = draft.sheets[own.part.place], [own.source.heading, own.target.heading]
    stems, table = {key_of(end).rstrip(string.digits) for end in ends}, sheet.table
    ids: list[Profile] = [other.profile(name) for other in draft.sheets for name in other.plan.using(Use.ID)]
    for name in (name for name in sheet.open if not sheet[name].of and not sheet[name].slot and name not in sheet.own):
        cells = sheet.profile(name)
        continues = (
            name[-1].isdigit()
            and key_of(name).rstrip(string.digits) in stems
            and cells.sampled
            and not name.startswith(UNNAMED)
        )
        if continues and not (draft.options.source and draft.options.target):
            raise AfegError(
                f'{table.name}: the column "{name}" seems to hold further contacts, beside {listed(ends)}. Give each '
                "contact a row of its own, or name the only two columns to read with `source=` and `target=`."
            )
        if continues or (cells.kind in (Kind.CODE, Kind.WORD) and cells.share_in(ids) > MOST):
            draft.note(notices.ids_unread(table.name, [name], ends))
            sheet.set(name, Use.UNUSED, "it names people")
