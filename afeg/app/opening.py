"""Turns dropped files, a choice of demo, and answers about columns into the campaign's next ``Opening``."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from afeg.app.day import Day
from afeg.app.directory import personal_columns
from afeg.app.fields import MALFORMED, Change, Fields
from afeg.app.inputs import DEMOS, Inputs, attempted
from afeg.app.questions import answered_options
from afeg.campaign.events import Addition, Entry, Event, Fact, Opening, Undo, accepted, facts_of
from afeg.campaign.sources import Content, base_name, copies_of, plain_name, read_contents, remembered
from afeg.campaign.store import CampaignFile, digest_of
from afeg.reading.mapping import Holds
from afeg.survey.design import DESIGNS
from runtime.errors import AfegError

MOST_FILES = 12


def has_real_entries(events: Sequence[Event]) -> bool:
    opening = accepted(events)
    return not (opening and opening.demo) and any(isinstance(event.fact, Entry) for event in events)


def demo_opening(events: Sequence[Event], name: str) -> Opening:
    if name not in DEMOS:
        raise AfegError(f'There is no demo "{name}". Choose {" or ".join(DEMOS)}.')
    if has_real_entries(events):
        raise AfegError(
            "This campaign holds real entries, so it cannot open a demo. "
            "To practise, start another: afeg serve --campaign practice.sqlite"
        )
    return Opening(demo=name)


def open_demo(day: Day, fields: Fields) -> Change:
    return Change((demo_opening(day.events, fields.text("demo")),), exclusive=True)


def open_nothing(day: Day, fields: Fields) -> Change:
    if has_real_entries(day.events):
        raise AfegError("This campaign has begun. To start another: afeg serve --campaign another.sqlite")
    return Change((Opening(),), exclusive=True)


def offered(day: Day, opening: Opening) -> list[Fact]:
    """Files take the place of nothing at once. Beside real people they are an offer, read as those were."""
    survey = day.inputs.survey if day.inputs and not day.inputs.opening.demo else None
    if survey is None or len(survey) == 0:
        return [replace(opening, offered=False)]
    return [replace(opening, offered=True, mapping=opening.mapping or mapping_of(day))]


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
    inputs = _newest(day) if day.inputs else None
    present = inputs.opening if inputs and not inputs.opening.demo else Opening()
    held = copies_of(present, file)
    options = present.options
    second = len(held) == len(files) == 1 and held[0][0] != files[0][0]
    completing = second and not day.offer and lacks_people(day) and not _alike(held[0], files[0])
    if completing or (second and inputs and inputs.problem):  # the first could not stand by itself
        files = files + held if completing else held + files
    elif len(files) < len(held):
        files = _in_place_of_their_likes(files, held, options, mapping_of(day))
    elif not day.ready and not {name for name, _ in held} <= {name for name, _ in files}:
        options = {}
    files.sort(key=_likeness_to_contacts)
    opening = Opening([name for name, _ in files], [digest_of(content) for _, content in files], options)
    facts = [replace(opening, offered=has_real_entries(day.events))] if completing else offered(day, opening)
    return Change(tuple(facts), copies=tuple(content for _, content in files))


def lacks_people(day: Day) -> bool:
    """Whether a list of contacts is all that was read."""
    return day.ready and [account.holds for account in day.people.files.accounts] == [Holds.CONTACTS]


def _alike(one: Content, other: Content) -> bool:
    """By name, or by the first line."""
    return one[0] == other[0] or one[1].partition(b"\n")[0] == other[1].partition(b"\n")[0]


def _likeness_to_contacts(file: Content) -> list[bool]:
    """Where its content cannot show it, as in a matrix, the reader takes the last file for the contacts."""
    return [bool(re.search(words, file[0], re.IGNORECASE)) for words in ("relation|edge|link|matri", "contact")]


def _in_place_of_their_likes(
    files: list[Content], held: list[Content], options: dict[str, Any], mapping: str | None
) -> list[Content]:
    """A lone file that is like none of them takes any place in which it can be read."""
    places = [next((place for place, other in enumerate(held) if _alike(one, other)), None) for one in files]
    if None not in places and len(set(places)) == len(files):
        return [files[places.index(place)] if place in places else other for place, other in enumerate(held)]
    trials = [[*held[:place], *files, *held[place + 1 :]] for place in range(len(held))] if len(files) == 1 else []
    for trial in trials:
        if attempted(lambda: read_contents(trial, options, mapping))[0] is not None:  # noqa: B023
            return trial
    return files


def decide(day: Day, fields: Fields) -> Change:
    """Adds the files that are on offer, lets them replace those in use, or cancels them."""
    if day.offer is None or day.inputs is None or fields.text("offer") != offer_key(day.offer.inputs.opening):
        raise AfegError("Those files have been dealt with somewhere else. Check under Files.")
    new, old, choice = (
        day.offer.inputs.opening,
        day.inputs.opening,
        fields.choice("choice", ("add", "replace", "cancel")),
    )
    if choice == "cancel":
        kept: list[Opening | Addition] = [
            *(o for o in facts_of(day.history, Opening) if not o.offered),
            *facts_of(day.history, Addition),
        ]
        unwanted = set(new.digests).difference(*(other.digests for other in kept))
        return Change((old,), "Cancelled. Nothing has changed.", unwanted=tuple(unwanted), exclusive=True)
    if choice == "replace" and day.offer.replacing:
        return Change(tuple(replacing(day, new)), "The new files are in use.", exclusive=True)
    if choice == "add" and day.offer.addition:
        return Change((day.offer.addition[0], old), "Saved: the new rows are added.", exclusive=True)
    raise AfegError(MALFORMED)


def offer_key(opening: Opening) -> str:
    return digest_of(ascii(opening).encode())[:16]


def replacing(day: Day, opening: Opening) -> list[Fact]:
    """What was added to the old files goes with them."""
    undone = [Undo(event.number) for event in day.events if isinstance(event.fact, Addition)]
    return [*undone, replace(opening, offered=False)]


def earlier_opening(day: Day) -> Opening | None:
    """The last that was in use with other files."""
    *earlier, present = [o for o in facts_of(day.events, Opening) if not o.offered] or [Opening()]
    return next((o for o in reversed(earlier) if o.digests != present.digests and (o.digests or not o.files)), None)


def go_back(day: Day, fields: Fields) -> Change:
    """Its copies are used from then on, or the disk would bring the later version straight back."""
    earlier = earlier_opening(day)
    return Change((replace(earlier, files=list(map(base_name, earlier.files)), watched=False),) if earlier else ())


def answer(day: Day, fields: Fields) -> Change:
    """Settles the questions that the newest files raise."""
    inputs = _newest(day)
    return Change((replace(inputs.opening, options=answered_options(inputs.problem, inputs.opening.options, fields)),))


def forget_choices(day: Day, fields: Fields) -> Change:
    return Change((replace(_newest(day).opening, options={}, mapping=None),))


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
    if ignored := _newest(day).opening.options.get("ignore"):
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
    if (chosen := _newest(day).opening.options.get("covariates")) is not None:
        changes["covariates"] = [name for name in chosen if name not in more]
    return _with_options(day, changes)


def _newest(day: Day) -> Inputs:
    if day.inputs is None:
        raise AfegError("No files are open. Open them first.")
    return day.offer.inputs if day.offer else day.inputs


def _with_options(day: Day, changes: dict[str, Any]) -> Change:
    if day.offer:
        raise AfegError("New files are waiting. Add them, use them or cancel them first, under Files.")
    opening = _newest(day).opening
    return Change((replace(opening, options=opening.options | changes),))
