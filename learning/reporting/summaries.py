"""From a maximum to the summary that every model keeps."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Annotated

import numpy as np

from learning.fitter.penalty import Penalty
from learning.fitter.recipe import Request
from learning.objectives.base import Objective
from learning.reporting.summary import FitSummary
from runtime.arrays import Ints

if TYPE_CHECKING:
    from learning.fitter.maximum import Maximum


def contact_counts(contacts: Annotated[Ints, "m 2"]) -> tuple[float, int]:
    """The mean and the largest number of contacts, among people who have any.

    >>> contact_counts(np.array([[0, 1], [0, 2], [0, 5]]))
    (1.5, 3)
    """
    degrees = np.bincount(contacts.ravel())
    return contacts.size / max(int(np.count_nonzero(degrees)), 1), int(degrees.max(initial=0))


def summary_of(
    contacts: Ints, results: Ints, found: Maximum, objective: Objective, request: Request, warnings: list[str]
) -> FitSummary:
    """``contacts`` and ``results`` are those of the people whom the model describes. It has no effects yet."""
    learnt = Penalty(*(found.prior.strengths.get(field.name, 1.0) for field in fields(Penalty)))
    mean_contacts, most_contacts = contact_counts(contacts)
    return FitSummary(
        method=objective.name,
        converged=found.converged,
        iterations=found.iterations,
        exact=objective.exact,
        penalty=request.penalty or learnt,
        tested=int((results >= 0).sum()),
        positive=int((results > 0).sum()),
        untested=int((results < 0).sum()),
        intervals=found.intervals,
        effects=(),
        warnings=tuple(warnings),
        mean_contacts=mean_contacts,
        most_contacts=most_contacts,
    )
