"""serve: the app."""

import threading
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from afeg.cli.files import check_given, check_outputs
from afeg.cli.modelling import Fitting, GivenModel
from afeg.cli.options import flag, option
from afeg.cli.reading import Reading
from afeg.cli.terminal import tell
from runtime.errors import AfegError
from runtime.wording import listed

if TYPE_CHECKING:
    from afeg.app.setup import Setup
    from afeg.campaign.store import CampaignFile

DEFAULT_CAMPAIGN = Path("afeg-campaign.sqlite")

OptionalFiles = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[PEOPLE [CONTACTS]]",
        help="Without them, the campaign's last files open again, or you drop some on the page.",
        readable=False,
    ),
]


def serve_command(
    files: OptionalFiles = None,
    *,
    campaign: Annotated[
        Path | None, option(f"Keeps the entries. By default {DEFAULT_CAMPAIGN}, in this folder.", metavar="FILE")
    ] = None,
    demo: Annotated[str | None, option("Open a simulated demo: survey or traced.", metavar="NAME")] = None,
    port: Annotated[int, option("By default, any that is free.", min=0, max=65535, metavar="N")] = 0,
    no_browser: Annotated[bool, flag("Only print the address.", None, "--no-browser")] = False,
    weight: Annotated[str | None, option("Scales the reward for finding each person.", metavar="COLUMN")] = None,
    given: GivenModel,
    fitting: Fitting,
    reading: Reading,
) -> None:
    """Run the campaign from a page in your browser: list, enter results, and list again."""
    import webbrowser

    from afeg.app.server import Server, listening_socket
    from afeg.campaign.store import CampaignFile

    if files and demo:
        raise AfegError("Give your own files or --demo, not both.")
    if campaign and reading.results:
        raise AfegError("The app lays one file over PEOPLE, its campaign file. Give --campaign without --results.")
    named = campaign or reading.results
    check_outputs([named or DEFAULT_CAMPAIGN], [*(files or ()), given.model])
    for path in files or ():
        if not path.is_file():
            raise AfegError(f"Cannot read {path}: there is no such file. Check its name and its folder.")
    setup = _setup(given, fitting, weight)
    with listening_socket(port) as listener:
        file = CampaignFile.open_or_create(named or DEFAULT_CAMPAIGN)
        _open(file, files or [], demo, reading, chosen=named is not None)
        server = Server(listener, file, setup)
        print(server.address, flush=True)
        tell(f"afeg is at that address, for this computer only. Entries are saved in {file.path}.")
        tell("Leave this window open. Press Ctrl+C to stop.")
        if not no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()
    tell(f"Stopped. Every entry is in {file.path}.")


def _setup(given: GivenModel, fitting: Fitting, weight: str | None) -> "Setup":
    from afeg.app.setup import Setup
    from afeg.campaign.events import Assumption
    from afeg.constraints import Constraints
    from learning.fitting import fit
    from learning.model import Model

    check_given(given)
    Constraints().with_test(None, fitting.sensitivity, fitting.specificity)  # a bad flag should fail here
    assumption = None
    if given.prevalence is not None and given.contact_odds is not None:
        Model.from_prevalence(given.prevalence, given.contact_odds)  # refuses them now, if they are out of range
        assumption = Assumption(given.prevalence, given.contact_odds)
    usual = asdict(Fitting())
    changed = {name: value for name, value in asdict(fitting).items() if value != usual[name]}
    changed |= {"model": given.model and given.model.resolve(), "weight": weight}
    return Setup(
        model=Model.load(given.model) if given.model else None,
        assumption=assumption,
        fit=partial(fit, **fitting.keywords()),
        backend=fitting.backend,
        sensitivity=fitting.sensitivity,
        specificity=fitting.specificity,
        weight=weight,
        flags=tuple(word for name, value in changed.items() if value is not None for word in (f"--{name}", str(value))),
    )


def _open(file: "CampaignFile", files: list[Path], demo: str | None, reading: Reading, *, chosen: bool) -> None:
    """Records what the command line opens. The same files as last time keep the choices that were made for them."""
    from afeg.app.opening import demo_opening, has_real_entries
    from afeg.campaign.events import Opening, latest, standing
    from afeg.reading.options import ReadOptions
    from afeg.survey.design import DESIGNS

    events, options = standing(file.events()), reading.keywords()
    ReadOptions.of(**options)
    if options.get("design", "auto") not in DESIGNS:
        raise AfegError(f'There is no design "{options["design"]}". Choose auto, survey or traced.')
    last = latest(events, Opening)
    opening, paths = last, [str(path.absolute()) for path in files]
    if demo:
        opening = demo_opening(events, demo)
    elif paths and (last is None or last.files != paths):
        if last and has_real_entries(events) and not chosen:
            raise AfegError(
                f"{file.path} holds entries made on other files ({listed(Path(n).name for n in last.files)}). "
                f"For the same people, pass --campaign {file.path}. For a new campaign, give --campaign a new name."
            )
        opening = Opening(paths)
    if opening is None:
        if options:
            raise AfegError(f"--{min(options).replace('_', '-')} says how to read files. Name the files too.")
    elif (opening := replace(opening, options=opening.options | options)) != last:
        file.append([opening])
