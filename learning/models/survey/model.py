"""The covariate model: the same two vectors give the potentials of every person and every contact."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from inference.mrf import PairwiseMRF
from learning.models.base import NetworkModel, require_cohort
from learning.models.encoding import Cohort, Encoding, Number
from learning.models.formulas.model import FormulaModel
from learning.models.model_file import (
    built,
    covariance_from,
    encoding_from,
    numbers_from,
    read_document,
    stored_encoding,
    summary_from,
)
from learning.models.own.potentials import Potentials, PotentialsModel
from learning.models.parametric import ParametricModel, shaken
from learning.models.parametric import perturb as perturb
from learning.models.survey.coefficients import from_theta, theta_mrf, to_theta
from learning.models.survey.extension import Extension
from learning.models.survey.prevalence import assumed_coefficients
from learning.models.survey.terms import Network, Places, potentials
from learning.models.traced.model import TracedModel
from learning.models.unfamiliar import density_notes, encoded_contacts
from learning.parameters import flattened
from learning.spec import Name
from learning.summary import FitSummary
from runtime.arrays import Floats, as_floats, read_only
from runtime.errors import AfegError, AfegWarning
from runtime.storage import PathLike
from runtime.wording import listed


@dataclass(frozen=True, eq=False)
class Model(ParametricModel):
    """Make one with ``afeg.fit``, ``Model.load``, ``Model.from_theta`` or ``Model.from_prevalence``.

    Attributes:
        theta1: (2 + 2d,) on the features of a person, whose covariates are encoded as d numbers.
        theta2: (4 + 5d,) on the features of a contact.
        encoding: how columns become those numbers. None takes a survey's covariates as they are.
        covariance: of ``coefficients``, if the model was fitted.
        summary: how it was fitted, if it was.
        extension: damped hubs and contact covariates, if it has them. None is the paper's model.

    >>> import afeg
    >>> survey = afeg.Survey.from_arrays([[0, 1]], [-1, -1])
    >>> Model(np.array([0, -2.0]), np.array([0, 1.5, 0, 0])).mrf(survey)
    PairwiseMRF(2 nodes, 1 edges, 2 labels)
    """

    design: ClassVar[str] = "survey"

    theta1: Floats
    theta2: Floats
    encoding: Encoding | None = field(default=None, repr=False)
    covariance: Floats | None = field(default=None, repr=False)
    summary: FitSummary | None = field(default=None, repr=False)
    contact_encoding: Encoding | None = field(default=None, repr=False, kw_only=True)
    extension: Extension | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        theta1, theta2 = as_floats(self.theta1, "theta1"), as_floats(self.theta2, "theta2")
        d = max(theta1.size // 2 - 1, 0) if self.encoding is None else len(self.encoding.labels)
        if theta1.shape != (2 + 2 * d,) or theta2.shape != (4 + 5 * d,):
            raise AfegError(
                f"For d covariates, theta1 needs 2 + 2d entries and theta2 needs 4 + 5d. With d = {d} that is "
                f"{2 + 2 * d} and {4 + 5 * d}, but they have shapes {theta1.shape} and {theta2.shape}."
            )
        if not (np.isfinite(theta1).all() and np.isfinite(theta2).all()):
            raise AfegError("theta1 and theta2 must hold finite numbers, with no NaN.")
        if self.extension is not None:
            wanted = self._places.size - Places(d).size
            if len(self.extension.coefficients) != wanted:
                raise AfegError(f"The extension needs {wanted} coefficients, not {len(self.extension.coefficients)}.")
        vars(self).update(theta1=read_only(theta1), theta2=read_only(theta2))

    @classmethod
    def from_theta(
        cls,
        theta1: Annotated[ArrayLike, "2+2d"],
        theta2: Annotated[ArrayLike, "4+5d"],
        covariates: Sequence[str] | None = None,
    ) -> Model:
        """A model with the given vectors, on unscaled numeric columns: those named, or all of a survey's.

        >>> Model.from_theta([0, -2], [0, 1, 0, 1]).coefficients
        array([-2., -1.,  2.])
        """
        encoding = None if covariates is None else Encoding(tuple(Number(name) for name in covariates))
        return cls(as_floats(theta1, "theta1"), as_floats(theta2, "theta2"), encoding)

    @classmethod
    def from_prevalence(cls, prevalence: float, contact_odds: float, survey: Cohort | None = None) -> Model:
        """A model for day one, with no covariates.

        Args:
            prevalence: the share of people who are positive. It holds for everyone on a forest. Give the
                ``survey`` to make it hold on average in a network with cycles, such as households.
            contact_odds: how many times higher the odds are when a contact is positive and not negative.

        >>> np.exp(Model.from_prevalence(0.05, 6).coefficients[2]).round(6)
        np.float64(6.0)
        """
        if survey is not None:
            require_cohort(survey)
        return cls(*to_theta(assumed_coefficients(prevalence, contact_odds, survey)), Encoding(()))

    @classmethod
    def load(cls, path: PathLike, spec: Potentials | None = None) -> NetworkModel:
        """Opens a saved model of any kind. A file holds no code, so a model of one's own needs its ``spec`` again.

        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Model.from_theta([0, -2], [0, 1, 0, 1]).save(f"{folder}/model.json")
        ...     Model.load(f"{folder}/model.json").theta1
        array([ 0., -2.])
        """
        document = read_document(path)
        if document.get("kind") == "potentials":
            _check_spec(path, document.get("names"), spec)
        elif isinstance(spec, Potentials):
            raise AfegError(f"{path} holds a built-in model, not the parameters of Potentials. Open it with no spec.")
        builders = {
            ("survey", "default"): cls._from_stored,
            ("survey", "formula"): FormulaModel._from_stored,
            ("survey", "potentials"): partial(PotentialsModel._from_stored, spec=spec),
            ("traced", "default"): TracedModel._from_stored,
            ("traced", "formula"): TracedModel._from_stored,
        }
        return built(path, document, builders)  # type: ignore[no-any-return, arg-type, unused-ignore]

    @classmethod
    def _from_stored(cls, stored: dict[str, Any]) -> Model:
        size, extension = 2 * len(stored["theta1"]) - 1, stored.get("extension")
        return cls(
            np.array(numbers_from(stored["theta1"])),
            np.array(numbers_from(stored["theta2"])),
            encoding_from(stored["encoding"]),
            covariance_from(stored["covariance"], size),
            summary_from(stored["summary"]),
            contact_encoding=encoding_from(stored.get("contact_encoding")),
            extension=None if extension is None else Extension.from_stored(extension, size),
        )

    def _stored(self) -> dict[str, Any]:
        return {
            "theta1": self.theta1.tolist(),
            "theta2": self.theta2.tolist(),
            "encoding": stored_encoding(self.encoding),
            "contact_encoding": stored_encoding(self.contact_encoding),
            "extension": self.extension and self.extension.stored(),
            "summary": self.summary and asdict(self.summary),
            "covariance": None if self.covariance is None else self.covariance.tolist(),
        }

    @property
    def coefficients(self) -> Annotated[Floats, "3+4d"]:
        """The numbers in theta that affect the distribution: ``w0, w, a, alpha, gamma, J, delta``."""
        return from_theta(self.theta1, self.theta2)

    def encode(self, survey: Cohort) -> Annotated[Floats, "n d"]:
        """The survey's covariates as theta sees them. Values unlike any that the model saw get a warning.

        >>> import afeg
        >>> survey = afeg.Survey.from_arrays([], [-1, -1], {"age": [30, 40], "beds": [1, 2]})
        >>> Model.from_theta([0] * 4, [0] * 9, ["beds"]).encode(survey).ravel()
        array([1., 2.])
        """
        covariates, notes = _encoded(self, survey)
        for note in notes:
            warnings.warn(note, AfegWarning, stacklevel=2)
        return covariates

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, with its warnings returned as notes. They say how this survey is unlike the one fitted on.

        >>> import afeg
        >>> Model.from_prevalence(0.05, 6).mrf_and_notes(afeg.Survey.from_arrays([[0, 1]], [-1, -1]))
        (PairwiseMRF(2 nodes, 1 edges, 2 labels), [])
        """
        covariates, notes = _encoded(self, survey)
        notes += density_notes(self.summary, survey.contacts)
        if self.extension is None:
            return theta_mrf(self.theta1, self.theta2, covariates, survey.contacts), notes
        kinds, contact_notes = encoded_contacts(self.contact_encoding, survey)
        network = Network.of(covariates, survey.contacts, kinds, self.extension.form)
        unary, pairwise = potentials({"damping": self.extension.form.damping} | self.params, network)
        return PairwiseMRF(unary, survey.contacts, pairwise), notes + contact_notes

    @property
    def params(self) -> Any:
        """``coefficients``, the paper's and then the extension's, and ``damping`` if the model has any."""
        params: dict[str, Any] = {"coefficients": np.append(self.coefficients, self._further)}
        return (
            params | {"damping": np.float64(self.extension.form.damping)}
            if self.extension and self._is_damped
            else params
        )

    @property
    def _is_damped(self) -> bool:
        return self.extension is not None and self.extension.form.log_degree

    @property
    def _further(self) -> Floats:
        return self.extension.coefficients if self.extension else np.empty(0)

    @property
    def _places(self) -> Places:
        kinds = len(self.contact_encoding.labels) if self.contact_encoding and self.extension else 0
        return Places(len(self.theta1) // 2 - 1, kinds, int(self._is_damped))

    @property
    def _vector(self) -> Floats:
        return np.hstack(list(self.params.values()))

    @property
    def _covariance(self) -> Floats | None:
        covariance = (self.extension or self).covariance
        if covariance is None or self.extension is None or not self._is_damped:
            return covariance
        whole = np.pad(covariance, (0, 1))  # a file of format 2 took the damping as given
        whole[-1] = whole[:, -1] = 0.0 if self.extension.with_damping is None else self.extension.with_damping
        return whole

    def _at(self, vector: Floats) -> Model:
        papers, size = len(self.coefficients), self._places.size
        model = self._with(*to_theta(vector[:papers]), vector[papers:size])
        if model.extension is None or not self._is_damped:
            return model
        form = replace(model.extension.form, damping=float(np.clip(vector[-1], 0, 1)))
        return replace(model, extension=replace(model.extension, form=form))

    def _shaken(self, eps: float, rng: np.random.Generator) -> Model:
        return self._with(*(shaken(vector, eps, rng) for vector in (self.theta1, self.theta2, self._further)))

    def _with(self, theta1: Floats, theta2: Floats, further: Floats) -> Model:
        extension = self.extension and Extension(self.extension.form, further)
        return replace(self, theta1=theta1, theta2=theta2, extension=extension, covariance=None, summary=None)

    def _tabled(self) -> tuple[list[Name], Floats]:
        places = self._places
        own = self.encoding or Encoding(tuple(Number(f"c{number}") for number in range(places.covariates)))
        kinds = self.contact_encoding if self.contact_encoding and places.edge_covariates else Encoding(())
        matrix = np.eye(len(self._vector))
        matrix[: places.size, : places.size] = places.rescaling(own.scaling, kinds.scaling)
        return places.names(own.terms, kinds.terms) + [("contacts", "damping")] * self._is_damped, matrix


def _check_spec(path: PathLike, names: Any, spec: Potentials | None) -> None:
    if not isinstance(spec, Potentials):
        raise AfegError(
            f"{path} holds the parameters of a model of your own, and no code. Open it in Python, with "
            "afeg.Model.load(path, spec), where spec is the afeg.Potentials that it was fitted with."
        )
    if isinstance(names, list) and names != (own := flattened(spec.params)[1].names):
        raise AfegError(
            f"{path} holds the parameters {listed(names)}, and this spec has {listed(own)}. Give its own spec."
        )


def _encoded(model: Model, survey: Cohort) -> tuple[Floats, list[str]]:
    d = len(model.theta1) // 2 - 1
    encoding, table = model.encoding, survey.attributes
    if encoding is None:
        table = survey.covariates.iloc[:, : None if d else 0]
        if table.shape[1] != d:
            raise AfegError(
                f"This model takes {d} covariates, and the survey has {table.shape[1]}. "
                "Name them with Model.from_theta(..., covariates=[...])."
            )
        encoding = Encoding(tuple(Number(name) for name in table))
    return encoding.encode(table)
