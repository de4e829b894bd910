"""fit: the model and its effects."""

from pathlib import Path
from typing import Annotated

from afeg.cli.files import check_outputs, load_survey, write_outputs
from afeg.cli.modelling import Fitting
from afeg.cli.options import (
    Files,
    Json,
    Report,
    option,
)
from afeg.cli.reading import Reading
from afeg.cli.terminal import say_json


def fit_command(
    files: Files,
    *,
    output: Annotated[Path | None, option("Save the model.", None, "--output", "-o", metavar="FILE.json")] = None,
    report: Report = None,
    as_json: Json = False,
    fitting: Fitting,
    reading: Reading,
) -> None:
    """Fit the model, and show each effect as an odds ratio."""
    from afeg.cli.views.model import fit_json, show_model
    from afeg.reports.pages import report_bytes
    from learning.fit import fit

    check_outputs([output, report], [*files, reading.results])
    keywords = fitting.keywords()
    survey = load_survey(files, reading, model=keywords.get("spec"))
    model = fit(survey, **keywords)
    write_outputs({output: lambda: model.to_json().encode(), report: lambda: report_bytes(model, survey)})
    if as_json:
        say_json(fit_json(model) | {"notes": survey.notes})
    else:
        show_model(model)
