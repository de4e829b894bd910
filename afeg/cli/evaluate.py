"""evaluate: policies compared on results that the model has not seen."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from afeg.cli.files import check_outputs, survey_and_model, write_outputs
from afeg.cli.modelling import Fitting, GivenModel, aiming_at
from afeg.cli.options import (
    Campaign,
    Files,
    Json,
    Report,
    Running,
    Seed,
    TargetError,
    flag,
    option,
    split,
)
from afeg.cli.reading import ReadingFlags
from afeg.cli.terminal import say_json
from afeg.cli.warm_up import compile_inference
from runtime.errors import AfegError


def evaluate_command(
    files: Files,
    *,
    policies: Annotated[
        str, option("The policies to compare. There is also refitting.", metavar="A,B")
    ] = "random,greedy,gittins,replan",
    simulate: Annotated[bool, flag("Play draws from the model, not the real results.", None, "--simulate")] = False,
    folds: Annotated[int, option("Folds of whole components to hold out.", metavar="N")] = 5,
    splits: Annotated[int, option("How many times to split into folds.", metavar="N")] = 3,
    runs: Annotated[int, option("With --simulate, how many draws.", metavar="N")] = 200,
    plot: Annotated[
        Path | None,
        option("Plot positives found, as .png, .svg or .pdf.", None, "--plot", "--output", "-o", metavar="FILE"),
    ] = None,
    report: Report = None,
    target_error: TargetError = None,
    seed: Seed = 0,
    as_json: Json = False,
    campaign: Campaign,
    given: GivenModel,
    fitting: Fitting,
    running: Running,
    reading: ReadingFlags,
) -> None:
    """Compare policies on real results that the model has not seen."""
    from afeg.cli.views.evaluation import show_evaluation
    from afeg.evaluation.evaluate import evaluate
    from afeg.reports.figures import figure_bytes, plot_found
    from afeg.reports.pages import report_bytes
    from runtime.execution import executor_for

    check_outputs([plot, report], [*files, given.model, fitting.prior, reading.results])
    fitting.check_beside(given)
    kind = plot.suffix.lower()[1:] if plot else "png"
    if kind not in ("png", "svg", "pdf"):
        raise AfegError(f"Cannot tell what to draw in {plot}. End its name with .png, .svg or .pdf.")
    survey, model = survey_and_model(files, reading, given, fitting)
    compile_inference()
    with executor_for(running.workers, running.scheduler) as executor:
        evaluation = evaluate(
            survey,
            split(policies, str, "--policies"),
            model=model,
            simulate=simulate,
            folds=folds,
            splits=splits,
            runs=runs,
            seed=seed,
            executor=executor,
            **fitting.keywords() | {"backend": aiming_at(target_error, fitting.backend)},
            **asdict(campaign),
        )
    write_outputs({plot: lambda: figure_bytes(plot_found(evaluation), kind), report: lambda: report_bytes(evaluation)})
    if as_json:
        say_json(evaluation.to_dict())
    else:
        show_evaluation(evaluation)
