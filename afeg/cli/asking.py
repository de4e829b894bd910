"""A reading's open questions: as a menu in a terminal, and elsewhere as the flags to add."""

import sys
from collections.abc import Sequence

from afeg.cli.terminal import tell
from afeg.reading.unclear import Choice, Question
from runtime.keywords import with_flags


def can_ask(questions: Sequence[Question]) -> bool:
    return all(own is not None and own.isatty() for own in (sys.stdin, sys.stderr)) and all(
        q.choices for q in questions
    )


def tell_questions(questions: Sequence[Question]) -> None:
    for number, question in enumerate(questions, 1):
        tell(f"Error: {question.text}" if len(questions) == 1 else f"Question {number}: {question.text}")
        for choice in question.choices:
            tell(f"{with_flags(f'  {choice}'):<38}  {choice.label}")
    if any(question.choices for question in questions):
        tell(f"Add one of the lines above{' for each question' * (len(questions) > 1)} to the command.")


def ask(questions: Sequence[Question]) -> list[Choice] | None:
    """None if the user gives up, with an empty line."""
    chosen = []
    for question in questions:
        offered = {str(number): choice for number, choice in enumerate(question.choices, 1)}
        tell(question.text)
        for number, choice in offered.items():
            tell(f"  {number}. {choice.label}")
        while True:
            print(f"Type 1 to {len(offered)}, or only Enter to stop: ", end="", file=sys.stderr, flush=True)
            typed = sys.stdin.readline().strip().rstrip(".")
            if not typed:
                return None
            if typed in offered:
                break
        chosen.append(offered[typed])
    return chosen
