"""fit: the model and its effects."""

from pathlib import Path
from typing import Annotated

from afeg.cli.files import check_outputs, load_survey, write_outputs
from afeg.cli.modelling import Fitting, GivenModel
from afeg.cli.options import (
    Files,
    Json,
    Report,
    option,
)
from afeg.cli.reading import ReadingFlags
from afeg.cli.terminal import say_json
from runtime.notes import note_details


def fit_command(
    files: Files,
    *,
    output: Annotated[Path | None, option("Save the model.", None, "--output", "-o", metavar="FILE.json")] = None,
    report: Report = None,
    as_json: Json = False,
    fitting: Fitting,
    reading: ReadingFlags,
) -> None:
    """Fit the model, and show each effect as an odds ratio."""
    from afeg.cli.views.model import fit_json, show_model
    from afeg.reports.pages import report_bytes
    from learning.fit import fit

    check_outputs([output, report], [*files, fitting.prior, reading.results])
    fitting.check_beside(GivenModel())
    survey = load_survey(files, reading, **fitting.for_reading())
    model = fit(survey, **fitting.keywords())
    write_outputs({output: lambda: model.to_json().encode(), report: lambda: report_bytes(model, survey)})
    if as_json:
        details = note_details([*(model.summary.warnings if model.summary else ()), *survey.notes])
        say_json(fit_json(model) | {"notes": survey.notes, "note_details": details})
    else:
        show_model(model)
