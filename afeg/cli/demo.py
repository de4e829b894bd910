"""demo: the whole job on a simulated survey, and on a simulated tracing campaign."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from afeg.cli.options import BackendName, Json, Seed, option
from afeg.cli.terminal import say, say_doubts, say_json, say_table
from runtime.errors import AfegError
from runtime.storage import make_folder, write_together

if TYPE_CHECKING:
    from afeg.evaluation.outcome import Evaluation
    from afeg.survey.survey import Survey
    from afeg.worklist.worklist import Worklist

NOTICE = "This survey is simulated. It describes no real people."
ROWS_SHOWN = 2


class Job(NamedTuple):
    """What the commands make of one simulated data set."""

    worklist: "Worklist"
    evaluation: "Evaluation"
    folder: Path
    outputs: dict[Path, bytes]


def demo_command(
    *,
    output: Annotated[Path, option("The folder for its files.", None, "--output", "-o", metavar="DIR")] = Path(
        "afeg-demo"
    ),
    seed: Seed = 0,
    backend: BackendName = "auto",
    as_json: Json = False,
) -> None:
    """Do the whole job on a simulated survey and on simulated tracing, and leave their files to try things on."""
    from afeg.simulated.surveys import demo_survey, demo_tracing
    from runtime.execution import side_by_side

    files = _tables(demo_survey(seed), output) | _tables(demo_tracing(seed), output / "tracing")
    files |= _week(seed, output / "week")
    for path, content in files.items():
        if path.is_file() and path.read_bytes() != content:
            raise AfegError(f"{path} holds other data, which the demo would overwrite. Choose another folder with -o.")
    tracing, survey = side_by_side(  # the longer job stays here, since the other must first start its process
        partial(_job, demo_tracing, output / "tracing", seed, backend),
        partial(_job, demo_survey, output, seed, backend),
    )
    make_folder(tracing.folder)
    make_folder(output / "week")
    write_together(files | survey.outputs | tracing.outputs)
    if as_json:
        say_json({"simulated": True, "notice": NOTICE, **_as_json(survey), "tracing": _as_json(tracing)})
        return
    _show(f"A survey. {NOTICE}", survey)
    _show("Contact tracing. This campaign is simulated too.", tracing)
    say(f"To practise on: the survey in {output}, tracing in {tracing.folder}, and with dates in {output / 'week'}.")
    say(f"Open the report: {output / 'report.html'}")


def _tables(survey: "Survey", folder: Path) -> dict[Path, bytes]:
    import pandas as pd

    from afeg.reports.spreadsheets import csv_bytes

    people = survey.attributes.astype({"age": int})
    people.insert(0, "id", survey.ids)
    people.insert(1, "status", [("negative", "positive", "")[result] for result in survey.results])
    traced = survey.design == "traced"
    contacts = pd.DataFrame(survey.ids[survey.namings if traced else survey.contacts], columns=["source", "target"])
    contacts = contacts.join(survey.naming_attributes) if traced else contacts
    return {folder / "people.csv": csv_bytes(people), folder / "contacts.csv": csv_bytes(contacts)}


def _week(seed: int, folder: Path) -> dict[Path, bytes]:
    from afeg.cli.dated_demo import dated_tracing
    from afeg.reports.spreadsheets import csv_bytes

    return {folder / f"{name}.csv": csv_bytes(table) for name, table in dated_tracing(seed)._asdict().items()}


def _job(make: Callable[..., "Survey"], folder: Path, seed: int, backend: str) -> Job:
    from afeg.evaluation.evaluate import evaluate
    from afeg.reports.pages import report_bytes
    from afeg.reports.spreadsheets import worklist_bytes
    from afeg.worklist.listing import recommend

    worklist = recommend(make(seed), top=10, backend=backend)
    evaluation = evaluate(make(seed, 1), splits=1, backend=backend)
    outputs = {
        folder / "model.json": worklist.model.to_json().encode(),
        folder / "worklist.csv": worklist_bytes(worklist, ".csv"),
        folder / "fit.html": report_bytes(worklist.model, worklist.survey),
        folder / "evaluation.html": report_bytes(evaluation),
        folder / "report.html": report_bytes(worklist),
    }
    return Job(worklist, evaluation, folder, outputs)


def _as_json(job: Job) -> dict[str, Any]:
    from afeg.cli.views.model import fit_json

    return job.worklist.to_dict() | {
        "survey": job.worklist.survey.counts,
        "fit": fit_json(job.worklist.model),
        "evaluation": job.evaluation.to_dict(),
        "report": str(job.folder / "report.html"),
    }


def _show(title: str, job: Job) -> None:
    """The gist of each command's answer. The reports have the rest."""
    from afeg.reports.models import fit_finding
    from afeg.reports.tables import TextTable, entry_chance

    say(title, "bold reverse")
    say_doubts(job.worklist.doubts)
    say(f"afeg fit: {fit_finding(job.worklist.model)}")
    say(f"afeg evaluate: {job.evaluation.finding}")
    say("afeg next:")
    rows = [[str(e.rank), e.id, entry_chance(e), e.reason] for e in job.worklist.entries[:ROWS_SHOWN]]
    say_table(TextTable(["#", "Test", "Chance", "Why"], rows, left=(1, 3)))
