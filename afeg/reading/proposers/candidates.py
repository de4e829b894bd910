"""Which columns could hold the results. Their values give the evidence, and their headings rank what it allows."""

from afeg.reading import lexicon
from afeg.reading.cells.results import UNREADABLE, Evidence, Meanings
from afeg.reading.headings import (
    has_word,
    hints_at_a_result,
    infection_of,
    is_a_trait,
    is_a_usual_result,
    is_about_a_test,
    key_of,
    names_a_test,
    tells_of_a_result,
    words_of,
)
from afeg.reading.options import NONE, ReadOptions, Settings
from afeg.reading.profile import Kind, Profile, profile
from afeg.reading.roles import RESULT, leaders
from afeg.reading.table import Table
from afeg.reading.unclear import Choice, Question, UnclearError, question_name
from runtime.wording import listed

CERTAIN, USUAL, LIKELY, POSSIBLE = 4, 3, 2, 1
CHECKLIST = 3  # so many columns that are coded alike are a questionnaire's
CLASS_WORDS = (
    lexicon.STATE_WORDS | lexicon.CASE_WORDS | lexicon.LINKING | {"definition", "def", "class", "classe", "type"}
)


def result_rank(heading: str, cells: Profile, meanings: Meanings) -> int:
    """How surely a column holds results: from CERTAIN, by its heading and its values, down to 0."""
    evidence, usual = meanings.evidence(cells), key_of(heading) in lexicon.STATUS_NAMES
    if evidence is Evidence.EXPLICIT:
        return CERTAIN if usual else LIKELY
    if usual and evidence >= Evidence.BLANK:
        return USUAL
    if cells.kind in RESULT.vetoes:
        return 0
    if is_a_usual_result(heading):
        return LIKELY
    stated = tells_of_a_result(heading) and (evidence >= Evidence.FLAG or has_word(heading, lexicon.RESULT_WORDS))
    stated = stated or (meanings.beside(cells.levels) is not meanings and not is_a_trait(heading))  # P and N
    return POSSIBLE * (stated or _holds_classes(heading, cells, meanings))


def _holds_classes(heading: str, cells: Profile, meanings: Meanings) -> bool:
    """Confirmed, probable and discarded cases."""
    words = set(words_of(heading)) - {"final", "finale", "epi"}
    named = words <= CLASS_WORDS or bool(words & lexicon.CLASSIFICATION_WORDS and "contact" not in words)
    return named and any(meanings.of_test(text) == UNREADABLE and meanings.of_class(text) >= 0 for text in cells.levels)


def likely_results(table: Table, columns: list[str], settings: Settings) -> list[str]:
    """The best candidates for the results. More than one is a question, unless they are tests of one series."""
    meanings = Meanings.of(settings)
    ranks = {name: result_rank(name, profile(table, name), meanings) for name in columns}
    best = leaders(ranks)
    for name in (name for name in columns if best and name not in best and not is_a_trait(name)):
        evidence = meanings.evidence(profile(table, name))
        outranks = evidence is Evidence.EXPLICIT and ranks[best[0]] == USUAL  # a 1 or a blank may be about anything
        best += [name] * (outranks or (evidence >= Evidence.FLAG and _is_of_another_infection(name, best)))
    wanted = infection_of(settings.disease or "")
    return [name for name in best if wanted and infection_of(name) == wanted] or best


def _is_of_another_infection(column: str, others: list[str]) -> bool:
    """A test of 1s and 0s, beside a status in words for another infection, as in a register of TB contacts."""
    infections, tests = set(map(infection_of, others)), lexicon.RESULT_WORDS | lexicon.TEST_WORDS
    if None in infections or infection_of(column) in infections:
        return False
    if has_word(column, tests):
        return is_about_a_test(column) or infection_of(column) is not None
    stated = is_about_a_test(column) or has_word(column, {"active", "diagnosed", "disease"})
    return stated and infection_of(column) is not None and not any(has_word(name, tests) for name in others)


def may_only_say_tested(heading: str, cells: Profile, settings: Settings) -> bool:
    """Whether it is yes and no under a heading such as "Test" or "status", which does not say what was found."""
    return not has_word(heading, lexicon.STATING_WORDS) and Meanings.of(settings).evidence(cells) is Evidence.FLAG


def possible_results(table: Table, columns: list[str], settings: Settings) -> list[str]:
    """Where none is likely, those that cannot be ruled out: any of yes and no, and codes that nothing explains."""
    meanings, found = Meanings.of(settings), []
    evidence = {name: meanings.evidence(profile(table, name)) for name in columns}
    coded = [name for name in columns if evidence[name] is Evidence.CODES and profile(table, name).kind is Kind.NUMBER]
    for name in (name for name in columns if key_of(name) not in lexicon.GROUP_NAMES | lexicon.AREA_NAMES):
        levels = profile(table, name).levels
        named = is_a_usual_result(name) or (names_a_test(name) and 1 < len(levels) <= 6 and len("".join(levels)) < 40)
        explained = is_a_trait(name) or (name in coded and len(coded) >= CHECKLIST and not hints_at_a_result(name))
        found += [name] * (
            named or evidence[name] >= Evidence.FLAG or (evidence[name] is Evidence.CODES and not explained)
        )
    return found


def is_one_series(columns: list[str]) -> bool:
    """As "result 1" and "result 2" are."""
    return len({tuple(word for word in words_of(column) if not word.isdigit()) for column in columns}) == 1


def which_result(table: Table, columns: list[str], *further: Choice) -> Question:
    for column in columns:
        table.sole(column)
    text = f"{table.name}: it is not clear which column holds the test results. It could be {listed(columns)}."
    choices = [RESULT.choice(table, column) for column in columns]
    nobody = Choice(NONE, "nobody is tested", {"status": NONE})
    return Question.of("status", text, *choices[:4], *further, nobody, *choices[4:])


def pooled(columns: list[str]) -> list[Choice]:
    """The ways to read several columns as tests for one infection."""
    if len(columns) < 2 or len(set(map(infection_of, columns)) - {None}) > 1:
        return []
    first, last = columns[0], columns[-1]
    overruling = {"status": first, "answer": [f"{question_name(f'column {last}')}=confirmation"]}
    return [
        Choice("both", "each is a test, and any positive counts", {"status": ",".join(columns)}),
        Choice("confirmed", f'"{last}" overrules "{first}" where it has a result', overruling),
    ]


def status_column(table: Table, others: list[str], options: ReadOptions) -> str | None:
    """The one column of results among ``others``, or None if nobody is tested."""
    if options.status:
        return None if options.no_results else table.named(options.status, "status")
    likely = likely_results(table, others, options)
    if len(likely) != 1 and (found := likely or possible_results(table, others, options)):
        raise UnclearError.asking(which_result(table, found))
    return likely[0] if likely else None


def has_results(table: Table, options: ReadOptions) -> bool:
    named = options.status and not options.no_results and table.find(options.status)
    return bool(named or likely_results(table, list(table.columns), options))
