"""Reads with the answers that were given, and gathers all the questions that are left."""

from collections.abc import Mapping
from typing import Any

from afeg.reading.options import ReadOptions
from afeg.reading.stages import survey_of
from afeg.reading.starting import Start
from afeg.reading.unclear import Question, UnclearError, answered
from afeg.survey.survey import Survey
from runtime.errors import AfegError

MOST_ROUNDS = 5


def read_asking(start: Start, keywords: Mapping[str, Any]) -> Survey:
    try:
        return _read(start, keywords)
    except UnclearError as error:
        further = _further_questions(start, keywords, list(error.questions))
        if not further:
            raise
        raise UnclearError.asking(*error.questions, *further, mapping=error.mapping) from None


def _read(start: Start, keywords: Mapping[str, Any]) -> Survey:
    """An answer that stands for a keyword is given as that keyword, from the start."""
    options = ReadOptions.of(**keywords)
    answers = (start.saved.answers if start.saved else {}) | options.answers
    draft = None
    try:
        draft = start.draft(options)
        return survey_of(draft)
    except UnclearError as error:
        error.mapping = error.mapping if draft is None else draft.mapping
        chosen = [choice for question in error.questions if (choice := question.chosen(answers))]
        if (more := answered(keywords, chosen)) == keywords:
            raise
    return _read(start, more)


def _further_questions(start: Start, keywords: Mapping[str, Any], asked: list[Question]) -> list[Question]:
    """Those that lie behind the open ones, whichever of the two likeliest answers these get."""
    further: list[Question] = []
    for _ in range(MOST_ROUNDS):
        open_now = [question for question in asked + further if question.choices]
        trials = [[own.choices[min(place, len(own.choices) - 1)] for own in open_now] for place in (0, 1)]
        behind = []
        for choices in trials[: 1 + (trials[0] != trials[1])] if open_now else ():
            try:
                _read(start, answered(keywords, choices))
                return further
            except UnclearError as error:
                behind.append({question.name: question for question in error.questions})
            except AfegError:
                continue
        known = {question.name for question in asked + further}
        common = [own for name, own in behind[0].items() if name in behind[-1] and name not in known] if behind else []
        if not common:
            break
        further += common
    return further
