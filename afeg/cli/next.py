"""next: whom to test now."""

import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from afeg.cli.files import check_outputs, survey_and_model, write_outputs
from afeg.cli.modelling import Fitting, GivenModel, aiming_at
from afeg.cli.options import (
    Campaign,
    Files,
    Json,
    Report,
    Seed,
    TargetError,
    flag,
    option,
)
from afeg.cli.reading import ReadingFlags
from afeg.cli.terminal import say_json, tell, tell_notes
from runtime.errors import FitWarning
from runtime.memory import give_back


def next_command(
    files: Files,
    *,
    top: Annotated[int | None, option("How many to list: 20, or the batch.", metavar="N")] = None,
    output: Annotated[
        Path | None, option("Write the list as .csv or .xlsx.", None, "--output", "-o", metavar="FILE")
    ] = None,
    report: Report = None,
    policy: Annotated[str, option("replan, gittins, greedy, random, optimal or dqn.", metavar="NAME")] = "replan",
    follow_up: Annotated[
        int | None, option("List nobody whose last exposure is longer ago.", "Dates", metavar="DAYS")
    ] = None,
    retest_after: Annotated[
        int | None, option("List a negative again once their last test is this old.", "Dates", metavar="DAYS")
    ] = None,
    disclose: Annotated[
        bool, flag("With --show: keep the reasons, which tell who named whom.", None, "--disclose")
    ] = False,
    target_error: TargetError = None,
    seed: Seed = 0,
    as_json: Json = False,
    campaign: Campaign,
    given: GivenModel,
    fitting: Fitting,
    reading: ReadingFlags,
) -> None:
    """List whom to test now, best first, with a reason for each."""
    from afeg.cli.views.worklist import show_worklist
    from afeg.problems.constraints import Constraints
    from afeg.reports.pages import report_bytes
    from afeg.reports.spreadsheets import worklist_bytes, worklist_format
    from afeg.worklist.listing import check_listing, recommend
    from learning.fit import fit
    from learning.transfer import Prior
    from policies.registry import name_of

    check_outputs([output, report], [*files, given.model, fitting.prior, reading.results])
    fitting.check_beside(given, may_guess=given.prevalence is not None)
    kind = worklist_format(output) if output else ""
    accuracy: dict[str, Any] = {"sensitivity": fitting.sensitivity, "specificity": fitting.specificity}
    constraints = Constraints(**asdict(campaign)).with_test(None, **accuracy)  # a bad flag should fail before any work
    policy = name_of(policy)
    survey, model = survey_and_model(files, reading, given, fitting)
    give_back(len(survey))
    check_listing(survey, model, constraints.with_test(model, **accuracy), follow_up, retest_after)
    with warnings.catch_warnings():  # the worklist opens with them
        warnings.simplefilter("ignore", FitWarning)
        guess: dict[str, Any] = {"prior": Prior(model, fitting.drift)} if model and fitting.drift is not None else {}
        if model is None or guess:
            model = fit(constraints.for_fitting(survey), **fitting.keywords() | guess, intervals="wald")
    backend = aiming_at(target_error, fitting.backend)
    worklist = recommend(
        survey,
        model,
        top=top,
        policy=policy,
        backend=backend,
        seed=seed,
        follow_up=follow_up,
        retest_after=retest_after,
        **accuracy,
        **asdict(campaign),
    )
    tell_notes(worklist.notes[len(worklist.doubts) :])
    for doubt in worklist.doubts if as_json or not sys.stdout.isatty() else ():  # a person may never see stdout
        tell(f"Warning: {doubt}")
    write_outputs(
        {
            output: lambda: worklist_bytes(worklist, kind, disclose),
            report: lambda: report_bytes(worklist, disclose=disclose),
        }
    )
    if as_json:
        say_json(worklist.to_dict())
    else:
        show_worklist(worklist, disclose)
