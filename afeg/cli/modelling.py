"""The flags that say which model to use, and how to fit it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from afeg.cli.options import BackendName, option
from runtime.errors import AfegError

Penalty = Annotated[
    str,
    option(
        '"auto", or a multiple of the standard prior\'s precision. 0 leaves no prior.', "The model", metavar="STRENGTH"
    ),
]


@dataclass(frozen=True)
class Fitting:
    formula: Annotated[
        str | None,
        option("The people's terms, in place of the default model's: \"age + sex\".", "The model", metavar="TERMS"),
    ] = None
    contact_formula: Annotated[
        str | None, option('The contacts\' terms: "kind + same(village)".', "The model", metavar="TERMS")
    ] = None
    method: Annotated[
        str,
        option("auto, likelihood, masked-likelihood, or the paper's pseudo-likelihood.", "The model", metavar="NAME"),
    ] = "auto"
    penalty: Penalty = "auto"
    prior: Annotated[
        Path | None, option("A saved model to learn on from. No results are then needed.", "The model", metavar="FILE")
    ] = None
    drift: Annotated[
        float | None,
        option("How far people here may differ from the prior's: 1, or 0 for not at all.", "The model", metavar="X"),
    ] = None
    sensitivity: Annotated[
        float | None,
        option("The share of positives that the test finds: 1, or a saved model's.", "The model", metavar="P"),
    ] = None
    specificity: Annotated[float | None, option("The share of negatives that it clears.", "The model", metavar="P")] = (
        None
    )
    backend: BackendName = "auto"

    def keywords(self) -> dict[str, Any]:
        """Those of ``fit``."""
        from learning.design.formula import Formula
        from learning.models.autologistic.model import Model
        from learning.transfer import Prior

        given = {name: value for name, value in asdict(self).items() if value is not None and "formula" not in name}
        drift = given.pop("drift", 1.0)
        if self.prior is not None:
            if self.formula is not None:
                raise AfegError("A fit with --prior has the prior's own terms. Give --prior or --formula, not both.")
            given["prior"] = Prior(Model.load(self.prior), drift)
        if self.formula is not None:
            given["spec"] = Formula(self.formula, self.contact_formula)
        elif self.contact_formula is not None:
            raise AfegError(
                '--contact-formula needs --formula too. For no terms of the people\'s own, give --formula "1".'
            )
        return given | {"penalty": penalty_of(self.penalty)}

    def check_beside(self, given: "GivenModel", *, may_guess: bool = False) -> None:
        """A formula cannot be honoured if nothing is to be fitted. With ``may_guess``, a guess can be the prior."""
        for keyword, flag in (("spec", "--formula"), ("prior", "--prior")):
            if keyword in self.keywords() and given != GivenModel():
                raise AfegError(f"{flag} says what to fit. Give it without --model, --prevalence and --contact-odds.")
        if self.drift is not None and self.prior is None and not may_guess:
            raise AfegError("--drift says how far to trust a prior. Give --prior too.")

    def for_reading(self) -> dict[str, Any]:
        """Defaults for ``read_survey``. A prior gives the design, and leaves the columns to the files."""
        keywords = self.keywords()
        return {"design": keywords["prior"].model.design} if self.prior else {"model": keywords.get("spec")}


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
    from inference.registry import Aimed

    return backend if target_error is None else Aimed(backend, target_error)
