"""From a maximum to the summary that every model keeps."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING

from learning.fitter.penalty import Penalty
from learning.fitter.recipe import Request
from learning.objectives.base import Objective
from learning.reporting.summary import FitSummary
from learning.reporting.unfamiliar import contact_counts
from runtime.arrays import Ints

if TYPE_CHECKING:
    from learning.fitter.maximum import Maximum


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
