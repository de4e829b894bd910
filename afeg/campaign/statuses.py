"""A survey's results, refusals and waits as one word for each person."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afeg.campaign.events import RESULTS
from afeg.survey.survey import NEGATIVE, POSITIVE, UNTESTED, Survey
from runtime.errors import AfegError
from runtime.wording import listed

CODES = {"positive": POSITIVE, "negative": NEGATIVE}
WEIGHTIEST_FIRST = ("positive", "negative", "pending", "declined", "untested")


class Standing(NamedTuple):
    """``result`` is positive, negative or None. Beside a negative, ``state`` is about the retest."""

    result: str | None
    state: str = "untested"  # or pending, or declined

    @property
    def word(self) -> str:
        return "pending" if self.state == "pending" else self.result or self.state

    @classmethod
    def of(cls, word: str) -> "Standing":
        return cls(word) if word in RESULTS else cls(None, word)


def statuses_of(survey: Survey) -> NDArray[np.object_]:
    """(n,) positive, negative, pending, declined or untested. A negative whose retest is awaited is pending."""
    waiting = np.zeros(len(survey), np.bool_) if survey.pending is None else survey.pending
    cases = [survey.results == POSITIVE, (survey.results == NEGATIVE) & ~waiting, waiting, survey.declined]
    return np.asarray(np.array(WEIGHTIEST_FIRST, object)[np.select(cases, list(range(len(cases))), len(cases))])


def with_standings(survey: Survey, standings: Mapping[int, Standing]) -> Survey:
    """A copy in which these people, by their numbers, stand so."""
    results, declined = survey.results.copy(), survey.declined.copy()
    pending = np.zeros(len(survey), np.bool_) if survey.pending is None else survey.pending.copy()
    people = list(standings)
    results[people] = [CODES.get(result or "", UNTESTED) for result, _ in standings.values()]
    declined[people] = [state == "declined" for _, state in standings.values()]
    pending[people] = [state == "pending" for _, state in standings.values()]
    return replace(survey, results=results, declined=declined, pending=pending)


def require_two_labels(survey: Survey, what: str) -> None:
    if survey.n_labels > 2:
        raise AfegError(
            f"{what} takes only positive and negative results, and these files have {survey.n_labels} kinds "
            f"({listed(survey.labels)}). Read them as positive and negative instead."
        )
