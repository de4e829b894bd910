"""Where the results are: in one column, in checkboxes, in a screening test and its confirmation, or in retests."""

import re
from dataclasses import replace

from afeg.reading import lexicon, notices
from afeg.reading.cells.repeats import occasion_column
from afeg.reading.cells.results import MEANT, TICKED, UNREADABLE, UNTICKED, Evidence, Meanings, word_of
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import (
    Side,
    has_word,
    infection_of,
    is_a_further_test,
    is_a_usual_result,
    is_about_a_test,
    key_of,
    subject_of,
    tells_of_a_result,
    words_of,
)
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS, SOURCE, TARGET
from afeg.reading.options import ALL_POSITIVE
from afeg.reading.proposers.candidates import (
    is_one_series,
    likely_results,
    may_only_say_tested,
    pooled,
    result_rank,
    which_result,
)
from afeg.reading.proposers.ends import contact_columns, end_of, trait_of
from afeg.reading.roles import RESULT
from afeg.reading.table import Table
from afeg.reading.unclear import Choice, Question
from afeg.reading.vocabulary import PLAIN_YES_NO
from runtime.wording import listed

BOX = re.compile(  # as in "result___positive", "result/pos", "pcrPos" or only "Positive"
    r"(?P<stem>.*?)(?:___| ?\(choice=|/|[ _.:-]+|^(?!(?-i:.*[a-z][A-Z]))|(?-i:(?<=[a-z])(?=[A-Z])))"
    r"(?P<option>(?:no[nt][ _-]?)?[^\W_]+)\)?",
    re.IGNORECASE,
)
DISEASE_FILLERS = lexicon.LINKING | {"name", "type", "tested", "nom", "nombre", "nome", "tipo"}


def propose_results(draft: DraftMapping) -> None:
    if draft.options.no_results:
        return
    listed_people = draft.holding(Holds.PEOPLE)
    for sheet in draft.holding(Holds.TESTS) + listed_people:
        if not sheet.plan.cases and not _named_elsewhere(draft, sheet):
            _propose_own(draft, sheet, sheet.own, "")
    for sheet in (sheet for sheet in draft.sheets if sheet.names_contacts):
        if not listed_people and not sheet.plan.cases:
            _propose_own(draft, sheet, [name for name in sheet.open if sheet[name].of == SOURCE], SOURCE)
        for end in (SOURCE, TARGET) if listed_people else (TARGET,):
            _propose_for_end(draft, sheet, end)
    for sheet in draft.holding(Holds.PEOPLE, Holds.TESTS, Holds.CONTACTS):
        if sheet.plan.using(RESULTS):
            _propose_disease(draft, sheet)
            if draft.settings.several_tests not in (None, "any") and not sheet.plan.order:
                dated = sheet.table.find(draft.settings.test_date or "")
                sheet.state(order=dated or occasion_column(sheet.table, list(sheet.table.columns)) or "")


def _named_elsewhere(draft: DraftMapping, sheet: DraftTable) -> bool:
    """``status`` speaks for all the people's tables, and for a laboratory's unless it is of the same infection."""
    named = [name for own in draft.holding(Holds.PEOPLE, Holds.TESTS) for name in own.plan.using(RESULTS, "")]
    if not draft.options.status or not named or draft.options.status == ALL_POSITIVE:
        return False
    likely = likely_results(sheet.table, sheet.own, draft.settings)
    alike = set(map(infection_of, likely)) <= set(map(infection_of, named))
    return bool(sheet.plan.using(RESULTS, "")) or sheet.plan.holds is Holds.PEOPLE or not alike


def bare_view(sheet: DraftTable, headings: list[str]) -> tuple[Table, dict[str, str]]:
    """Those columns under their names in the survey, and the heading of each."""
    named = {sheet[heading].name or heading: heading for heading in headings}
    return replace(sheet.table, columns={name: sheet.table[heading] for name, heading in named.items()}), named


def _propose_own(draft: DraftMapping, sheet: DraftTable, columns: list[str], end: str) -> None:
    """A column that merely could be results, such as one of yes and no, waits for ``propose_cases``."""
    if sheet.plan.using(RESULTS, end) or _propose_boxes(draft, sheet, columns, end):
        return
    view, headings = bare_view(sheet, columns)
    likely = [headings[name] for name in likely_results(view, list(headings), draft.settings)]
    if not likely or (sheet.plan.holds is Holds.PEOPLE and _differs_from_the_laboratorys(draft, sheet, likely)):
        return
    base = _without_companions(likely)
    if not is_one_series(base) or sheet.table.repeated & set(base):
        draft.ask(which_result(sheet.table, likely, *pooled(likely)))
        return
    by_name = is_a_usual_result(base[0]) or tells_of_a_result(trait_of(base[0]))
    sheet.set(base, Use.RESULT, "its name and its values" if by_name else "it alone holds words for results")
    if not by_name:
        draft.note(notices.results_by_values(sheet.table.name, base))
    _propose_companions(draft, sheet, base, columns, end)


def _differs_from_the_laboratorys(draft: DraftMapping, sheet: DraftTable, likely: list[str]) -> bool:
    """A laboratory's results are not pooled with a status for another infection, nor with a mere yes for tested."""
    theirs = [name for own in draft.holding(Holds.TESTS) for name in own.plan.using(RESULTS)]
    mine = set(map(infection_of, likely))
    alike = None in mine or mine & {*map(infection_of, theirs), infection_of(draft.settings.disease or "")}
    if not theirs or (alike and not may_only_say_tested(likely[0], sheet.profile(likely[0]), draft.settings)):
        return False
    text = f"{sheet.table.name} has {listed(likely)}, and the table of tests has {listed(theirs)}. Which is the result?"
    columns = [(own.table, name) for own in draft.holding(Holds.TESTS) for name in own.plan.using(RESULTS)]
    choices = [RESULT.choice(*own, "only {}") for own in (*columns, *((sheet.table, name) for name in likely))]
    both = Choice("both", "all are tests for one infection", {"status": ",".join((*likely, *theirs))})
    draft.ask(Question.of("status", text, *choices, both))
    return True


def _without_companions(columns: list[str]) -> list[str]:
    return [name for name in columns if not has_word(name, lexicon.AGAIN_WORDS | lexicon.CONFIRMING_WORDS)] or columns


def _propose_companions(draft: DraftMapping, sheet: DraftTable, base: list[str], columns: list[str], end: str) -> bool:
    """Retests and confirmations that their names show. The audit asks about any other column of results."""
    meanings, first = Meanings.of(draft.settings), base[0]
    for name in (name for name in columns if name not in base):
        stem = sheet.stem(name)
        numbered = is_one_series([trait_of(stem), trait_of(sheet.stem(first))])
        if not (is_a_further_test(stem) or numbered) or infection_of(stem) not in (None, infection_of(first)):
            continue
        evidence, spelt = (meanings.evidence(sheet.profile(own)) for own in (name, first))
        timed = has_word(stem, lexicon.LATER_WORDS) and spelt is not Evidence.EXPLICIT
        stated = numbered or timed or has_word(stem, lexicon.RESULT_WORDS)
        awaited = evidence is Evidence.BLANK and has_word(stem, lexicon.TEST_WORDS | {"retest"})
        if evidence is Evidence.EXPLICIT or awaited or (stated and evidence >= Evidence.BLANK):
            use = Use.CONFIRMATION if has_word(stem, lexicon.CONFIRMING_WORDS) else Use.RESULT
            sheet.set(name, use, f'its name, beside "{first}"', of=end)
            draft.note(notices.further_test(sheet.table.name, name, first, use is Use.CONFIRMATION))
    return any(sheet[name].use in RESULTS for name in columns if name not in base)


def _propose_boxes(draft: DraftMapping, sheet: DraftTable, columns: list[str], end: str) -> bool:
    """A column of ticks for each answer, as REDCap and KoboToolbox export a question with several."""
    meanings, groups = Meanings.of(draft.settings), dict[str, dict[str, str]]()
    for name in columns:
        box = BOX.fullmatch(sheet.stem(name))
        if box and set(map(word_of, sheet.profile(name).levels)) <= TICKED | UNTICKED:
            groups.setdefault(box["stem"], {})[name] = box["option"]
    words = {meaning: word for word, meaning in MEANT.items()}
    for stem, boxes in sorted(groups.items(), key=lambda group: not has_word(group[0], lexicon.RESULT_WORDS)):
        if len(boxes) < 2 or not is_about_a_test(stem) or has_word(stem, lexicon.PRIOR_WORDS):
            continue
        if infection_of(stem) and not has_word(stem, lexicon.RESULT_WORDS | lexicon.TEST_WORDS):
            others = [name for name in columns if name not in boxes]
            if likely_results(sheet.table, others, draft.settings):
                continue
        meant = {name: meanings.of_test(option) for name, option in boxes.items()}
        if all(option.isdigit() for option in boxes.values()) and stem and all("___" in name for name in boxes):
            meant = _asked_boxes(draft, sheet, stem, boxes)
            if not meant:
                return True
        elif any(option.isdigit() or (word_of(option) in PLAIN_YES_NO and not stem) for option in boxes.values()):
            continue
        if {0, 1} <= set(meant.values()):
            for name, meaning in meant.items():
                sheet.set(
                    name, Use.RESULT, "one of the result's checkboxes", of=end, means=words.get(meaning, "untested")
                )
            draft.note(notices.checkboxes(sheet.table.name, list(boxes)))
            return True
    return False


def _asked_boxes(draft: DraftMapping, sheet: DraftTable, stem: str, boxes: dict[str, str]) -> dict[str, int]:
    pairs = [(one, other) for one in boxes for other in boxes if one != other]
    labels = {f"{boxes[one]}_{boxes[other]}": f'"{one}" is positive and "{other}" negative' for one, other in pairs}
    text = f"{sheet.table.name}: {listed(boxes)} are the result's checkboxes, and do not say which is which."
    answer = draft.ask(Question.of(f"boxes {stem}", text, **labels))
    chosen = [] if answer is None else answer.split("-")[::-1]
    return {name: chosen.index(code) if code in chosen else UNREADABLE for name, code in boxes.items() if chosen}


def _propose_for_end(draft: DraftMapping, sheet: DraftTable, end: str) -> None:
    """A column of a contact list with results for the same infection as the people's own."""
    columns = [name for name in contact_columns(sheet) if (end_of(sheet, name) or TARGET) == end]
    if sheet.plan.using(RESULTS, end) or _propose_boxes(draft, sheet, columns, end):
        return
    whose = "" if draft.holding(Holds.PEOPLE) else SOURCE
    theirs = [own[name].name or name for own in draft.sheets for name in own.plan.using(RESULTS, whose)]
    wanted = {infection_of(name) for name in (*theirs, draft.settings.disease or "")} - {None}
    found = [name for name in columns if _holds_results(draft, sheet, name, bool(theirs))]
    found = _without_companions([name for name in found if not wanted or infection_of(name) in {None, *wanted}])
    for preferred in (
        lambda name: not has_word(name, lexicon.PRIOR_WORDS | {"baseline"}),
        lambda name: subject_of(sheet.stem(name)).key in map(key_of, theirs),
        lambda name: has_word(name, lexicon.RESULT_WORDS),
    ):
        found = list(filter(preferred, found)) or found
    if len(found) > 1 and not is_one_series(found) and not theirs:
        draft.ask(which_result(sheet.table, found, *pooled(found)))
    elif found:
        sheet.set(found, Use.RESULT, "its name and its values", of=end)
        alone, meanings = not _propose_companions(draft, sheet, found, columns, end), Meanings.of(draft.settings)
        coded = any(text.isdigit() and meanings.of_test(text) == UNREADABLE for text in sheet.profile(found[0]).levels)
        if theirs and alone and not coded and not has_word(found[0], lexicon.AGAIN_WORDS):
            sheet.set(found, Use.REPORTED, "its name and its values; a result on someone's own row comes first")


def _holds_results(draft: DraftMapping, sheet: DraftTable, heading: str, others_exist: bool) -> bool:
    """A contact's row has much that is no result: a "status" is of their follow-up, and a tie may be "positive"."""
    meanings, name, cells = Meanings.of(draft.settings), sheet.stem(heading), sheet.profile(heading)
    rest, evidence = trait_of(name), meanings.evidence(cells)
    stated = tells_of_a_result(rest) or (rest in lexicon.STATUS_NAMES and rest not in ("status", "diagnosis"))
    stated = stated or (rest == "pcr" and not others_exist)
    if evidence is Evidence.EXPLICIT:
        about = has_word(rest, lexicon.RESULT_LIKE | lexicon.AGAIN_WORDS) or subject_of(name).side is not Side.EITHER
        return (stated or about or not others_exist) and not has_word(rest, {"rh", "rhesus", "blood"})
    if has_word(rest, lexicon.CLASSIFICATION_WORDS):
        return result_rank(name, cells, meanings) > 0
    return stated and (evidence >= Evidence.BLANK or has_word(rest, lexicon.RESULT_WORDS))


def _propose_disease(draft: DraftMapping, sheet: DraftTable) -> None:
    """A column that says which infection each row's result is for, if it shows several or one was asked for."""
    for name in sheet.plan.using((Use.OPEN, Use.UNUSED), "") if sheet.plan.holds is not Holds.CONTACTS else ():
        if "".join(word for word in words_of(name) if word not in DISEASE_FILLERS) in lexicon.DISEASE_NAMES:
            found = set(map(infection_of, sheet.profile(name).levels)) - {None}
            if (len(found) > 1 or draft.settings.disease) and not sheet.plan.using((Use.TESTED_FOR, Use.DISEASE)):
                sheet.set(name, Use.TESTED_FOR, "it names infections")
                sheet.state(repeats=True)
