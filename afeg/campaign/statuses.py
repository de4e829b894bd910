"""A survey's results, refusals and waits as one word for each person."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afeg.campaign.events import RESULTS
from afeg.survey.status import DECLINED, NEGATIVE, PENDING, POSITIVE, UNTESTED, WORDS
from afeg.survey.survey import Survey
from runtime.arrays import Bools
from runtime.errors import AfegError
from runtime.notes import Note, note
from runtime.wording import counted, listed

CODES = {"positive": POSITIVE, "negative": NEGATIVE}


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
    words = np.array([WORDS[code] for code in (POSITIVE, NEGATIVE, PENDING, DECLINED, UNTESTED)], object)
    return np.asarray(words[np.select(cases, list(range(len(cases))), len(cases))])


def standing_of(survey: Survey, person: int) -> Standing:
    result, waiting = int(survey.results[person]), survey.pending is not None and survey.pending[person]
    mark = PENDING if waiting else DECLINED if survey.declined[person] else UNTESTED
    return Standing(None if result == UNTESTED else WORDS[result], WORDS[mark])


@note("results-laid-over")
def statuses_given(source: str, people: int, replaced: list[str]) -> str:
    """A table of results, or a campaign, gives the status of some people, and may replace results of PEOPLE."""
    text = f"{source} gives the status of {counted(people, 'person', 'people')}."
    return text + f" For {len(replaced):,} ({listed(replaced, 3)}), it replaces a different result." * bool(replaced)


def results_laid_over(source: str, before: Survey, after: Survey, people: Bools) -> Note:
    replaced = (before.results != UNTESTED) & (before.results != after.results)
    return statuses_given(source, int(people.sum()), before.ids[replaced].tolist())


def require_two_labels(survey: Survey, what: str) -> None:
    if survey.n_labels > 2:
        raise AfegError(
            f"{what} takes only positive and negative results, and these files have {survey.n_labels} kinds "
            f"({listed(survey.labels)}). Read them as positive and negative instead."
        )
