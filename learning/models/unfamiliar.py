"""Notes on a survey whose contacts are unlike those that a model was fitted on."""

from typing import Annotated

import numpy as np

from learning.diagnostics import contact_counts
from learning.models.encoding import CONTACTS, Cohort, Encoding
from learning.summary import FitSummary
from runtime.arrays import Floats, Ints
from runtime.wording import counted, listed, name_key


def density_notes(summary: FitSummary | None, contacts: Annotated[Ints, "m 2"]) -> list[str]:
    """The effects of contacts add up, so with far more of them the chances run to 0 or 1."""
    if summary is None or summary.mean_contacts is None or summary.most_contacts is None:
        return []
    mean, most = contact_counts(contacts)
    if mean > max(2 * summary.mean_contacts, summary.mean_contacts + 2):
        return [
            f"People here have far more contacts than those that the model was fitted on: {mean:.1f} on average, "
            f"against {summary.mean_contacts:.1f}. The chances may be far too high or too low. "
            "Fit on results from such people."
        ]
    limit = max(3 * summary.most_contacts, summary.most_contacts + 10)
    if most > limit:
        count = int((np.bincount(contacts.ravel()) > limit).sum())
        return [
            f"The model was fitted on people with at most {counted(summary.most_contacts, 'contact')}, and meets "
            f"{counted(count, 'person', 'people')} with far more contacts (up to {most:,}). Their chances, and "
            "their contacts', cannot be trusted. Check those contacts, or fit on results from such people."
        ]
    return []


def encoded_contacts(encoding: Encoding | None, survey: Cohort) -> tuple[Annotated[Floats, "m k"], list[str]]:
    """A column that the contacts lack counts as blank, since many files have only the two ids."""
    if encoding is None:
        return np.empty((len(survey.contacts), 0)), []
    table = survey.contact_attributes
    present = {name_key(name) for name in table}
    absent = [rule.name for rule in encoding.covariates if name_key(rule.name) not in present]
    encoded, notes = encoding.encode(table.reindex(columns=[*table, *absent]), CONTACTS)
    if absent and len(table):
        notes.append(
            f"The model uses {listed(absent)} of each contact, which these contacts do not have, so each is taken "
            "as an average contact. Add that to the contacts, or fit on this survey."
        )
    return encoded, notes
