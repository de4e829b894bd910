"""The flags that say which model to use, and how to fit it."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from afeg.cli.options import BackendName, option
from runtime.errors import AfegError

Penalty = Annotated[
    str,
    option('"auto", or a multiple of the standard ridge. 0 is the paper\'s fit.', "The model", metavar="STRENGTH"),
]


@dataclass(frozen=True)
class Fitting:
    method: Annotated[str, option("auto, pseudo-likelihood or likelihood.", "The model", metavar="NAME")] = "auto"
    penalty: Penalty = "auto"
    sensitivity: Annotated[
        float | None,
        option("The share of positives that the test finds: 1, or a saved model's.", "The model", metavar="P"),
    ] = None
    specificity: Annotated[float | None, option("The share of negatives that it clears.", "The model", metavar="P")] = (
        None
    )
    backend: BackendName = "auto"

    def keywords(self) -> dict[str, Any]:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return given | {"penalty": penalty_of(self.penalty)}


@dataclass(frozen=True)
class GivenModel:
    model: Annotated[Path | None, option("A model saved by `afeg fit`.", "The model", metavar="FILE")] = None
    prevalence: Annotated[
        float | None, option("With nothing to fit on: the share positive.", "The model", metavar="P")
    ] = None
    contact_odds: Annotated[
        float | None,
        option("With --prevalence: the odds ratio for a positive contact.", "The model", metavar="RATIO"),
    ] = None


def penalty_of(text: str) -> float | str:
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise AfegError(f'--penalty must be "auto" or a number of at least 0, not "{text}".') from None


def aiming_at(target_error: float | None, backend: str) -> Any:
    return backend if target_error is None else partial(_oracle_aiming_at, backend, target_error)


def _oracle_aiming_at(backend: str, target_error: float, mrf: Any, *, seed: int = 0, repeated: bool = False) -> Any:
    from inference.registry import oracle_for

    return oracle_for(mrf, backend, seed=seed, repeated=repeated, target_error=target_error)
