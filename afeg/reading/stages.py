"""One reading, from a draft that says where the ids are to a ``Survey``: propose, apply, and audit in turn."""

from dataclasses import asdict, replace

from afeg.reading.applying.readings import readings_of
from afeg.reading.applying.results import Results, results_of
from afeg.reading.applying.survey import Found, bare_survey, typed, with_covariates
from afeg.reading.audit import joins, nobody, rows
from afeg.reading.audit.results import mend_results
from afeg.reading.audit.strangers import check_strangers
from afeg.reading.audit.twice import entered_twice
from afeg.reading.draft import DraftMapping
from afeg.reading.mapping import Use
from afeg.reading.proposers.cases import propose_cases
from afeg.reading.proposers.covariates import propose_covariates
from afeg.reading.proposers.design import designed
from afeg.reading.proposers.ends import propose_traits
from afeg.reading.proposers.flags import edit_columns
from afeg.reading.proposers.groups import propose_groups
from afeg.reading.proposers.links import propose_links
from afeg.reading.proposers.results import propose_results
from afeg.reading.timing.dating import Dates, dated
from afeg.survey.survey import NEGATIVE, Survey
from runtime.errors import AfegError
from runtime.wording import counted

# Each finds one kind of fault in who was found. If it changes the mapping, it says so, and that is applied again.
MENDERS = (
    nobody.mend_headings,
    nobody.mend_placeholders,
    nobody.mend_visits,
    nobody.mend_groups,
    rows.mend_blank_sources,
    joins.mend_restarts,
    joins.mend_shared_ids,
)


def survey_of(draft: DraftMapping) -> Survey:
    """A proposer decides only what is open, so under a whole mapping they do nothing."""
    edit_columns(draft)
    propose_links(draft)
    propose_groups(draft)
    propose_results(draft)
    propose_traits(draft)
    rows.check_blank_ids(draft)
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
        pairs = "; ".join(f'"{one}" and "{other}"' for one, other in twice[:10]) + "; ..." * (len(twice) > 10)
        draft.note(f"{counted(len(twice), 'person', 'people')} may be entered twice, and nobody was merged: {pairs}.")
    survey = replace(
        survey,
        accounts=rows.accounts_of(draft, found),
        readings=readings_of(survey, found, results, (own, linked), draft.mapping),
        entered_twice=twice,
        notes=tuple(dict.fromkeys([*draft.notes, *survey.notes])),
    )
    return replace(_dated(draft, found, results, survey), mapping=draft.mapping)


def _audited(draft: DraftMapping) -> tuple[Found, Results]:
    tried = []
    while draft.mapping.tables not in tried:
        tried.append(draft.mapping.tables)
        found = Found.of(draft.tables, draft.mapping)
        if any(mend(draft, found) for mend in MENDERS):
            continue
        draft.stop_if_unclear()
        check_strangers(draft, found)
        if propose_cases(draft, found):
            continue
        draft.stop_if_unclear()
        notes: list[str] = []
        results = results_of(found.people, draft.mapping, notes)
        if mend_results(draft, found, results) or rows.mend_repeats(draft, found, results):
            continue
        draft.stop_if_unclear()
        draft.notes += found.people.notes + notes
        own = results.status[: found.people.directory.n_listed]
        if (own > NEGATIVE).all() and not any(sheet.plan.cases for sheet in draft.sheets):
            draft.note(f"{found.people.directory.source}: everyone listed is positive.")
        return found, results
    raise AfegError(f"The mapping could not be put right. {draft.notes[-1] if draft.notes else ''} Edit it by hand.")


def _dated(draft: DraftMapping, found: Found, results: Results, survey: Survey) -> Survey:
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
