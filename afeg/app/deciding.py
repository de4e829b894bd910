"""Settles the files that are on offer, and offers the earlier ones again."""

from dataclasses import replace

from afeg.app.comparing import Admission, comparison_of, offer_key
from afeg.app.day import Day
from afeg.app.fields import MALFORMED, Change, Fields
from afeg.app.opening import mapping_of
from afeg.campaign.events import Addition, Fact, Opening, Undo, additions_of, facts_of, standing
from afeg.campaign.sources import base_name
from runtime.errors import AfegError
from runtime.wording import counted


def decide(day: Day, fields: Fields) -> Change:
    """Adds the files that are on offer, lets them replace those in use, or cancels them."""
    if day.offer is None or day.inputs is None or fields.text("offer") != offer_key(day):
        raise AfegError("Nothing was saved, since what those files would do has changed. Check it again under Files.")
    choice, old = fields.choice("choice", ("add", "replace", "cancel")), day.inputs.opening
    if choice == "cancel":
        kept: list[Opening | Addition] = [
            *(o for o in facts_of(day.history, Opening) if not o.offered),
            *facts_of(day.history, Addition),
        ]
        unwanted = set(day.offer.inputs.opening.digests).difference(*(other.digests for other in kept))
        return Change((old,), "Cancelled. Nothing has changed.", unwanted=tuple(unwanted), exclusive=True)
    if (comparison := comparison_of(day)) is None:
        raise AfegError(MALFORMED)
    admission = comparison.admission(fields.part("rows") if "rows" in fields else None)
    left_out = f" {counted(len(admission.left_out), 'row was', 'rows were')} left out." * bool(admission.left_out)
    if choice == "replace" and day.offer.replacing:
        kept_people = counted(len(admission.kept), "person stays", "people stay")
        message = f"The new files are in use.{left_out}" + f" {kept_people} as before." * bool(admission.kept)
        return Change(tuple(_replacing(day, admission)), message, exclusive=True)
    if choice == "add" and (addition := day.offer.addition):
        addition = replace(addition, renamed=addition.renamed | admission.renamed, left_out=admission.left_out)
        return Change((addition, old, *admission.facts), f"Saved: the new rows are added.{left_out}", exclusive=True)
    raise AfegError(MALFORMED)


def taken_unasked(day: Day) -> list[Fact]:
    """A new version of the files on the disk that loses nothing, and confuses nobody, replaces the last at once."""
    comparison = comparison_of(day)
    return _replacing(day, comparison.admission(None)) if comparison and comparison.is_routine else []


def _replacing(day: Day, admission: Admission) -> list[Fact]:
    """What was added to the old files goes with them, but for the rows of those who are to stay as they are."""
    assert day.offer is not None
    assert day.inputs is not None
    new, old = day.offer.inputs.opening, day.inputs.opening
    present = {event.number: event.fact for event in day.events if isinstance(event.fact, Addition)}
    facts: list[Fact] = [Undo(number) for number in present if number not in new.additions]
    brought = zip(new.additions, day.offer.inputs.additions, strict=True)
    facts += [_without(addition, admission.left_out) for number, addition in brought if number not in present]
    names = [base_name(name) for name in old.files]
    earlier = [Addition(names, old.digests, old.options, mapping_of(day), old.renamed, old.left_out)]
    earlier += [addition for number, addition in present.items() if number not in new.additions]
    for source in earlier:
        if only := [person for person in admission.kept if source.only is None or person in source.only]:
            facts.append(replace(source, only=only))
    renamed, left_out = new.renamed | admission.renamed, [*new.left_out, *admission.left_out]
    listed = set() if day.offer.inputs.survey is None else set(day.offer.inputs.survey.ids.tolist())
    left_out += [person for person in admission.kept if person in listed and person not in left_out]
    return [*facts, replace(new, offered=False, additions=[], renamed=renamed, left_out=left_out), *admission.facts]


def _without(addition: Addition, people: list[str]) -> Addition:
    return replace(addition, left_out=[*addition.left_out, *people])


def earlier_opening(day: Day) -> Opening | None:
    """The last that was in use with other files, with the rows that had been added to them, and those added since."""
    accepted = [
        (event, event.fact) for event in day.events if isinstance(event.fact, Opening) and not event.fact.offered
    ]
    for (_, opening), (successor, _) in zip(accepted[-2::-1], accepted[::-1], strict=False):
        if opening.digests != accepted[-1][1].digests and (opening.digests or not opening.files):
            then = standing([event for event in day.history if event.number < successor.first])
            since = [event for event in day.events if isinstance(event.fact, Addition) and event.fact.only is None]
            numbers = [event.number for event in then if isinstance(event.fact, Addition)]
            return replace(opening, additions=list(dict.fromkeys(numbers + [event.number for event in since])))
    return None


def go_back(day: Day, fields: Fields) -> Change:
    """Offers the earlier files. Their copies are used, or the disk would bring the later version straight back."""
    if (earlier := earlier_opening(day)) is None:
        return Change(())
    earlier = replace(earlier, files=list(map(base_name, earlier.files)), watched=False)
    if day.ready:
        return Change((replace(earlier, offered=True),))
    present = {event.number for event in day.events}  # with no readable files, there is nothing to compare or to lose
    undone = additions_of([number for number in earlier.additions if number not in present], day.history)
    return Change((*undone, replace(earlier, additions=[])), exclusive=True)
