"""serve: the app."""

import shlex
import sys
import threading
from dataclasses import asdict, fields, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from afeg.cli.files import check_given, check_outputs
from afeg.cli.modelling import Fitting, GivenModel
from afeg.cli.options import Quota, flag, option
from afeg.cli.reading import ReadingFlags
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
    quota: Quota = None,
    follow_up: Annotated[
        int | None, option("List nobody whose last exposure is longer ago.", "Dates", min=0, metavar="DAYS")
    ] = None,
    retest_after: Annotated[
        int | None, option("List a negative again once their last test is this old.", "Dates", min=1, metavar="DAYS")
    ] = None,
    default_model: Annotated[
        bool, flag("Forget the flags for the model that the campaign remembers.", "The model", "--default-model")
    ] = False,
    given: GivenModel,
    fitting: Fitting,
    reading: ReadingFlags,
) -> None:
    """Run the campaign from a page in your browser: list, enter results, and list again."""
    import webbrowser

    from afeg.app.server import Server, listening_socket
    from afeg.campaign.store import CampaignFile
    from afeg.problems.constraints import Constraints
    from afeg.survey.timeline import as_day

    if files and demo:
        raise AfegError("Give your own files or --demo, not both.")
    if campaign and reading.results:
        raise AfegError("The app lays one file over PEOPLE, its campaign file. Give --campaign without --results.")
    named = campaign or reading.results
    check_outputs([named or DEFAULT_CAMPAIGN], [*(files or ()), given.model, fitting.prior, reading.mapping])
    for path in files or ():
        if not path.is_file():
            raise AfegError(f"Cannot read {path}: there is no such file. Check its name and its folder.")
    setup, today = (
        _setup(given, fitting, weight),
        date.fromisoformat(str(as_day(reading.today))) if reading.today else None,
    )
    Constraints(quota=quota)  # a bad flag should fail here
    with listening_socket(port) as listener:
        file = CampaignFile.open_or_create(named or DEFAULT_CAMPAIGN)
        _open(file, files or [], demo, reading, chosen=named is not None)
        _set_rules(file, quota=quota, follow_up=follow_up, retest_after=retest_after)
        setup = _remembered(
            file,
            setup,
            given.model or fitting.prior,
            _changed(given, fitting, weight),
            anew=bool(files or demo or default_model),
        )
        server = Server(listener, file, replace(setup, today=today))
        print(server.address, flush=True)
        tell(f"afeg is at that address, for this computer only. Entries are saved in {file.path}.")
        tell("Leave this window open. Press Ctrl+C to stop.")
        if not no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        sys.setswitchinterval(0.001)  # or during a ranking, an entry waits 5 ms after each read and write
        server.run()
    tell(f"Stopped. Every entry is in {file.path}.")


def _setup(given: GivenModel, fitting: Fitting, weight: str | None) -> "Setup":
    from afeg.app.setup import Setup
    from afeg.campaign.events import Assumption
    from afeg.problems.constraints import Constraints
    from learning.fit import fit
    from learning.models.autologistic.model import Model
    from learning.transfer import Prior

    check_given(given)
    fitting.check_beside(given, may_guess=given.model is None)  # the page asks for guesses if none are given
    Constraints().with_test(None, fitting.sensitivity, fitting.specificity)  # a bad flag should fail here
    assumption = None
    if given.prevalence is not None and given.contact_odds is not None:
        Model.from_prevalence(given.prevalence, given.contact_odds)  # refuses them now, if they are out of range
        assumption = Assumption(given.prevalence, given.contact_odds)
    keywords, drift = fitting.keywords(), 1.0 if fitting.drift is None else fitting.drift
    Prior(Model.from_prevalence(0.1, 5), drift)  # a bad drift should fail here
    return Setup(
        model=Model.load(given.model) if given.model else None,
        prior=keywords.pop("prior").model if fitting.prior else None,
        assumption=assumption,
        drift=drift,
        fit=partial(fit, **keywords),
        backend=fitting.backend,
        sensitivity=fitting.sensitivity,
        specificity=fitting.specificity,
        weight=weight,
        flags=_for_next(_changed(given, fitting, weight)),
    )


def _changed(given: GivenModel, fitting: Fitting, weight: str | None) -> dict[str, Any]:
    """The flags for the model that are not at their defaults."""
    paths = {name: path and str(path.resolve()) for name, path in (("model", given.model), ("prior", fitting.prior))}
    flags = asdict(fitting) | asdict(given) | paths | {"weight": weight}
    usual = asdict(Fitting())
    return {name: value for name, value in flags.items() if value != usual.get(name)}


def _for_next(flags: dict[str, Any]) -> tuple[str, ...]:
    """Without those of a guess, which the page adds while one is in use."""
    from afeg.app.command import as_flags

    guesses = ("prevalence", "contact_odds", *(() if "prior" in flags else ("drift",)))
    return tuple(as_flags({name: value for name, value in flags.items() if name not in guesses}))


def _remembered(
    file: "CampaignFile", setup: "Setup", saved: Path | None, flags: dict[str, Any], *, anew: bool
) -> "Setup":
    """The campaign keeps these flags, and a copy of any saved model. A start that only carries on gets them back."""
    from afeg.app.command import as_flags
    from afeg.campaign.events import Launch, latest
    from afeg.campaign.sources import base_name, unpacked
    from afeg.campaign.store import digest_of

    last = latest(file.events(), Launch) or Launch()
    if flags or anew:
        copies = [saved.read_bytes()] if saved else []
        if (launch := Launch(flags, next(map(digest_of, copies), None))) != last:
            file.append([launch], copies=copies)
        return setup
    if not last.flags:
        return setup
    tell(f"Carrying on with {shlex.join(as_flags(last.flags))}. Pass --default-model to do without.")
    fitting = Fitting(**{field.name: last.flags[field.name] for field in fields(Fitting) if field.name in last.flags})
    name = last.flags.get("model") or last.flags.get("prior")
    with unpacked([(base_name(name), file.copy(last.model))] if name and last.model else []) as paths:
        model, prior = (paths[0] if role in last.flags else None for role in ("model", "prior"))
        given = GivenModel(model, last.flags.get("prevalence"), last.flags.get("contact_odds"))
        setup = _setup(given, replace(fitting, prior=prior), last.flags.get("weight"))
    return replace(setup, flags=_for_next(last.flags))


def _set_rules(file: "CampaignFile", **given: Any) -> None:
    """They hold until they are changed, here or under Team."""
    from afeg.campaign.events import Rules, latest, standing

    last = latest(standing(file.events()), Rules) or Rules()
    if (rules := replace(last, **{name: value for name, value in given.items() if value is not None})) != last:
        file.append([rules])


def _open(file: "CampaignFile", files: list[Path], demo: str | None, reading: ReadingFlags, *, chosen: bool) -> None:
    """Records what the command line opens. The same files as last time keep the choices that were made for them."""
    from afeg.app.opening import demo_opening, has_real_entries
    from afeg.campaign.events import Opening, accepted, standing
    from afeg.campaign.sources import base_name, remembered
    from afeg.reading.mapping import Mapping
    from afeg.reading.options import ReadOptions
    from afeg.survey.design import DESIGNS

    events, options = standing(file.events()), reading.keywords()
    options.pop("today", None)  # it lasts only until the app stops
    mapping = Mapping.load(options.pop("mapping")) if reading.mapping else None
    if mapping:
        options = {name: own for name, own in (("design", mapping.design), ("show", [*mapping.show])) if own} | options
    ReadOptions.of(**options)
    if options.get("design", "auto") not in DESIGNS:
        raise AfegError(f'There is no design "{options["design"]}". Choose auto, survey or traced.')
    last = accepted(events)
    opening, paths = last, [str(path.absolute()) for path in files]
    if demo:
        opening = demo_opening(events, demo)
    elif paths and (last is None or last.files != paths):
        if last and last.files and has_real_entries(events) and not chosen:
            raise AfegError(
                f"{file.path} holds entries made on other files ({listed(map(base_name, last.files))}). "
                f"For the same people, pass --campaign {file.path}. For a new campaign, give --campaign a new name."
            )
        # Beside real people, the page shows what would change, and asks.
        real = last is not None and (bool(last.digests) or (not last.files and has_real_entries(events)))
        opening = Opening(paths, options=last.options if last and real else {}, offered=real)
    if opening is None:
        if options or mapping:
            name = "mapping" if mapping else min(options).replace("_", "-")
            raise AfegError(f"--{name} says how to read files. Name the files too.")
        return
    if mapping:  # earlier choices would be edits to it
        opening = replace(opening, options={}, mapping=remembered(mapping))
    if (opening := replace(opening, options=opening.options | options)) != last:
        file.append([opening])
