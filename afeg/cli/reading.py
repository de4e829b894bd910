"""The flags that say how to read a survey's files."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from afeg.cli.options import option, split


def _reading(help: str, metavar: str = "COLUMN") -> Any:
    return option(help, "Reading the files", metavar=metavar)


@dataclass(frozen=True)
class ReadingFlags:
    id: Annotated[str | None, _reading("Each person's id.")] = None
    status: Annotated[str | None, _reading('The test result, blank if untested. Or "none", or "all-positive".')] = None
    source: Annotated[str | None, _reading("One end of a contact: the one who named, if anyone did.")] = None
    target: Annotated[str | None, _reading("The other end.")] = None
    covariates: Annotated[list[str] | None, _reading('The columns to fit on, or "none".', "A,B")] = None
    ignore: Annotated[list[str] | None, _reading("Columns not to fit on.", "A,B")] = None
    categorical: Annotated[list[str] | None, _reading("Columns whose numbers are codes.", "A,B")] = None
    group: Annotated[list[str] | None, _reading("People with the same household or venue are all in contact.")] = None
    recruiter: Annotated[str | None, _reading("The id of each person's recruiter.")] = None
    positive: Annotated[list[str] | None, _reading("More results that mean positive.", "A,B")] = None
    negative: Annotated[list[str] | None, _reading("More that mean negative.", "A,B")] = None
    untested: Annotated[list[str] | None, _reading("More that mean no result.", "A,B")] = None
    declined: Annotated[list[str] | None, _reading("More that mean the person refused.", "A,B")] = None
    people_sheet: Annotated[str | None, _reading("The workbook's sheet of people.", "NAME")] = None
    contacts_sheet: Annotated[str | None, _reading("Its sheet of contacts.", "NAME")] = None
    encoding: Annotated[str | None, _reading("Of text that is not UTF-8, such as cp1251.", "NAME")] = None
    decimal: Annotated[str | None, _reading('The decimal mark, "." or ",", where it is unclear.', "MARK")] = None
    design: Annotated[
        str | None, _reading("auto; survey; or traced, if only positives were asked for contacts.", "NAME")
    ] = None
    contact_covariates: Annotated[
        list[str] | None, _reading('The columns of CONTACTS to fit on, or "none".', "A,B")
    ] = None
    several_tests: Annotated[
        str | None, _reading("Which of a person's tests counts: any positive one, the latest, or the first.", "RULE")
    ] = None
    disease: Annotated[str | None, _reading('The one to read, where the files hold several, or "all".', "NAME")] = None
    missing: Annotated[list[str] | None, _reading('Codes for an unknown covariate, such as 99, or "none".', "A,B")] = (
        None
    )
    show: Annotated[list[str] | None, _reading("Columns to show beside each id, and never fit on.", "A,B")] = None
    interviewed: Annotated[str | None, _reading("Who has been asked for their contacts: yes, or a date.")] = None
    onset: Annotated[str | None, _reading('The day on which symptoms began, or "none".')] = None
    test_date: Annotated[str | None, _reading('The day of the test, or "none".')] = None
    exposure_date: Annotated[str | None, _reading('The last day of contact, or "none".')] = None
    date_order: Annotated[str | None, _reading("day-first or month-first, where it is unclear.", "ORDER")] = None
    today: Annotated[str | None, _reading("The day of the decision. By default the clock's.", "DATE")] = None
    index_case: Annotated[
        str | None, _reading("Marks the case through whom each group was enrolled.", "COLUMN[=VALUE]")
    ] = None
    mapping: Annotated[Path | None, _reading("Read by a mapping that inspect saved.", "FILE.toml")] = None
    answer: Annotated[
        list[str] | None, _reading("Settles a question that has no flag of its own.", "QUESTION=ANSWER")
    ] = None
    results: Annotated[
        Path | None,
        _reading("Dated results laid over PEOPLE: a table of id, status and time, or a campaign file.", "FILE"),
    ] = None

    def keywords(self) -> dict[str, Any]:
        given = {name: value for name, value in asdict(self).items() if value is not None and name != "results"}
        for name in given.keys() & {
            "covariates",
            "contact_covariates",
            "ignore",
            "categorical",
            "group",
            "missing",
            "show",
        }:
            given[name] = [part for value in given[name] for part in split(value, str, f"--{name}")]
        for name in given.keys() & {
            "positive",
            "negative",
            "untested",
            "declined",
        }:  # a result may hold a comma
            given[name] = [part for value in given[name] for part in ([value] if ", " in value else value.split(","))]
        return given | {
            name: [] for name in ("covariates", "contact_covariates", "missing") if given.get(name) == ["none"]
        }
