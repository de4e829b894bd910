"""Decides which columns are covariates. The people's columns and the contacts' follow the same rules."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from afeg.reading import lexicon, notices
from afeg.reading.applying.columns import Columns
from afeg.reading.applying.survey import Found, shown_columns
from afeg.reading.cells.columns import Typed
from afeg.reading.cells.groups import groups_in
from afeg.reading.draft import DraftMapping
from afeg.reading.headings import infection_of, is_date, is_personal, key_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import COVARIATES, RESULTS, TARGET
from afeg.reading.options import Names, Needs
from afeg.reading.proposers.flags import columns_named
from afeg.reading.proposers.leakage import (
    follows_from_group,
    group_results,
    leakage,
    suspect_name,
    suspect_of_a_contact,
)
from afeg.reading.unclear import UnclearError
from afeg.survey.enrolment import groups_of
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from afeg.survey.timeline import DATED_COLUMNS
from runtime.arrays import Floats, Ints
from runtime.errors import AfegError
from runtime.wording import listed

FREE = (Use.OPEN, Use.UNUSED, Use.DATE, *COVARIATES)
MOST_JUDGED = 50_000  # people, for what follows from a group's results


@dataclass(frozen=True)
class CovariateCandidates:
    """The people's columns or the contacts', with what is asked of them, and two ways to object to one."""

    columns: Columns
    typed: dict[str, Typed]
    given: Names | None
    needs: Needs | None
    of_contacts: bool
    suspect: Callable[[str], str | None]
    leakage: Callable[[str], str | None]

    @property
    def option(self) -> str:
        return "contact_covariates" if self.of_contacts else "covariates"


def propose_covariates(
    draft: DraftMapping, found: Found, survey: Survey, own: dict[str, Typed], linked: dict[str, Typed]
) -> None:
    options, listings, results = draft.options, survey.listings, survey.results
    assert listings is not None
    _check_names(draft, found)
    named_only = any(
        sheet.plan.rows_are_people or sheet.plan.using(RESULTS, TARGET)
        for sheet in draft.sheets
        if sheet.names_contacts
    )
    traced = named_only or survey.design == "traced"
    judged = results != UNTESTED
    if traced:  # the first cases are all positive, and often have columns that those whom they named lack
        named = listings.pairs if survey.index_cases is None else survey.namings
        judged &= np.bincount(named[:, 1], minlength=len(survey)) > 0
    infection = next(filter(None, (infection_of(name) for s in draft.sheets for name in s.plan.using(RESULTS))), None)
    changing = {
        (mention.part.place, name)
        for mention, columns in found.own.differing.items()
        if not mention.end
        for name in columns
    }
    shown, groups = shown_columns(found, draft.mapping), cache(lambda: _groups(draft, found, survey))

    def suspect_of_person(name: str) -> str | None:
        if why := "it is shown" if name in shown else suspect_name(name, infection):
            return why
        if not is_personal(name) and all(
            draft.sheets[place].plan.holds is Holds.TESTS for place, _ in found.own.origins[name]
        ):
            return "it is about a test"
        if not is_personal(name) and changing.intersection(found.own.origins[name]):
            if not own[name].unsuitable:
                draft.note(notices.covariate_varies(found.own.table.name, name))
            return "it differs between a person's rows"
        return None

    def of_person(name: str) -> str | None:
        values = survey.attributes[name]
        how = leakage(name, values[judged], results[judged] >= POSITIVE)
        if how is None and not is_personal(name) and (values.dtype == np.float64 or values.nunique() == 2):
            rows, group, summaries = groups()
            if follows_from_group(values.iloc[rows], summaries, group):
                return "it is computed from the results of each person's group"
        return how

    def of_contact(name: str) -> str | None:
        ends = results[listings.pairs]
        outcomes = [ends[:, 1]] if traced else [ends[:, 1], ends.min(axis=1)]
        hows = (leakage(name, listings.attributes[name][own >= 0], own[own >= 0] >= POSITIVE) for own in outcomes)
        return next(filter(None, hows), None)

    def suspect_of_contact(name: str) -> str | None:
        return suspect_name(name, None) or suspect_of_a_contact(name)

    if options.covariates is not None or options.model_people is not None:
        draft.state(chosen=options.covariates is not None)
    people = CovariateCandidates(
        found.own, own, options.covariates, options.model_people, False, suspect_of_person, of_person
    )
    given, needs = options.contact_covariates, options.model_contacts
    _choose(draft, people)
    _choose(draft, CovariateCandidates(found.of_contacts, linked, given, needs, True, suspect_of_contact, of_contact))


def _groups(draft: DraftMapping, found: Found, survey: Survey) -> tuple[Ints, Ints, Floats]:
    """Some people, their households or else their components, and what those groups' results give."""
    homes = found.own.using(draft.mapping, Use.GROUP) or found.own.table.matching(lexicon.HOUSEHOLD_NAMES)
    groups = groups_in(found.cells(homes[0]))[0] + 1 if homes else groups_of(survey.contacts, len(survey))
    rows = np.arange(min(len(survey), MOST_JUDGED))
    return rows, groups[rows], group_results(groups, survey.results, survey.contacts)[:, rows]


def _check_names(draft: DraftMapping, found: Found) -> None:
    options = draft.options
    for given, option in ((options.covariates, "covariates"), (options.contact_covariates, "contact_covariates")):
        taken = {key_of(name) for sheet in draft.sheets for name in sheet.plan.using((Use.ID, *RESULTS))}
        if clashing := [name for name in given or () if key_of(name) in taken and not found.own.find(name)]:
            raise AfegError(
                f"{listed(clashing)} is the id or the status, so it cannot be a covariate. Take it out of `{option}=`."
            )
    if clashing := [
        name for name in options.covariates or () if found.own.find(name) in shown_columns(found, draft.mapping)
    ]:
        raise AfegError(f"{listed(clashing)} is shown, so it cannot be a covariate. Take it out of one of the two.")
    for given, option in ((options.ignore, "ignore"), (options.categorical, "categorical")):
        for name in (name for name in given if name not in DATED_COLUMNS and not found.own.find(name)):
            columns_named(draft, name, option)


def _wanted(candidates: CovariateCandidates) -> list[str] | None:
    """Those that the user, or else the model, asks for. None leaves the choice to the mapping."""
    columns = candidates.columns
    if candidates.given is not None:
        given = [name for name in candidates.given if name not in DATED_COLUMNS]
        return list(dict.fromkeys(columns.find(name) or columns.table.named(name, candidates.option) for name in given))
    needed = None if candidates.needs is None else list(map(columns.find, candidates.needs.columns))
    return None if needed is None else [name for name in columns.origins if name in needed]


def _choose(draft: DraftMapping, candidates: CovariateCandidates) -> None:
    columns, wanted = candidates.columns, _wanted(candidates)
    termed = set(map(columns.find, draft.options.model_terms[candidates.of_contacts]))
    ignored, mapping = set(map(columns.find, draft.options.ignore)), draft.mapping
    for name, typed in candidates.typed.items():
        plans = columns.plans(mapping, name)
        uses, why = {plan.use for plan in plans}, None
        if name in ignored or (wanted is not None and name not in wanted):
            use, why = Use.UNUSED, "left out as asked"
        elif wanted is not None:
            use, why = _use_of(typed), "as asked" if candidates.given is not None else "the model uses it"
            if not is_date(name) and typed.unsuitable != "dates" and (how := candidates.leakage(name)):
                draft.note(notices.leakage_kept(name, how))
        elif uses & set(COVARIATES) or any(plan.covariate for plan in plans):
            use = _use_of(typed)
        elif Use.OPEN in uses and uses <= set(FREE):
            why = candidates.suspect(name) or typed.unsuitable or _objection(draft, candidates, name)
            use, why = Use.UNUSED if why else _use_of(typed), why or "nothing speaks against it"
        else:
            use = Use.UNUSED
        for place, heading in columns.origins[name]:
            sheet = draft.sheets[place]
            if sheet[heading].use not in FREE:
                sheet.set(heading, covariate=use is not Use.UNUSED)
            elif why or sheet[heading].use is Use.OPEN or (use is not Use.UNUSED and sheet[heading].use in COVARIATES):
                sheet.set(heading, use, why)
        if use is not Use.UNUSED or name in termed:
            _check_covariate(draft, candidates, name)
    if wanted and candidates.given:
        _in_order(draft, columns, wanted)


def _use_of(typed: Typed) -> Use:
    return Use.NUMBER if typed.values.dtype == np.float64 else Use.CATEGORY


def _check_covariate(draft: DraftMapping, candidates: CovariateCandidates, name: str) -> None:
    typed = candidates.typed[name]
    candidates.columns.table.sole(name)
    if isinstance(typed.fault, UnclearError):
        draft.questions += [own for own in typed.fault.questions if own.name not in (q.name for q in draft.questions)]
    elif typed.fault:
        raise typed.fault
    draft.notes += typed.remarks
    if blanks := int(typed.values.isna().sum()):
        draft.note(notices.covariate_blank(name, blanks, candidates.of_contacts))


def _objection(draft: DraftMapping, candidates: CovariateCandidates, name: str) -> str | None:
    """A faulty column stops the reading, except among the contacts' unasked."""
    typed = candidates.typed[name]
    if candidates.of_contacts and (typed.fault or name in candidates.columns.table.repeated):
        fault = typed.fault.questions[0].text if isinstance(typed.fault, UnclearError) else typed.fault
        draft.note(notices.covariate_unreadable(name, str(fault or "")))
        return "it could not be read"
    if candidates.of_contacts and typed.values.nunique() == 1:
        return "it has only one value"
    if how := candidates.leakage(name):
        draft.note(notices.leakage_left_out(name, how, candidates.option))
    return how


def _in_order(draft: DraftMapping, columns: Columns, wanted: list[str]) -> None:
    """The covariates follow the mapping's order, so those that were named take each other's places in it."""
    for place, sheet in enumerate(draft.sheets):
        mine = [heading for name in wanted for own, heading in columns.origins[name] if own == place]
        queue = iter(mine)
        order = [next(queue) if heading in mine else heading for heading in sheet.plan.columns]
        sheet.state(columns={heading: sheet[heading] for heading in order})
