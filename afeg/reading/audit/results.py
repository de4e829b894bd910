"""No unused column could as well be the result, and every result in the files is used or named as left out."""

import numpy as np

from afeg.reading import lexicon, notices
from afeg.reading.applying.people import Mention
from afeg.reading.applying.results import ResultsRead
from afeg.reading.applying.survey import Found
from afeg.reading.cells.results import UNREADABLE, UNTICKED, Evidence, Meanings, is_a_tick, statuses_of, word_of
from afeg.reading.draft import ASKED, DraftMapping
from afeg.reading.headings import has_word, infection_of, is_about_a_test, names_a_test, words_of
from afeg.reading.lexicon import any_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import COVARIATES, RESULTS, TARGET
from afeg.reading.profile import profile
from afeg.reading.proposers.candidates import may_only_say_tested
from afeg.reading.roles import described, shown
from afeg.reading.table import mapped
from afeg.reading.unclear import Question, question_name
from afeg.survey.survey import NEGATIVE, POSITIVE, UNTESTED
from runtime.arrays import Ints
from runtime.wording import counted, listed

FREE = (Use.OPEN, Use.UNUSED, *COVARIATES)
NEARLY_ALL = 0.9


def mend_results(draft: DraftMapping, found: Found, results: ResultsRead) -> bool:
    """True if an answer has made another column a result, so that the mapping must be applied again."""
    if draft.options.no_results or len(draft.settings.labels) > 2:
        return False
    for mention in found.people.mentions:
        sheet, ends = draft.sheets[mention.part.place], {mention.end, "" if mention.end == TARGET else mention.end}
        for name in (name for name, own in mention.part.plan.columns.items() if own.of in ends):
            use = sheet[mention.part.headings(name)[0]].use
            if use in FREE and _mend(draft, mention, name, results):
                return True
            if use is Use.OPEN and _mend_marks(draft, mention, name, results):
                return True
    meanings = Meanings.of(draft.settings)
    for sheet in (sheet for sheet in draft.sheets if draft.guessing and sheet.plan.holds is not Holds.NOTHING):
        if unread := [name for name in sheet.plan.using(FREE) if meanings.are_results(sheet.profile(name))]:
            draft.note(notices.results_unread(sheet.table.name, unread))
    return False


def _is_guessed(draft: DraftMapping, mention: Mention) -> bool:
    """Whether afeg chose this person's columns of results itself, and no flag, answer or mapping did."""
    own = [column for column in mention.columns.values() if column.use in RESULTS]
    return draft.guessing and not draft.options.status and all(column.why not in ("", ASKED) for column in own)


def _could_be_tests(draft: DraftMapping, mention: Mention, name: str, status: Ints) -> bool:
    """Whether a column could hold tests for the same infection. ``status`` is what its rows' people have so far."""
    table, own = mention.part.table, mention.part.plan.using(RESULTS, mention.end)
    infections = {infection_of(used) for sheet in draft.sheets for used in sheet.plan.using(RESULTS)}
    again = has_word(name, lexicon.AGAIN_WORDS | lexicon.CONFIRMING_WORDS) and infections == {None}
    alike = infection_of(name) in {None, *infections} or again or not infections
    if not alike or has_word(name, lexicon.NOT_OF_THE_INFECTION | lexicon.PRIOR_WORDS):
        return False
    meanings, cells = Meanings.of(draft.settings), profile(table, name)
    if meanings.are_results(cells):
        return draft.guessing or UNREADABLE not in map(meanings.of_test, cells.levels)
    if meanings.evidence(cells) is not Evidence.FLAG:
        return False
    # A 1 or a yes may only say that a test was done, unless the results are spelt so too, or there are none.
    if own:
        return names_a_test(name) and meanings.evidence(profile(table, own[0])) is not Evidence.EXPLICIT
    of_the_named = mention.end == TARGET and mention.part.plan.rows_are_people and _is_guessed(draft, mention)
    unknown = of_the_named and not has_word(name, lexicon.FOLLOW_UP_WORDS | lexicon.SIDE_WORDS)
    return (names_a_test(name) or unknown) and 2 * int((status >= 0).sum()) < len(status)


def _changes(draft: DraftMapping, mention: Mention, name: str, results: ResultsRead) -> dict[str, int]:
    """If a column is suspected of holding results, how many people it would make positive, and negative."""
    own, known = mention.part.plan.using(RESULTS, mention.end), mention.person >= 0
    status = results.status[mention.person[known]]
    if not _could_be_tests(draft, mention, name, status):
        return {}
    theirs = statuses_of(mention.part.table[name], draft.settings)[known]
    followed_up = own and (theirs >= 0).sum() > 1 and len(np.unique(status[theirs >= 0])) == 1 < len(np.unique(status))
    unexplained = _is_guessed(draft, mention) and not draft.is_explained(name) and not mention.is_keyed
    changes = {
        "positive": int(((theirs == POSITIVE) & (status != POSITIVE)).sum()),
        "negative": int(((theirs == NEGATIVE) & (status == POSITIVE)).sum()) if own else 0,
    }
    suspect = is_about_a_test(name) or followed_up or unexplained
    return {meaning: count for meaning, count in changes.items() if count and suspect}


def _is_the_finding(draft: DraftMapping, mention: Mention, name: str) -> bool:
    """Whether the column in use may only say who was tested, and this one what was found."""
    table, own = mention.part.table, mention.part.plan.using(RESULTS, mention.end)
    guessed = _is_guessed(draft, mention) and len(own) == 1
    if (
        not guessed
        or draft.is_explained(name)
        or not may_only_say_tested(own[0], profile(table, own[0]), draft.settings)
    ):
        return False
    if Meanings.of(draft.settings).evidence(profile(table, name)) in (Evidence.NONE, Evidence.BLANK):
        return False
    yes, found = statuses_of(table[own[0]], draft.settings) == POSITIVE, statuses_of(table[name], draft.settings)
    gated = not yes.all() and (yes == (found != UNTESTED)).mean() >= NEARLY_ALL
    nested = (found == POSITIVE).any() and yes[found == POSITIVE].all() and has_word(own[0], lexicon.TEST_WORDS)
    return bool((gated or nested or has_word(name, lexicon.STATING_WORDS)) and (yes != (found == POSITIVE)).any())


def _mend(draft: DraftMapping, mention: Mention, name: str, results: ResultsRead) -> bool:
    sheet, table = draft.sheets[mention.part.place], mention.part.table
    own, told = sheet.plan.using(RESULTS, mention.end), question_name(f"column {name}") in draft.answers
    changes, finding = _changes(draft, mention, name, results), _is_the_finding(draft, mention, name)
    if not (told or changes or finding):
        return False
    change = " and ".join(f"{counted(count, 'person', 'people')} would be {word}" for word, count in changes.items())
    text = f"{table.name}: {described(table, name)}, could be results too."
    text += f" By it, {change}" + (f", against {listed(own)}." if own else ".") if change else ""
    text += f" {listed(own)} may only say who was tested." * finding
    labels = {"instead": "It alone is the result."} if finding else {}
    labels |= {"test": "It is a further test, and any positive counts."}
    if own:
        labels |= {
            "confirmation": f"It overrules {listed(own)} where it has a result.",
            "instead": "It alone is the result.",
        }
    question = Question.of(f"column {name}", text, **labels, other="It is about something else.")
    named = not told and (draft.options.status or {sheet[used].why for used in own} == {ASKED})
    answer = None if named else draft.ask(question.showing(*shown(table, name)))
    if named:  # the user has said which the results are
        draft.state(answers=draft.settings.answers | {question.name: "other"})
        draft.note(notices.results_unread(table.name, [name]))
    if answer in (None, "other"):
        return False
    if answer == "instead":
        sheet.set(own, Use.UNUSED, "it is not the result, as answered")
        settled = {question_name(f"column {old}"): "other" for old in own if names_a_test(old)}
        draft.answers |= settled
        draft.state(answers=draft.settings.answers | settled)
    use = Use.CONFIRMATION if answer == "confirmation" else Use.RESULT
    sheet.set(mention.part.headings(name), use, ASKED, of=mention.end)
    sheet.set([name for name in own if sheet[name].use is Use.REPORTED], Use.RESULT)
    return True


def _mend_marks(draft: DraftMapping, mention: Mention, name: str, results: ResultsRead) -> bool:
    """A yes or a date that says who became a case, where their test was negative or is missing."""
    words, table = set(words_of(name)), mention.part.table
    if (
        not words & lexicon.FOUND_WORDS
        or not words <= lexicon.FOUND_WORDS | any_of("date of first a to as on later since case tested test")
        or draft.options.status
    ):
        return False
    if not all(is_a_tick(text) or word_of(text) in UNTICKED for text in profile(table, name).levels):
        return False
    others = (mention.person >= 0) & (results.status[mention.person] != POSITIVE)
    count = int(mapped(table[name][others], is_a_tick, np.bool_).sum())
    if not 0 < count <= others.sum() / 2 or not (results.status >= 0).any():  # on most rows, it dates any result
        return False
    text = f'{table.name}: "{name}" marks {counted(count, "person", "people")} whose result is not positive.'
    question = Question.of(
        f"marks {name}", text, positive="They were found positive.", other="It means something else."
    )
    if draft.ask(question) != "positive":
        return False
    sheet = draft.sheets[mention.part.place]
    sheet.set(mention.part.headings(name), Use.RESULT, "as answered", of=mention.end, means="positive")
    return True
