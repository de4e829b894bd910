"""Turns dropped files, a choice of demo, and answers about columns into the campaign's next ``Opening``."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from afeg.app.day import Day
from afeg.app.directory import personal_columns
from afeg.app.fields import MALFORMED, Change, Fields
from afeg.app.inputs import DEMOS, CampaignInputs, attempted
from afeg.app.questions import answered_options
from afeg.campaign.events import Entry, Event, Fact, Opening, accepted
from afeg.campaign.sources import Content, Options, copies_of, plain_name, read_contents, read_part, remembered
from afeg.campaign.store import CampaignFile, digest_of
from afeg.reading.mapping import Column, Holds, Mapping, Use
from afeg.reading.mapping.decisions import SOURCE, TARGET, TableMapping
from afeg.reading.unclear import MEANINGS, UnclearError
from afeg.survey.design import DESIGNS
from runtime.errors import AfegError

MOST_FILES = 12
OWN_DOWNLOAD = re.compile(r"(people|contacts)-\d{4}-\d\d-\d\d")
START_ANOTHER = "start afeg in another folder, which gives it a campaign of its own."


def has_real_entries(events: Sequence[Event]) -> bool:
    opening = accepted(events)
    return not (opening and opening.demo) and any(isinstance(event.fact, Entry) for event in events)


def demo_opening(events: Sequence[Event], name: str) -> Opening:
    if name not in DEMOS:
        raise AfegError(f'There is no demo "{name}". Choose {" or ".join(DEMOS)}.')
    if has_real_entries(events):
        raise AfegError(f"This campaign holds real entries, so it cannot open a demo. To practise, {START_ANOTHER}")
    return Opening(demo=name)


def open_demo(day: Day, fields: Fields) -> Change:
    return Change((demo_opening(day.events, fields.text("demo")),), exclusive=True)


def open_nothing(day: Day, fields: Fields) -> Change:
    if has_real_entries(day.events):
        raise AfegError(f"This campaign has begun. For a new one, {START_ANOTHER}")
    return Change((Opening(),), exclusive=True)


def offered(day: Day, opening: Opening, afresh: bool = False) -> list[Fact]:
    """Files take the place of nothing at once. Beside real people or entries they are an offer.

    They are read as the files in use were, unless they are to be read ``afresh``.
    """
    if not _holds_people(day):
        return [replace(opening, offered=False)]
    assert day.inputs is not None
    renamed = day.inputs.opening.renamed
    mapping = None if afresh else opening.mapping or mapping_of(day)
    return [replace(opening, offered=True, mapping=mapping, renamed=renamed, left_out=[], additions=[])]


def _holds_people(day: Day) -> bool:
    return day.ready and len(day.survey) > 0 and not day.survey.simulated


def mapping_of(day: Day) -> str | None:
    mapping = day.inputs.survey.mapping if day.inputs and day.inputs.survey is not None else None
    return remembered(mapping) if mapping else None


def open_dropped(day: Day, file: CampaignFile, dropped: Sequence[Content]) -> Change:
    """Fewer files than the campaign has take the place of their likes, and the others stay."""
    files = [(plain_name(name), content) for name, content in dropped]
    if not 0 < len(files) <= MOST_FILES:
        raise AfegError(
            f"Choose the files of people and of contacts. The most that afeg opens together is {MOST_FILES}."
        )
    inputs = newest(day) if day.inputs else None
    present = inputs.opening if inputs and not inputs.opening.demo else Opening()
    held, options = copies_of(present, file), present.options
    mapping = mapping_of(day) if _holds_people(day) else None
    lone = len(held) == len(files) == 1 and not _alike(held[0], files[0])
    unfinished, first_files = bool(inputs and inputs.problem and not (day.offer and day.offer.addition)), False
    if mapping and all(map(_is_own_download, files)):
        files, options, mapping = _as_downloaded(files, day)
    elif lone and (unfinished or _complete_each_other(held[0], files[0], day)):
        files = files + held if lacks_people(day) and not unfinished else held + files
        mapping, first_files = mapping if unfinished else None, not (day.offer or has_real_entries(day.events))
    elif mapping or len(files) < len(held):
        files, options, mapping = _arranged(files, held, options, mapping)
    elif not day.ready and not {name for name, _ in held} <= {name for name, _ in files}:
        options = {}
    files = sorted(files, key=_likeness_to_contacts)
    names, digests = [name for name, _ in files], [digest_of(content) for _, content in files]
    opening = Opening(names, digests, options, mapping=mapping)
    facts = [replace(opening, mapping=None)] if first_files else offered(day, opening, afresh=mapping is None)
    return Change(tuple(facts), copies=tuple(content for _, content in files))


def _is_own_download(file: Content) -> bool:
    """Those have afeg's headings and words, whatever the campaign's files have."""
    return bool(OWN_DOWNLOAD.match(file[0]))


def _as_downloaded(files: list[Content], day: Day) -> tuple[list[Content], Options, str]:
    """Nothing is guessed: the first two columns are the id and the status, or the two ends, and the rest as now."""
    survey, tables = day.people.files, []
    for name, content in sorted(files, reverse=True):
        headings = next(csv.reader(content.partition(b"\n")[0].decode("utf-8-sig", "replace").splitlines()), [])
        of_people = name.startswith("people")
        known = survey.attributes if of_people else survey.naming_attributes
        used = survey.covariate_names if of_people else survey.contact_covariate_names
        numbers = known.select_dtypes("number")
        columns = {
            own: Column(Use.UNUSED if own not in used else Use.NUMBER if own in numbers else Use.CATEGORY)
            for own in headings
        }
        first = (Column(Use.ID), Column(Use.RESULT)) if of_people else (Column(Use.ID, SOURCE), Column(Use.ID, TARGET))
        columns |= zip(headings, first, strict=False)
        tables.append(TableMapping(name, Holds.PEOPLE if of_people else Holds.CONTACTS, columns, cases=False))
    if len(files) == 1 and tables[0].holds is Holds.PEOPLE:  # alone, they are only some rows
        tables.append(TableMapping("contacts", Holds.CONTACTS, {end: Column(Use.ID, end) for end in (SOURCE, TARGET)}))
    options = {name: own for name, own in newest(day).opening.options.items() if name in ("design", "show")}
    return files, options, remembered(Mapping(tables=tuple(tables)))


def _complete_each_other(held: Content, new: Content, day: Day) -> bool:
    """Whether one lists the people and the other their contacts."""
    if lacks_people(day) and not day.offer:
        return True
    return _lists_contacts(new) and not _lists_contacts(held)


def _lists_contacts(file: Content) -> bool:
    survey = attempted(partial(read_contents, [file], {"design": "survey"}))[0]
    return survey is not None and [account.holds for account in survey.accounts] == [Holds.CONTACTS]


def lacks_people(day: Day) -> bool:
    """Whether a list of contacts is all that was read."""
    return day.ready and [account.holds for account in day.people.files.accounts] == [Holds.CONTACTS]


def _alike(one: Content, other: Content) -> bool:
    """By name, or by the first line."""
    return one[0] == other[0] or one[1].partition(b"\n")[0] == other[1].partition(b"\n")[0]


def _likeness_to_contacts(file: Content) -> list[bool]:
    """Where its content cannot show it, as in a matrix, the reader takes the last file for the contacts."""
    return [bool(re.search(words, file[0], re.IGNORECASE)) for words in ("relation|edge|link|matri", "contact")]


def _arranged(
    files: list[Content], held: list[Content], options: Options, mapping: str | None
) -> tuple[list[Content], Options, str | None]:
    """The files to offer, with the options and the mapping to read them by: the first that can be read.

    A file that is like one of the campaign's takes its place. Any other is tried in each place, and as some new rows:
    first by the campaign's mapping, and then afresh. Afresh, it could pass for any file of a larger export, so there
    it takes no place.
    """
    places = [next((place for place, other in enumerate(held) if _alike(one, other)), None) for one in files]
    if None not in places and len(set(places)) == len(files):
        placed = [files[places.index(place)] if place in places else own for place, own in enumerate(held)]
        return placed, options, mapping
    in_each_place = [[*held[:place], *files, *held[place + 1 :]] for place in range(len(held))]
    lasting = {name: options[name] for name in ("design", *MEANINGS) if name in options}
    for keywords, text in ((options, mapping), (options, None), (lasting, None))[mapping is None :]:
        for trial in in_each_place if len(files) == 1 and (text or len(held) == 2) else [files]:
            survey, problem = attempted(partial(read_contents, trial, keywords, text))
            if survey is not None or (text and isinstance(problem, UnclearError) and problem.value):
                return trial, keywords, text
        if attempted(partial(read_part, files, keywords, text))[0] is not None:
            return files, keywords, text
    return files, lasting, None


def answer(day: Day, fields: Fields) -> Change:
    """Settles the questions that the newest files raise."""
    inputs = newest(day)
    return Change((replace(inputs.opening, options=answered_options(inputs.problem, inputs.opening.options, fields)),))


def forget_choices(day: Day, fields: Fields) -> Change:
    return Change((replace(newest(day).opening, options={}, mapping=None),))


def swap_files(day: Day, fields: Fields) -> Change:
    """Reads the files afresh, the other way round. The page no longer needs it, and programs may."""
    opening = newest(day).opening
    turned = replace(opening, files=opening.files[::-1], digests=opening.digests[::-1], options={}, mapping=None)
    return Change((replace(turned, offered=opening.offered or (day.ready and has_real_entries(day.events))),))


def set_design(day: Day, fields: Fields) -> Change:
    return _with_options(day, {"design": fields.choice("design", DESIGNS)})


def use_column(day: Day, fields: Fields) -> Change:
    """Puts a column of either table into the model, or takes it out."""
    survey, column = day.for_fitting(day.survey), fields.text("column")
    if fields.choice("table", ("people", "contacts")) == "people":
        option, columns, used = "covariates", survey.attributes, survey.covariate_names
    else:
        option, columns, used = "contact_covariates", survey.naming_attributes, survey.contact_covariate_names
    if column not in columns:
        raise AfegError(MALFORMED)
    wanted = {*used, column} if fields.ticked("use") else set(used) - {column}
    changes = {option: [name for name in columns if name in wanted]}
    if ignored := newest(day).opening.options.get("ignore"):
        changes["ignore"] = [name for name in ignored if name not in wanted]
    return _with_options(day, changes)


def show_column(day: Day, fields: Fields) -> Change:
    """Shows a column beside each id, or no longer does. With no column, it shows every name, phone and address."""
    files, column = day.people.files, fields.text("column")
    shown = [] if files.shown is None else list(files.shown)
    if column and column not in (*files.attributes, *shown):
        raise AfegError(MALFORMED)
    if column and not fields.ticked("use"):
        return _with_options(day, {"show": [name for name in shown if name != column]})
    more = (
        [column] if column else [name for name in personal_columns(files.attributes) if files.attributes[name].count()]
    )
    changes = {"show": list(dict.fromkeys([*shown, *more]))}
    if (chosen := newest(day).opening.options.get("covariates")) is not None:
        changes["covariates"] = [name for name in chosen if name not in more]
    return _with_options(day, changes)


def newest(day: Day) -> CampaignInputs:
    if day.inputs is None:
        raise AfegError("No files are open. Open them first.")
    return day.offer.inputs if day.offer else day.inputs


def _with_options(day: Day, changes: dict[str, Any]) -> Change:
    if day.offer:
        raise AfegError("New files are waiting. Add them, use them or cancel them first, under Files.")
    opening = newest(day).opening
    return Change((replace(opening, options=opening.options | changes),))
