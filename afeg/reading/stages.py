"""One reading, from a draft that says where the ids are to a ``Survey``: propose, apply, and audit in turn."""

from dataclasses import asdict, replace

from afeg.reading import notices
from afeg.reading.applying.readings import readings_of
from afeg.reading.applying.results import ResultsRead, results_of
from afeg.reading.applying.survey import Found, bare_survey, typed, with_covariates
from afeg.reading.audit import identity, joins, sentinels
from afeg.reading.audit.duplicates import entered_twice
from afeg.reading.audit.results import mend_results
from afeg.reading.draft import DraftMapping
from afeg.reading.mapping import Holds, Use
from afeg.reading.proposers.cases import propose_cases
from afeg.reading.proposers.covariates import propose_covariates
from afeg.reading.proposers.design import designed
from afeg.reading.proposers.ends import propose_traits
from afeg.reading.proposers.flags import edit_columns
from afeg.reading.proposers.groups import propose_groups
from afeg.reading.proposers.links import propose_links
from afeg.reading.proposers.results import propose_results
from afeg.reading.timing.dating import Dates, dated
from afeg.survey.survey import NEGATIVE, Account, Survey
from runtime.errors import AfegError
from runtime.wording import counted

# Each finds one kind of fault in who was found. If it changes the mapping, it says so, and that is applied again.
MENDERS = (
    sentinels.mend_headings,
    sentinels.mend_unlisted,
    sentinels.mend_listed_places,
    sentinels.mend_visits,
    sentinels.mend_groups,
    sentinels.mend_blank_ends,
    identity.mend_restarts,
    identity.mend_shared_ids,
)


def survey_of(draft: DraftMapping) -> Survey:
    """A proposer decides only what is open, so under a whole mapping they do nothing."""
    edit_columns(draft)
    propose_links(draft)
    propose_groups(draft)
    joins.check_joins(draft)
    propose_results(draft)
    propose_traits(draft)
    sentinels.check_blank_ids(draft)
    draft.stop_if_unclear()

    found, results = _audited(draft)
    options = draft.options
    own = typed(found.own, draft.mapping, options.model_people)
    linked = typed(found.of_contacts, draft.mapping, options.model_contacts)
    survey = designed(draft, found, bare_survey(found, results, own, linked, draft.mapping, draft.notes))
    propose_covariates(draft, found, survey, own, linked)
    draft.stop_if_unclear()
    for sheet in draft.sheets:
        sheet.set(sheet.open, Use.UNUSED, "its table gives only ids")

    survey = with_covariates(survey, found, draft.mapping, options.fitted_columns[0])
    twice = tuple((one, other) for one, other in survey.ids[entered_twice(found.own.table)].tolist())
    if twice:
        draft.note(notices.entered_twice(list(twice)))
    survey = replace(
        survey,
        accounts=_accounts(draft, found),
        readings=readings_of(survey, found, results, (own, linked), draft.mapping),
        entered_twice=twice,
        notes=tuple(dict.fromkeys([*draft.notes, *survey.notes])),
    )
    return replace(_dated(draft, found, results, survey), mapping=draft.mapping)


def _audited(draft: DraftMapping) -> tuple[Found, ResultsRead]:
    tried = []
    while draft.mapping.tables not in tried:
        tried.append(draft.mapping.tables)
        found = Found.of(draft.tables, draft.mapping)
        if any(mend(draft, found) for mend in MENDERS):
            continue
        draft.stop_if_unclear()
        joins.check_unmatched(draft, found)
        if propose_cases(draft, found):
            continue
        draft.stop_if_unclear()
        notes: list[str] = []
        results = results_of(found.people, draft.mapping, notes)
        if mend_results(draft, found, results):
            continue
        identity.check_repeats(draft, found, results)
        draft.stop_if_unclear()
        draft.notes += found.people.notes + notes
        own = results.status[: found.people.directory.n_listed]
        if (own > NEGATIVE).all() and not any(sheet.plan.cases for sheet in draft.sheets):
            draft.note(notices.all_positive(found.people.directory.source))
        return found, results
    raise AfegError(f"The mapping could not be put right. {draft.notes[-1] if draft.notes else ''} Edit it by hand.")


def _accounts(draft: DraftMapping, found: Found) -> tuple[Account, ...]:
    """Every row is used, or left out for a reason."""
    accounts = []
    for sheet, ledger in zip(draft.sheets, found.people.ledgers, strict=True):
        used, left_out = ledger.balance()
        if lost := len(sheet.table) - used - sum(left_out.values()):
            raise AfegError(f"{sheet.table.name}: {counted(lost, 'row')} went unaccounted for. Please report this.")
        if sheet.plan.holds is not Holds.NOTHING:
            for why, count in left_out.items():
                draft.note(notices.rows_left_out(sheet.table.name, count, why))
        reason = sheet.plan.why or "as the mapping says"
        accounts.append(Account(sheet.table.name, str(sheet.plan.holds), reason, len(sheet.table), used, left_out))
    if unread := [
        sheet.table.sheet or sheet.table.name for sheet in draft.holding(Holds.NOTHING) if not sheet.table.of_graph
    ]:
        draft.note(notices.sheets_unread(list(dict.fromkeys(unread))))
    return tuple(accounts)


def _dated(draft: DraftMapping, found: Found, results: ResultsRead, survey: Survey) -> Survey:
    options, settings = draft.options, draft.settings
    kept = settings.dated if options.covariates is None and options.model_people is None else {}
    asked = [name for name, use in kept.items() if use == "asked"]
    survey, settled = dated(
        survey,
        results.rows,
        Dates(settings.onset, settings.test_date, settings.exposure_date, settings.date_order),
        today=options.today,
        several_tests=settings.several_tests,
        covariates=asked if settings.chosen and options.covariates is None else options.covariates,
        ignore=(*options.ignore, *(name for name, use in kept.items() if use == "never")),
        model_columns=options.model_people.columns if options.model_people else None,
    )
    uses = survey.timeline.uses if survey.timeline else {}
    draft.state(**asdict(settled), dated={name: "never" if use == "never" else "asked" for name, use in uses.items()})
    for sheet in draft.sheets:
        dates = {own.column for own in survey.readings if own.role == "date" and own.file == sheet.table.name}
        free = sheet.plan.using((Use.UNUSED, Use.DATE, Use.NUMBER, Use.CATEGORY))
        sheet.set([name for name in free if sheet.stem(name) in dates], Use.DATE, "its name and its values")
    return survey
