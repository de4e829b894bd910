"""A list of cases has no column of results, since everyone on it is positive. Nor has a list of the untested."""

import numpy as np

from afeg.reading import lexicon, notices
from afeg.reading.applying.parts import saying_something
from afeg.reading.applying.people import Mention
from afeg.reading.applying.survey import Found
from afeg.reading.cells.results import Evidence, Meanings
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import (
    Side,
    has_word,
    hints_at_a_result,
    infection_of,
    is_date,
    names_a_test,
    subject_of,
)
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS, SOURCE, TARGET
from afeg.reading.options import ALL_POSITIVE
from afeg.reading.proposers.candidates import CHECKLIST, pooled, possible_results, which_result
from afeg.reading.proposers.results import bare_view
from afeg.reading.table import mapped
from afeg.reading.unclear import Choice
from afeg.reading.vocabulary import NO_WORDS, folded, role_of
from runtime.wording import listed

ALL_CASES = Choice(ALL_POSITIVE, "it lists only cases, so all are positive", {"status": ALL_POSITIVE})


def propose_cases(draft: DraftMapping, found: Found) -> bool:
    """True if it has found further results, so that the mapping must be applied again."""
    people = found.people
    heads = [own for own in people.rows if own.part.plan.holds is Holds.PEOPLE] or [own.source for own in people.lists]
    for mention in heads:
        sheet = draft.sheets[mention.part.place]
        if sheet.plan.cases is None and _propose(draft, found, sheet, mention):
            return True
    tested = any(sheet.plan.using(RESULTS) for sheet in draft.sheets)
    for sheet in draft.holding(Holds.PEOPLE, Holds.CONTACTS):
        named = sheet.id_of(TARGET)
        if (
            named
            and has_word(named, lexicon.INFECTEE_WORDS)
            and draft.guessing
            and not (tested or draft.options.no_results)
        ):
            draft.note(notices.infectees(sheet.table.name, named))
            sheet.set(named, means="positive")
        sheet.state(cases=bool(sheet.plan.cases))
    if not tested and not any(sheet.plan.cases for sheet in draft.sheets) and not draft.questions:
        draft.note(notices.no_results(people.directory.source))
    return False


def _roles(sheet: DraftTable, columns: list[str]) -> Choice | None:
    """A column that says of each person whether they are a case or a contact."""
    for name in columns:
        roles = {text: role_of(text) for text in sheet.profile(name).levels if text}
        if set(roles.values()) == {"case", "contact"}:
            cases, others = ([text for text in roles if roles[text] == role] for role in ("case", "contact"))
            label = f'those whose "{name}" is {listed(cases)} are positive, and the others untested'
            return Choice("roles", label, {"status": name, "positive": cases, "untested": others})
    return None


def _propose(draft: DraftMapping, found: Found, sheet: DraftTable, mention: Mention) -> bool:
    if own := sheet.plan.using(RESULTS, mention.end):
        theirs = [name for other in draft.sheets if other.names_contacts for name in other.open]
        others = {infection_of(name) for name in theirs if has_word(name, lexicon.RESULT_LIKE)} - {None}
        mine = infection_of(own[0])
        if mine and others - {mine} and not draft.options.status and _is_a_case_list(sheet, mention):
            draft.ask(which_result(sheet.table, own, ALL_CASES))
        return False
    if _are_tested_elsewhere(found, mention):
        return False
    view, headings = bare_view(sheet, [name for name in sheet.open if name in mention.columns])
    roles = None if draft.options.status else _roles(sheet, list(headings.values()))
    holder = sheet if _is_a_case_list(sheet, mention) else _heads_of_lists(draft, found, sheet, mention)
    possible = [headings[name] for name in possible_results(view, list(headings), draft.settings)]
    coded = [name for name in possible if Meanings.of(draft.settings).evidence(sheet.profile(name)) is Evidence.CODES]
    possible = [
        name for name in possible if name not in coded or hints_at_a_result(name) or not draft.is_explained(name)
    ]
    possible = [name for name in possible if not roles or name != roles.keywords["status"]]
    tested = any(other.plan.using(RESULTS) for other in draft.sheets)
    if holder is not None:
        possible = _suspect_among_cases(draft, sheet, possible, tested)
    for other in draft.sheets if holder is None and not tested else ():
        unread = [name for name in other.open if other is not sheet and _may_be_a_test(draft, other, name)]
        possible += possible_results(other.table, unread, draft.settings)
    if possible and not (draft.options.status and holder is None):
        ranked, tests = sorted(possible, key=hints_at_a_result, reverse=True), list(filter(names_a_test, possible))
        cells = {name: own for other in (*draft.sheets, sheet) for name, own in other.table.columns.items()}
        draft.ask(which_result(sheet.table.adding(cells), ranked, *pooled(tests), roles or ALL_CASES))
    elif roles:
        draft.note(notices.roles_as_results(sheet.table.name, roles.keywords["status"], roles.keywords["positive"]))
        sheet.set(roles.keywords["status"], Use.RESULT, "it tells cases from contacts")
        sheet.state(repeats=True)
        draft.state(**{own: (*getattr(draft.settings, own), *roles.keywords[own]) for own in ("positive", "untested")})
        return True
    elif holder is not None:
        holder.state(cases=True)
        draft.note(
            notices.case_list(sheet.table.name, (mention if holder is sheet else found.people.lists[0].source).count)
        )
    return False


def _may_be_a_test(draft: DraftMapping, sheet: DraftTable, name: str) -> bool:
    """On a contact's row, where most columns of yes and no are about the contact."""
    paired = Meanings.of(draft.settings).evidence(sheet.profile(name)) is Evidence.PAIRED
    return paired or names_a_test(name) or (sheet.plan.rows_are_people and not draft.is_explained(name))


def _suspect_among_cases(draft: DraftMapping, sheet: DraftTable, possible: list[str], tested: bool) -> list[str]:
    """Among cases, a yes or no is usually about a symptom or the like. But a list of suspects looks just the same.

    So any column that nothing explains is suspect, unless it is one of a checklist, or there are results elsewhere,
    or everyone has a date of diagnosis.
    """
    evidence = {name: Meanings.of(draft.settings).evidence(sheet.profile(name)) for name in possible}
    checklist = [name for name in possible if evidence[name] is Evidence.FLAG]
    confirmed = any(
        has_word(name, lexicon.DIAGNOSIS_WORDS) and is_date(name) and sheet.table[name].all() for name in sheet.open
    )
    excused = possible if tested or confirmed else checklist if len(checklist) >= CHECKLIST else []
    unexplained = [name for name in possible if name not in excused and not draft.is_explained(name)]
    return [
        name for name in possible if hints_at_a_result(name) or evidence[name] >= Evidence.PAIRED or name in unexplained
    ]


def _are_tested_elsewhere(found: Found, mention: Mention) -> bool:
    tested = np.zeros(len(found.people), np.bool_)
    for other in (*found.people.rows, *(own.source for own in found.people.lists)):
        if other.part.plan.using(RESULTS, other.end):
            tested[other.person[other.person >= 0]] = True
    return bool(2 * tested[mention.person[mention.person >= 0]].sum() > len(mention.person))


def _heads_of_lists(draft: DraftMapping, found: Found, sheet: DraftTable, mention: Mention) -> DraftTable | None:
    """The table to mark as one of cases, where only those who were named have results."""
    lists = [own for own in found.people.lists if own.part.plan.using(RESULTS, TARGET)]
    others = [own for own in found.people.rows if own.part.plan.using(RESULTS, "")]
    count = len(found.people)
    own_row, namers, named = (
        np.bincount(own[own >= 0], minlength=count) > 0 for own in (mention.person, *found.pairs.T)
    )
    if not lists:
        all_named = 2 * (namers & own_row).sum() > own_row.sum() and subject_of(mention.heading).side <= Side.CASE
        return sheet if others and (all_named or has_word(sheet.table.title, lexicon.CASE_TITLES)) else None
    by_cases = (
        has_word(lists[0].source.heading, lexicon.HEAD_WORDS | lexicon.INFECTOR_WORDS)
        or subject_of(mention.heading).side <= Side.CASE
    )
    contacts = draft.sheets[lists[0].part.place]
    if 2 * (named & own_row).sum() < named.sum():  # those who were named are not on the list
        return sheet if by_cases or 2 * (namers & own_row).sum() > own_row.sum() else contacts
    return contacts if by_cases and contacts is not sheet else None


def _is_a_case_list(sheet: DraftTable, mention: Mention) -> bool:
    """A column named "case_id" is not enough, since a survey calls any respondent a case."""
    table, of_cases = mention.part.table, subject_of(mention.heading).side <= Side.CASE
    if (mention.end == SOURCE or sheet.names_contacts) and has_word(mention.heading, lexicon.HEAD_WORDS):
        return True
    shares = []
    for name in mention.columns:
        if has_word(name, lexicon.DIAGNOSIS_WORDS | lexicon.ONSET_WORDS | {"debut", "inicio"}) and (
            is_date(name) or has_word(name, {"onset", "erkrankungsbeginn"})
        ):
            dated = mapped(table[name], lambda text: folded(text) not in NO_WORDS and any(map(str.isdigit, text)), bool)
            shares.append(float((saying_something(table[name]) & dated).mean()))
    if shares and (max(shares) == 1 or (max(shares) >= 0.5 and of_cases)):
        return True
    infector = any(
        has_word(name, lexicon.INFECTOR_WORDS) and subject_of(name).side is Side.NAMER for name in mention.columns
    )
    titled = has_word(table.title, lexicon.CASE_TITLES - ({"linelist"} if shares else set()))
    return infector or (titled and of_cases)
