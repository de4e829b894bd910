"""reproduce: the experiments."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from afeg.cli.files import check_outputs, load_survey
from afeg.cli.modelling import Fitting, penalty_of
from afeg.cli.options import BackendName, ItemT, Json, Running, Seed, flag, option, split
from afeg.cli.reading import ReadingFlags
from afeg.cli.terminal import say, say_json, say_table, tell, tell_notes
from afeg.cli.warm_up import compile_inference
from runtime.errors import AfegError
from runtime.notes import note_details

DESIGN = "The design (by default, the paper's)"


def reproduce_command(
    experiment: Annotated[
        str, typer.Argument(metavar="trees|loops|surveys|noise|robustness|naming", help="Which experiment.")
    ],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PEOPLE [CONTACTS]]", help="For surveys, noise and robustness: your own data.", readable=False
        ),
    ] = None,
    *,
    output: Annotated[
        Path, option("The folder for results. Run again to resume.", None, "--output", "-o", metavar="DIR")
    ] = Path("results"),
    policies: Annotated[
        str | None, option("By default, all that suit the experiment. One may be refitting.", metavar="A,B")
    ] = None,
    quick: Annotated[bool, flag("A small version, in about a minute.", None, "--quick")] = False,
    icpsr: Annotated[Path | None, option("Your own download of ICPSR study 22140.", metavar="DIR")] = None,
    name: Annotated[str, option("What to call your survey in tables and figures.", metavar="TEXT")] = "Your survey",
    seed: Seed = 0,
    backend: BackendName = "auto",
    as_json: Json = False,
    sizes: Annotated[
        str | None, option("Numbers of nodes. A survey is subsampled to about these.", DESIGN, metavar="N,N")
    ] = None,
    full: Annotated[bool, flag("Use whole surveys, with no subsampling.", DESIGN, "--full")] = False,
    discounts: Annotated[str | None, option("Discounts.", DESIGN, metavar="D,D")] = None,
    instances: Annotated[
        int | None, option("Random trees, noisy models or damaged surveys in each setting.", DESIGN, metavar="N")
    ] = None,
    runs: Annotated[int | None, option("Simulated runs on each.", DESIGN, metavar="N")] = None,
    extra_edges: Annotated[str | None, option("For loops.", DESIGN, metavar="N,N")] = None,
    eps: Annotated[str | None, option("For noise.", DESIGN, metavar="E,E")] = None,
    faults: Annotated[
        str | None,
        option(
            "For robustness: missing-contacts, false-contacts, test-accuracy, small-survey, shifted-prevalence.",
            DESIGN,
            metavar="A,B",
        ),
    ] = None,
    levels: Annotated[
        str | None, option("For robustness, how bad. For naming, how unlike.", DESIGN, metavar="S,S")
    ] = None,
    budgets: Annotated[str | None, option("For naming: numbers of test kits.", DESIGN, metavar="N,N")] = None,
    penalty: Annotated[
        str | None,
        option('Of the fits: 0 for the paper\'s own model, and else "auto".', DESIGN, metavar="STRENGTH"),
    ] = None,
    formula: Annotated[
        str | None,
        option("For surveys, noise and robustness: study a model with these terms.", DESIGN, metavar="TERMS"),
    ] = None,
    contact_formula: Annotated[
        str | None, option("With --formula: the contacts' terms.", DESIGN, metavar="TERMS")
    ] = None,
    running: Running,
    reading: ReadingFlags,
) -> None:
    """Run one of the paper's experiments, or a study of bad data or of lists not yet named."""
    from afeg.experiments.reproduce import output_names, reproduce
    from afeg.experiments.summaries import notes_on, summaries_of
    from afeg.reading.icpsr import DISEASES, read_icpsr
    from runtime.execution import executor_for

    if (files and icpsr) or (full and sizes):
        raise AfegError("Give a survey or --icpsr, and --sizes or --full, but not both of a pair.")
    spec = Fitting(formula=formula, contact_formula=contact_formula).keywords().get("spec")
    if output.is_dir():
        check_outputs([output / file for file in output_names(experiment)], files or [])
    surveys = {name: load_survey(files, reading)} if files else None
    if icpsr:
        surveys = {
            disease: read_icpsr(icpsr, disease) for disease in (["HIV"] if experiment != "surveys" else DISEASES)
        }
        tell_notes(f"{disease}: {note}" for disease, survey in surveys.items() for note in survey.notes)
    compile_inference()
    with executor_for(running.workers, running.scheduler) as executor:
        result = reproduce(
            experiment,
            output,
            policies=_given(policies, str, "--policies"),
            surveys=surveys,
            quick=quick,
            backend=backend,
            executor=executor,
            sizes=[0] if full else _given(sizes, int, "--sizes"),
            discounts=_given(discounts, float, "--discounts"),
            instances=instances,
            runs=runs,
            extra_edges=_given(extra_edges, int, "--extra-edges"),
            eps=_given(eps, float, "--eps"),
            faults=_given(faults, str, "--faults"),
            levels=_given(levels, float, "--levels"),
            budgets=_given(budgets, int, "--budgets"),
            seed=seed,
            spec=spec,
            penalty=None if penalty is None else penalty_of(penalty),
        )
    tell(f"Wrote {', '.join(result.record['files'])} in {output}")
    notes = list(notes_on(result))
    tell_notes(notes)
    if as_json:
        told = {"notes": notes, "note_details": note_details(notes)}
        say_json({"experiment": experiment, "rows": result.rows.to_dict("records"), **result.record, **told})
        return
    for heading, table in summaries_of(result):
        say(heading, "bold")
        say_table(table)


def _given(text: str | None, convert: Callable[[str], ItemT], flag: str) -> list[ItemT] | None:
    return None if text is None else split(text, convert, flag)
