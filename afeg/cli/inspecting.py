"""inspect: what was read, and how."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from afeg.cli.files import check_outputs, read_files, write_outputs
from afeg.cli.options import Files, Json, option
from afeg.cli.reading import ReadingFlags
from afeg.cli.terminal import say, say_json, say_table
from runtime.notes import note_details
from runtime.wording import counted

if TYPE_CHECKING:
    from afeg.survey.survey import Survey


SaveMapping = Annotated[
    Path | None, option("Write every decision, and any open question, to edit or to read by.", metavar="FILE.toml")
]


def inspect_command(
    files: Files, *, as_json: Json = False, save_mapping: SaveMapping = None, reading: ReadingFlags
) -> None:
    """Say what was read, how each column was understood and why, and the network's shape."""
    from afeg.reading.unclear import UnclearError

    check_outputs([save_mapping], [*files, reading.results, reading.mapping])
    try:
        survey = read_files(files, reading)
    except UnclearError as error:
        if error.mapping is not None:
            text = error.mapping.to_toml(error.questions)
            write_outputs({save_mapping: text.encode})
        raise
    write_outputs({save_mapping: lambda: survey.mapping.to_toml().encode()})
    if as_json:
        say_json(
            survey.counts
            | {
                "pending": int(survey.awaited.sum()),
                "design": survey.design,
                "covariates": survey.covariate_names,
                "contact_covariates": survey.contact_covariate_names,
                "columns": [asdict(column) for column in survey.readings],
                "tables": [asdict(account) for account in survey.accounts],
                "index_cases": 0 if survey.index_cases is None else int(survey.index_cases.sum()),
                "entered_twice": survey.entered_twice,
                "notes": _notes(survey),
                "note_details": note_details(_notes(survey)),
            }
        )
    else:
        show_survey(survey)


def show_counts(survey: "Survey") -> None:
    counts = {name: f"{count:,}" for name, count in survey.counts.items()}
    reasons = {"declined": survey.counts["declined"], "awaiting a result": int(survey.awaited.sum())}
    why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
    counts["people"] = counted(len(survey), "person", "people")
    counts["contacts"] = counted(len(survey.contacts), "contact")
    text = "{people}, {contacts}: {positive} positive, {negative} negative, {untested} untested"
    say(text.format(**counts) + (f" ({why})." if why else "."))


def show_survey(survey: "Survey") -> None:
    from afeg.reports.tables import TextTable
    from afeg.survey.design import MEANINGS

    show_counts(survey)
    say(
        "Components: {components:,}, the largest of {largest_component:,} people. Independent cycles: {cycles:,}. "
        "Without contacts: {isolated:,}. Most contacts: {most_contacts:,}.".format(**survey.counts)
    )
    reason = survey.mapping and survey.mapping.design == survey.design and survey.mapping.reasons.get("design")
    say(MEANINGS[survey.design] + (f" Why: {reason}." if reason else ""))
    for account in survey.accounts:
        rows = [[r.column, r.role, r.detail, r.reason] for r in survey.readings if r.file == account.file]
        left_out = "".join(f", {count:,} {why} left out" for why, count in account.left_out.items())
        say()
        say(account.file, "bold")
        rows_used = f"Of {counted(account.rows, 'row')}, {account.used:,} used{left_out}."
        say(f"Holds {account.holds}: {account.reason}. {rows_used}")
        if rows:
            say_table(TextTable(["Column", "Read as", "Detail", "Why"], rows, left=(0, 1, 2, 3)))
    for note in _notes(survey):
        say(f"Note: {note}")


def _notes(survey: "Survey") -> list[str]:
    from afeg.survey.design import leak_notes

    return [*survey.notes, *leak_notes(survey)]
