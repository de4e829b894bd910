"""A command's inputs and outputs. Outputs are checked before any work, and written together after it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afeg.cli.modelling import Fitting, GivenModel
from afeg.cli.reading import ReadingFlags
from afeg.cli.terminal import tell, tell_notes
from runtime.drafts import require_unprotected
from runtime.errors import AfegError
from runtime.storage import write_together

if TYPE_CHECKING:
    from afeg.survey.survey import Survey
    from learning.models.base import NetworkModel


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    taken = {path: "an input" for path in inputs if path}
    for path in filter(None, outputs):
        for other, role in taken.items():
            if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
                raise AfegError(
                    f"{path} is also {role} of this command, and would be overwritten. Choose another name."
                )
        folder = path.resolve().parent
        if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise AfegError(
                f"Cannot write {path}: it is a folder, or its folder is missing or read-only. Choose another."
            )
        require_unprotected(path)
        taken[path] = "another output"


def write_outputs(makers: Mapping[Path | None, Callable[[], bytes]]) -> None:
    """Writes those that were asked for: all of them, or none."""
    files = {path: make() for path, make in makers.items() if path}
    write_together(files)
    for path in files:
        tell(f"Wrote {path}")


def _read_asking(files: list[Path], keywords: dict[str, Any]) -> Survey:
    """Where nothing else shows it, the last of several files holds the contacts. Answers join the ``keywords``."""
    from afeg.cli.asking import ask, can_ask
    from afeg.reading.read import read_survey
    from afeg.reading.unclear import Choice, UnclearError, answered

    answers: list[Choice] = []
    while True:
        try:
            survey = read_survey(files[:-1] or files, files[-1] if len(files) > 1 else None, **keywords)
            break
        except UnclearError as error:
            chosen = ask(error.questions) if can_ask(error.questions) else None
            if chosen is None:
                raise
            keywords.update(answered(keywords, chosen))
            answers += chosen
    if answers:
        tell(f"To skip these questions next time, add: {' '.join(map(str, answers))}")
    return survey


def read_files(files: list[Path], reading: ReadingFlags, **defaults: Any) -> Survey:
    keywords = defaults | reading.keywords()
    survey = _read_asking(files, keywords)
    if reading.results is None:
        return survey

    from afeg.campaign.overlay import apply_results

    # The design shows in who is positive, so unless it was given, it is found again once all the results are in.
    mapping, stated = (
        survey.mapping,
        reading.design or reading.mapping or "design" in defaults or hasattr(keywords.get("model"), "design"),
    )
    design = (mapping.design if stated else None) or "auto"
    shared = ("positive", "negative", "untested", "declined", "encoding", "several_tests")
    return apply_results(
        survey,
        reading.results,
        design=design,
        today=reading.today,
        **{n: v for n in shared if (v := getattr(mapping, n))},
    )


def load_survey(files: list[Path], reading: ReadingFlags, **defaults: Any) -> Survey:
    survey = read_files(files, reading, **defaults)
    tell_notes(survey.notes)
    return survey


def check_given(given: GivenModel) -> None:
    assumed = (given.prevalence is not None, given.contact_odds is not None)
    if any(assumed) and (given.model or not all(assumed)):
        raise AfegError("Give --prevalence and --contact-odds together, such as 0.05 and 5, and without --model.")


def survey_and_model(
    files: list[Path], reading: ReadingFlags, given: GivenModel, fitting: Fitting | None = None
) -> tuple[Survey, NetworkModel | None]:
    """With the saved or assumed model, or None if one is to be fitted. Columns that it does not use cannot fail."""
    from afeg.worklist.assumed import assumed_model
    from learning.models.autologistic.model import Model

    check_given(given)
    if given.prevalence is None or given.contact_odds is None:
        model = Model.load(given.model) if given.model else None
        defaults = fitting.for_reading() if fitting and not model else {"model": model}
        return load_survey(files, reading, **defaults), model
    learns = fitting is not None and fitting.drift is not None  # the assumed model is then only the prior
    survey = (
        load_survey(files, reading) if learns else load_survey(files, reading, covariates=[], contact_covariates=[])
    )
    return survey, assumed_model(survey, given.prevalence, given.contact_odds)
