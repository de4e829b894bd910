"""How each column was read, and why, for ``afeg inspect``."""

from afeg.reading.applying.results import ResultsRead
from afeg.reading.applying.survey import Found
from afeg.reading.cells.columns import Typed
from afeg.reading.mapping import Column, Holds, Mapping, Use
from afeg.reading.mapping.decisions import COVARIATES, RESULTS, SOURCE, TARGET
from afeg.survey.survey import ColumnReading, Survey
from runtime.wording import counted, listed

PLAIN = {
    Use.GROUP: ("contacts", "people with equal values are all in contact"),
    Use.RECRUITER: ("contacts", "who named, recruited or infected each person"),
    Use.COUPON_BROUGHT: ("contacts", "the coupon that they brought"),
    Use.COUPON_GIVEN: ("contacts", "a coupon that they were given"),
    Use.INDEX_CASE: ("index case", "it marks the case through whom each group was enrolled"),
    Use.INTERVIEWED: ("interviewed", "who has been asked for their contacts"),
    Use.TESTED_FOR: ("unused", "the disease that was tested for"),
    Use.DISEASE: ("unused", "the disease that each row is about"),
}
WHOSE = {SOURCE: "the one who named", TARGET: "the person named"}


def readings_of(
    survey: Survey,
    found: Found,
    results: ResultsRead,
    columns: tuple[dict[str, Typed], dict[str, Typed]],
    mapping: Mapping,
) -> tuple[ColumnReading, ...]:
    people = {origin: name for name, origins in found.own.origins.items() for origin in origins}
    contacts = {origin: name for name, origins in found.of_contacts.origins.items() for origin in origins}
    listed_in = {own.part.place: own for own in found.people.rows}

    def read(place: int, heading: str, column: Column) -> tuple[str, str]:
        name = people.get((place, heading))
        if column.use is Use.ID and column.of:
            return "contacts", f"one end of a contact: {WHOSE[column.of]}" + _scope(column)
        if column.use is Use.ID:
            count = listed_in[place].count if place in listed_in else None
            return "id", (counted(count, "person", "people") if count is not None else "no people") + _scope(column)
        if column.use in RESULTS:
            return "status", results.details.get((place, heading), "")
        if name is not None and name not in survey.attributes:
            return "shown", "beside each id, and never a covariate"
        if column.use in PLAIN:
            return PLAIN[column.use][0], PLAIN[column.use][1] + _scope(column)
        if column.use in COVARIATES and name is not None:
            detail = columns[0][name].detail
            return "covariate", f'"{name}" of {WHOSE[column.of]}: {detail}' if column.of else detail
        if column.use in COVARIATES and (place, heading) in contacts:
            return "contact covariate", columns[1][contacts[place, heading]].detail
        return "unused", column.why or "as the mapping says"

    readings = []
    for place, plan in enumerate(mapping.tables):
        for heading, column in plan.columns.items() if plan.holds is not Holds.NOTHING else ():
            role, detail = read(place, heading, column)
            reason = "" if role == "unused" else column.why or "as the mapping says"
            readings.append(ColumnReading(plan.name, heading, role, detail, reason))
    return tuple(readings)


def _scope(column: Column) -> str:
    return (f", within {listed(column.within)}" if column.within else "") + f', series "{column.series}"' * bool(
        column.series
    )
