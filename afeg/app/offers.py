"""Files that arrive while others are in use: what they would add, change and lose."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from afeg.app.inputs import CampaignInputs, attempted
from afeg.campaign.events import Addition
from afeg.campaign.sources import base_name, read_addition, with_additions, with_rows
from afeg.campaign.statuses import statuses_of
from afeg.campaign.store import CampaignFile
from afeg.survey.days import as_recorded
from afeg.survey.listings import pair_keys
from afeg.survey.survey import Survey
from afeg.survey.timeline import DATED_COLUMNS

FEWEST_TO_COMPARE = 5


@dataclass(frozen=True)
class SurveyChanges:
    """From one survey to another. Each list holds ids.

    Attributes:
        results_lost: a result is gone, or a positive is one no longer.
        details: a value that both surveys have is another.
    """

    added: list[str]
    lost: list[str]
    shared: int
    results_new: list[str]
    results_lost: list[str]
    details: list[str]
    contacts_added: int
    contacts_lost: int

    @classmethod
    def between(cls, old: Survey, new: Survey) -> SurveyChanges:
        old, new = as_recorded(old), as_recorded(new)
        places = pd.Index(old.ids).get_indexer(new.ids)
        here, there = places[places >= 0], np.flatnonzero(places >= 0)
        before, after, ids = old.results[here], new.results[there], old.ids[here]
        other_status = statuses_of(old)[here] != statuses_of(new)[there]
        other_values = np.zeros(len(here), np.bool_)
        columns = _columns(new)
        for name, values in _columns(old).items():
            if name in columns and name not in DATED_COLUMNS:
                one, other = values.to_numpy()[here], columns[name].to_numpy()[there]
                if one.dtype == other.dtype:
                    other_values |= (one != other) & ~pd.isna(one) & ~pd.isna(other)
        ends = places[new.contacts]
        kept = np.isin(pair_keys(ends[(ends >= 0).all(axis=1)], len(old)), pair_keys(old.contacts, len(old))).sum()
        return cls(
            new.ids[places < 0].tolist(),
            np.delete(old.ids, here).tolist(),
            len(here),
            ids[other_status & (after >= before)].tolist(),
            ids[after < before].tolist(),
            ids[other_values].tolist(),
            len(new.contacts) - int(kept),
            len(old.contacts) - int(kept),
        )

    @property
    def strangers(self) -> bool:
        """Whether the same ids seem to be other people's, as when two districts each number from 1."""
        return self.shared >= FEWEST_TO_COMPARE and 2 * len(self.details) > self.shared

    @property
    def loses(self) -> bool:
        return bool(self.lost or self.results_lost or self.contacts_lost or self.strangers)


def _columns(survey: Survey) -> dict[str, pd.Series]:
    shown = {} if survey.shown is None else {name: cells.where(cells != "") for name, cells in survey.shown.items()}
    return dict(survey.attributes.items()) | shown


@dataclass(frozen=True, eq=False)
class Offer:
    """``inputs`` are the new files by themselves, and ``present`` is the survey in use.

    Attributes:
        in_use: the keys of the copies that it was read from.
    """

    inputs: CampaignInputs
    present: Survey
    in_use: list[str]
    file: CampaignFile

    @cached_property
    def replacing(self) -> SurveyChanges | None:
        return None if self.inputs.survey is None else SurveyChanges.between(self.present, self.inputs.survey)

    @cached_property
    def adding(self) -> SurveyChanges | None:
        return (
            None if self._part is None else SurveyChanges.between(self.present, with_rows(self.present, self._part[1]))
        )

    @property
    def addition(self) -> Addition | None:
        return None if self._part is None else self._part[0]

    @property
    def incoming(self) -> Survey | None:
        """The files as a whole campaign's or, if they cannot be that, as some of its rows."""
        return self._part[1] if self.inputs.survey is None and self._part else self.inputs.survey

    def with_addition(self, addition: Addition) -> Survey:
        return with_additions(self.present, [addition], self.file)

    @cached_property
    def _part(self) -> tuple[Addition, Survey] | None:
        """Files that are in use already are left out, unless the others need them. Nothing is added to nobody."""
        opening = self.inputs.opening
        every = list(zip(map(base_name, opening.files), opening.digests, strict=False))
        fresh = [(name, digest) for name, digest in every if digest not in self.in_use]
        if not fresh or opening.additions or len(self.present) == 0:
            return None
        for files in (fresh, every) if len(fresh) < len(every) else (every,):
            names, digests = map(list, zip(*files, strict=True))
            addition = Addition(names, digests, opening.options, opening.mapping, opening.renamed)
            if (survey := attempted(partial(read_addition, addition, self.file))[0]) is not None:
                return addition, survey
        return None
