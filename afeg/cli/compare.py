"""compare: which of several saved models the data favour."""

from pathlib import Path
from typing import Annotated

from afeg.cli.files import load_survey
from afeg.cli.options import BackendName, Files, Json, option
from afeg.cli.reading import ReadingFlags
from afeg.cli.terminal import say, say_json, say_table
from runtime.errors import AfegError


def compare_command(
    files: Files,
    *,
    model: Annotated[
        list[Path] | None, option("A model that `afeg fit` saved from these files. Give two or more.", metavar="FILE")
    ] = None,
    backend: BackendName = "auto",
    as_json: Json = False,
    reading: ReadingFlags,
) -> None:
    """Compare saved models of the same people, by log-likelihood, AIC and BIC."""
    from afeg.analysis.comparison import compare
    from afeg.reports.analyses import comparison_finding, comparison_table
    from learning.models.autologistic.model import Model
    from runtime.notes import note_details

    paths = list(dict.fromkeys(model or ()))
    if len(paths) < 2:
        raise AfegError("Give two or more different models, each after its own --model. Save them with afeg fit -o.")
    models = {str(path): Model.load(path) for path in paths}
    survey = load_survey(files, reading, model=max(models.values(), key=lambda own: len(own.table())))
    table = compare(survey, models, backend=backend)
    if as_json:
        notes = (*survey.notes, *table.attrs["notes"])
        say_json(
            {"models": table.reset_index().to_dict("records"), "notes": notes, "note_details": note_details(notes)}
        )
    else:
        say(comparison_finding(table), "bold")
        say_table(comparison_table(table))
        say("Lower is better. A penalised fit counts its effective parameters.")
