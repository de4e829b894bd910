"""Keeps the ``View`` in step with the campaign file, the input files, the latest fit and the latest ranking."""

from __future__ import annotations

import datetime
import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial

from afeg.app.background import Background, Progress
from afeg.app.day import Day
from afeg.app.deciding import taken_unasked
from afeg.app.directory import Directory
from afeg.app.inputs import CampaignInputs, read_inputs, settled
from afeg.app.listing import Listing, Sheet
from afeg.app.offers import Offer
from afeg.app.opening import offered
from afeg.app.refitting import Refit, Refitter, Work
from afeg.app.setup import Setup
from afeg.app.view import View
from afeg.app.watching import Watcher
from afeg.campaign.events import (
    RESULTS,
    Addition,
    Assignment,
    Attempt,
    Fact,
    Opening,
    Plan,
    Remark,
    Result,
    Rules,
    Visit,
    accepted,
    additions_of,
    facts_of,
    latest,
    standing,
)
from afeg.campaign.roster import shaping
from afeg.campaign.store import CampaignFile
from runtime.errors import AfegError

FIT_PAUSE_SECONDS = 0.5
LIST_PAUSE_SECONDS = 0.15  # so that the entry is on the screen before the ranking takes the processor


class Desk:
    """All tabs share one. Hold ``lock`` from asking for the view until anything based on it is appended."""

    def __init__(self, file: CampaignFile, setup: Setup) -> None:
        self.file, self._setup = file, setup
        self.lock = threading.RLock()
        self.watcher = Watcher()
        self._opened_before = accepted(file.events())
        self._refitter = Refitter()
        self._fits: Background[Refit] = Background(FIT_PAUSE_SECONDS, self._after_fit)
        self._rankings: Background[Listing] = Background(LIST_PAUSE_SECONDS)
        self._ranking_seen: Listing | None = None
        self._view = View(0, Day(setup, datetime.date.min, (), []))

    def view(self) -> View:
        """Whoever is new on today's page is given a tracer, and that is saved before anyone sees it."""
        with self.lock:
            view = self._latest()
            if shares := {str(view.day.survey.ids[number]): own for number, own in view.unsaved_shares.items()}:
                with suppress(AfegError):  # on a full disk the page still shows them, and the next entry reports it
                    self.file.append([Assignment(shares)], day=view.day.date)
                    return self._latest()
            return view

    def take_new_order(self) -> None:
        with self.lock:
            if (view := self._view).ranking:
                self._view = replace(view, version=view.version + 1, sheet=Sheet.of(view.ranking))

    def progress(self) -> Progress | None:
        """None once the background has taken in every entry. A view asked for after that is final."""
        with self.lock:
            fitting = self._fits.progress()
            self.view()  # which asks for the ranking that a finished fit needs
            return fitting or self._fits.progress() or self._rankings.progress()

    def close(self) -> None:
        self._fits.close()
        self._rankings.close()
        self._refitter.close()

    def _latest(self) -> View:
        view = self._view
        day = self._with_mapping(self._with_files_on_disk(self._day(view.day)))
        basis = _basis(day)
        if day is not view.day:
            wanted = day.ready and len(day.survey) > 0 and day.setup.model is None
            work = partial(self._refitter.fit, basis, partial(_fitting, day))
            self._fits.request((basis, wanted and _evidence(day)), work if wanted else None)
        fitted = fitted if (fitted := self._fits.value) and fitted.basis == basis else None
        model = (day.setup.model or (fitted and fitted.model)) if day.ready and len(day.survey) else None
        ranking = self._rankings.value
        if day is view.day and fitted is view.fitted and ranking is self._ranking_seen:
            return view
        terms, self._ranking_seen = _terms(day), ranking
        self._rankings.request((day.revision, fitted), partial(Listing.of, day, model, terms) if model else None)
        ranking = ranking if ranking and model and ranking.terms[0] == terms[0] else None
        if day is not view.day or fitted is not view.fitted or ranking is not view.ranking:
            self._view = View(view.version + 1, day, fitted, ranking, _sheet(view, day, ranking, terms))
        return self._view

    def _after_fit(self) -> None:
        with suppress(AfegError):  # the page meets it too, and reports it
            self.view()

    def _day(self, before: Day) -> Day:
        history, date = self.file.events(), before.setup.today or datetime.date.today()
        if history is before.history and date == before.date:
            return before
        events = standing(history)
        inputs = self._inputs(accepted(events), facts_of(events, Addition), before)
        offer, directory, newest = None, None, latest(events, Opening)
        if inputs and inputs.survey is not None:
            directory, facts = before.directory, shaping(events)
            if directory is None or directory.files is not inputs.survey or directory.roster.facts != facts:
                directory = Directory(inputs.survey, facts)
            if (
                newest
                and newest.offered
                and (new := self._inputs(newest, additions_of(newest.additions, history), before))
            ):
                same = before.offer and before.offer.inputs is new and before.offer.present is inputs.survey
                offer = before.offer if same else Offer(new, inputs.survey, inputs.opening.digests, self.file)
        setup = self._setup.with_sensitivity((latest(events, Rules) or Rules()).sensitivity)
        return Day(setup, date, history, events, inputs, offer, directory)

    def _inputs(self, opening: Opening | None, additions: list[Addition], before: Day) -> CampaignInputs | None:
        """Files are read again only if something about them has changed."""
        if opening is None:
            return None
        for known in (before.inputs, before.offer and before.offer.inputs):
            alike = known and replace(known.opening, offered=opening.offered, additions=opening.additions) == opening
            if known and alike and known.additions == additions:
                return known if known.opening == opening else replace(known, opening=opening)
        return read_inputs(opening, additions, self.file, before.setup)

    def _with_files_on_disk(self, day: Day) -> Day:
        """A new version that loses nothing is taken at once. Any other is offered."""
        newest = latest(day.events, Opening)
        if (news := self.watcher.news(newest, day.events)) is None:
            return day
        try:
            day = self._after(day, offered(day, news[0]), news[1])
            if facts := taken_unasked(day):
                day = self._after(day, facts, [])
        except AfegError:
            self.watcher.forget()
            raise
        return day

    def _with_mapping(self, day: Day) -> Day:
        """Saves the mapping that was found for new files. Merely starting on an older campaign writes nothing."""
        fresh = day.inputs and not day.offer and day.inputs.opening != self._opened_before
        if fresh and day.inputs and (inputs := settled(day.inputs, self.file, day.setup)):
            with suppress(AfegError):  # on a full disk the files still open, and the next entry reports it
                return self._after(replace(day, inputs=inputs), [inputs.opening], [])
        return day

    def _after(self, day: Day, facts: list[Fact], copies: list[bytes]) -> Day:
        self.file.append(facts, copies=copies, day=day.date)
        return self._day(day)


def _basis(day: Day) -> object:
    """A model that is a few entries behind will do. One of other files, or other guesses, will not."""
    return day.inputs and (day.inputs.opening, day.inputs.additions, day.assumption, day.setup.sensitivity)


def _evidence(day: Day) -> object:
    """Waits, refusals and notes change the list, and leave the model as it is."""

    def tells(fact: Fact) -> bool:
        return fact.status in RESULTS if isinstance(fact, Result) else not isinstance(fact, Attempt | Remark | Visit)

    return day.date, day.survey.results.tobytes(), [event.number for event in day.entries if tells(event.fact)]


def _fitting(day: Day) -> Work:
    survey = replace(day.for_fitting(day.modelled), shown=None)
    return partial(day.setup.model_for, survey, day.assumption)


def _terms(day: Day) -> tuple[object, ...]:
    """First what makes the last list meaningless, and then what only calls for a new one.

    A watched file changes without anyone at the page having asked, so the list outlasts that.
    """
    opening, rules = day.inputs.opening if day.inputs else Opening(), day.rules
    files = replace(opening, digests=[], mapping=None) if opening.watched else opening
    plans = facts_of(day.events, Plan)
    choices = day.date, len(plans), plans[-1:], rules.quota, rules.follow_up, rules.retest_after
    return (files, facts_of(day.events, Addition), day.assumption, day.setup.sensitivity), choices


def _sheet(before: View, day: Day, ranking: Listing | None, terms: tuple[object, ...]) -> Sheet | None:
    """The list is made afresh only if the user changed its terms, or has come to its end."""
    sheet = before.sheet if before.sheet and before.sheet.terms[0] == terms[0] and day.ready else None
    if ranking is None or (sheet and ranking is before.ranking and sheet.open_on(day)):
        return sheet
    if (
        sheet is None
        or sheet.terms != ranking.terms
        or (ranking.day.revision == day.revision and not sheet.open_on(day))
    ):
        return Sheet.of(ranking)
    return sheet.following(ranking)
