"""Options that several commands share, in groups that reach a command as one argument."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from runtime.errors import AfegError

ItemT = TypeVar("ItemT")


def option(help: str, panel: str | None = None, *names: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, metavar=metavar, **more)


def flag(help: str, panel: str | None, name: str) -> Any:
    """The empty metavar keeps the help from showing it as if it took a value."""
    return option(help, panel, name, metavar="")


Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="PEOPLE [CONTACTS]",
        help="People (an id, a status, covariates) and contacts (two ids). One file will do if it is a workbook, "
        "GraphML, or has a household, recruiter or coupon column.",
        readable=False,
    ),
]
Json = Annotated[bool, flag("Put one JSON object on stdout.", None, "--json")]
Report = Annotated[Path | None, option("Write a self-contained HTML page.", metavar="FILE.html")]
Seed = Annotated[int, option("Seeds every random choice.", min=0, metavar="N")]
BackendName = Annotated[
    str,
    option("auto, junction-tree, smc, loopy-bp, enumeration, pgmpy, or one that a package adds.", metavar="NAME"),
]
TargetError = Annotated[
    float | None, option("Where chances are sampled, the standard error to aim for.", "The model", metavar="E")
]
Quota = Annotated[
    str | None,
    option(
        "Give each group its share of the people in reach. COLUMN:A=0.3,B=0.2 sets least shares of the tests.",
        "The campaign",
        metavar="COLUMN",
    ),
]


@dataclass(frozen=True)
class Campaign:
    budget: Annotated[
        int | None, option("The number of test kits. It sets the horizon.", "The campaign", metavar="N")
    ] = None
    discount: Annotated[
        float | None,
        option("In place of a budget: the worth of a find one test later (0.99).", "The campaign", metavar="D"),
    ] = None
    batch: Annotated[int | None, option("Choose this many before any result returns.", "The campaign", metavar="K")] = (
        None
    )
    weight: Annotated[
        str | None, option("Scales the reward for finding each person.", "The campaign", metavar="COLUMN")
    ] = None
    by: Annotated[
        str | None, option("Report each group's share of tests and finds.", "The campaign", metavar="COLUMN")
    ] = None
    quota: Quota = None


@dataclass(frozen=True)
class Running:
    workers: Annotated[int | None, option("Local processes. By default, one a core.", "Where it runs", metavar="N")] = (
        None
    )
    scheduler: Annotated[
        str | None,
        option("Send the work, and so the data, to this Dask scheduler.", "Where it runs", metavar="ADDRESS"),
    ] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer each dataclass parameter as that dataclass's fields."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def flattened(**given: Any) -> None:
        built = {name: group(**{field: given.pop(field) for field in members[name]}) for name, group in groups.items()}
        command(**given, **built)

    parameters = [q for p in own for q in (members[p.name].values() if p.name in groups else [p])]
    flattened.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])  # type: ignore[attr-defined]
    flattened.__annotations__ = {p.name: p.annotation for p in parameters}
    return flattened


def split(text: str, convert: Callable[[str], ItemT], flag: str) -> list[ItemT]:
    try:
        return [convert(part.strip()) for part in text.split(",") if part.strip()]
    except ValueError:
        raise AfegError(
            f'{flag} cannot take "{text}". Give values of type {convert.__name__}, separated by commas.'
        ) from None
