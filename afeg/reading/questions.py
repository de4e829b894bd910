"""Reads with the answers that were given, and gathers all the questions that are left."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from afeg.reading.draft import DraftMapping
from afeg.reading.options import ReadOptions
from afeg.reading.stages import survey_of
from afeg.reading.starting import Start
from afeg.reading.unclear import Question, UnclearError, answered
from afeg.survey.survey import Survey
from runtime.errors import AfegError

MOST_ROUNDS = 5


@dataclass(frozen=True)
class ReadAttempt:
    """How far a reading came: its draft, and the survey or else the error that stopped it."""

    draft: DraftMapping
    outcome: Survey | AfegError


def attempt(start: Start, keywords: Mapping[str, Any]) -> ReadAttempt:
    """A reading, with all the questions that are open if it ends in any."""
    found = _read(start, keywords)
    if isinstance(error := found.outcome, UnclearError) and (
        further := _further(start, keywords, list(error.questions))
    ):
        return ReadAttempt(found.draft, UnclearError.asking(*error.questions, *further, mapping=error.mapping))
    return found


def read_asking(start: Start, keywords: Mapping[str, Any]) -> Survey:
    if isinstance(outcome := attempt(start, keywords).outcome, AfegError):
        raise outcome
    return outcome


def _read(start: Start, keywords: Mapping[str, Any]) -> ReadAttempt:
    """An answer that stands for a keyword is given as that keyword, from the start."""
    draft = start.blank(ReadOptions.of(**keywords))
    try:
        return ReadAttempt(draft, survey_of(start.begin(draft)))
    except UnclearError as error:
        error.mapping = draft.mapping
        more = answered(keywords, [choice for own in error.questions if (choice := own.chosen(draft.answers))])
        return ReadAttempt(draft, error) if more == keywords else _read(start, more)
    except AfegError as error:
        return ReadAttempt(draft, error)


def _further(start: Start, keywords: Mapping[str, Any], asked: list[Question]) -> list[Question]:
    """The questions that lie behind the open ones, whichever of the two likeliest answers these get."""
    further: list[Question] = []
    for _ in range(MOST_ROUNDS):
        open_now = [question for question in asked + further if question.choices]
        trials = [[own.choices[min(place, len(own.choices) - 1)] for own in open_now] for place in (0, 1)]
        behind = []
        for choices in trials[: 1 + (trials[0] != trials[1])] if open_now else ():
            if isinstance(outcome := _read(start, answered(keywords, choices)).outcome, Survey):
                return further
            if isinstance(outcome, UnclearError):
                behind.append({question.name: question for question in outcome.questions})
        known = {question.name for question in asked + further}
        common = [own for name, own in behind[0].items() if name in behind[-1] and name not in known] if behind else []
        if not common:
            break
        further += common
    return further
