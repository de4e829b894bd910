"""The default autologistic model: the same parameters give the potentials of every person and every contact."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from inference.mrf import PairwiseMRF
from learning import io
from learning.design.encoding import Encoding, Number
from learning.design.frames import Cohort, Frame
from learning.design.matrix import Design, main_effects
from learning.models.autologistic.assumed import assumed_coefficients
from learning.models.autologistic.formula import FormulaModel
from learning.models.autologistic.terms import Form, Places, from_theta, graph_data, potentials, theta_mrf, to_theta
from learning.models.base import NetworkModel, require_cohort
from learning.models.custom import Potentials, loaded_with
from learning.models.parametric import ParametricModel, density_notes, require_covariance, shaken
from learning.models.random_intercept.model import TracedModel
from learning.prediction import ModelFunction
from learning.summary import Estimates, FitSummary
from runtime.arrays import Floats, as_floats, as_number, read_only
from runtime.errors import AfegError, AfegWarning
from runtime.storage import PathLike


@dataclass(frozen=True, eq=False)
class Extension:
    """What the paper's two vectors have no place for: damped hubs, and the contacts' own covariates.

    Attributes:
        form: which of them the model has.
        coefficients: ``b`` if it has the number of contacts, then ``eta`` and ``zeta`` for k contact covariates.
        covariance: of the model's own ``coefficients`` followed by these, if it was fitted.
        with_damping: the covariance of the damping with each of those and, last, its own variance.
    """

    _stored_through: ClassVar = "covariance", "covariance"

    form: Form = field(metadata=io.INLINE)
    coefficients: Annotated[Floats, "q"]
    covariance: Annotated[Floats, "p p"] | None = field(default=None, repr=False)
    with_damping: Annotated[Floats, "p+1"] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        coefficients = as_floats(self.coefficients, "The extension's coefficients")
        if coefficients.ndim != 1 or not np.isfinite(coefficients).all():
            raise AfegError("The extension's coefficients must be a list of finite numbers.")
        if not (0 <= self.form.damping <= 1 and 1e-3 <= self.form.typical_degree <= 1e9):
            raise AfegError("The damping must be from 0 to 1, and the typical number of contacts positive.")
        vars(self).update(coefficients=read_only(coefficients))


def designs_of(encoding: Encoding | None, contact_encoding: Encoding | None) -> tuple[Design, Design]:
    """Of the people's covariates and of the contacts'. The model's terms multiply each by several features."""
    return Design.of(main_effects(encoding, "person")), Design.of(main_effects(contact_encoding, "contact"))


def covariates_of(survey: Cohort, designs: tuple[Design, Design]) -> tuple[Floats, Floats, list[str]]:
    """With notes. A column that the contacts lack counts as blank, since many files have only the two ids."""
    people, contacts = Frame.of_survey(survey)
    contacts.contacts.may_lack = True
    return designs[0].matrix(people)[:, 1:], designs[1].matrix(contacts)[:, 1:], people.notes


@dataclass(frozen=True, eq=False)
class Model(ParametricModel):
    """The autologistic model of a survey: a logistic regression on a person's columns and their contacts' results.

    Make one with ``afeg.fit``, ``Model.load``, ``Model.from_theta`` or ``Model.from_prevalence``.

    Attributes:
        theta1: (2 + 2d,) on the features of a person, whose covariates are encoded as d numbers.
        theta2: (4 + 5d,) on the features of a contact.
        encoding: how columns become those numbers. None takes a survey's covariates as they are.
        covariance: of ``coefficients``, if the model was fitted. ``vcov()`` has every parameter's, with labels.
        summary: how it was fitted, if it was.
        contact_encoding: how the contacts' own columns become numbers, if it uses any.
        extension: damped hubs and contact covariates, if it has them. None is the paper's model.
        sensitivity, specificity, mapping, repeat_tests: as for any ``NetworkModel``.

    Raises:
        AfegError: if the vectors have the wrong lengths, or are not finite.

    >>> import afeg
    >>> survey = afeg.Survey.from_arrays([[0, 1]], [-1, -1])
    >>> Model(np.array([0, -2.0]), np.array([0, 1.5, 0, 0])).mrf(survey)
    PairwiseMRF(2 nodes, 1 edges, 2 labels)
    """

    design: ClassVar[str] = "survey"
    _stored_through: ClassVar = "summary", "extension"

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
        vars(self).update(theta1=read_only(theta1), theta2=read_only(theta2))
        require_covariance(self.covariance, Places(d).size)
        if extension := self.extension:
            size = places_of(self).size
            if len(extension.coefficients) != (wanted := size - Places(d).size):
                raise AfegError(f"The extension needs {wanted} coefficients, not {len(extension.coefficients)}.")
            require_covariance(extension.covariance, size)
            if extension.with_damping is not None and extension.with_damping.shape != (size + 1,):
                raise AfegError(f"The damping needs {size + 1} covariances.")

    @classmethod
    def from_theta(
        cls,
        theta1: Annotated[ArrayLike, "2+2d"],
        theta2: Annotated[ArrayLike, "4+5d"],
        covariates: Sequence[str] | None = None,
    ) -> Model:
        """The paper's model, with the given vectors, on numeric columns that are not scaled.

        Args:
            theta1, theta2: the weights of the paper's features of a person, and of a contact.
            covariates: the names of the d columns. By default, all of a survey's covariates, in their order.

        Returns:
            A model that no fit stands behind.

        Raises:
            AfegError: if the vectors have the wrong lengths, or are not finite.

        >>> Model.from_theta([0, -2], [0, 1, 0, 1]).coefficients
        array([-2., -1.,  2.])
        """
        encoding = None if covariates is None else Encoding(tuple(Number(name) for name in covariates))
        return cls(as_floats(theta1, "theta1"), as_floats(theta2, "theta2"), encoding)

    @classmethod
    def from_prevalence(cls, prevalence: float, contact_odds: float, survey: Cohort | None = None) -> Model:
        """A model for day one, with no covariates.

        Args:
            prevalence: the share of people who are positive. It holds for everyone on a forest.
            contact_odds: how many times higher the odds are when a contact is positive and not negative.
            survey: makes the prevalence hold on average in this network, if it has cycles, as households do.

        Returns:
            A model that no fit stands behind.

        Raises:
            AfegError: if the prevalence is not between 0 and 1, or the odds ratio is not positive.

        >>> np.exp(Model.from_prevalence(0.05, 6).coefficients[2]).round(6)
        np.float64(6.0)
        """
        if survey is not None:
            require_cohort(survey)
        return cls(*to_theta(assumed_coefficients(prevalence, contact_odds, survey)), Encoding())

    @classmethod
    def load(cls, path: PathLike, spec: Potentials | None = None) -> NetworkModel:
        """Opens a saved model of any kind, from any release.

        Args:
            path: a file that ``save`` wrote.
            spec: for a model of one's own, the ``Potentials`` that it was fitted with, since a file holds no code.

        Returns:
            A ``Model``, a ``FormulaModel``, a ``TracedModel`` or a ``PotentialsModel``.

        Raises:
            AfegError: if the file is missing, damaged or from a newer release, or ``spec`` does not match it.

        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Model.from_theta([0, -2], [0, 1, 0, 1]).save(f"{folder}/model.json")
        ...     Model.load(f"{folder}/model.json").theta1
        array([ 0., -2.])
        """
        document = io.read_document(path)
        if document.get("kind") == "potentials":
            return loaded_with(spec, document, path)
        if isinstance(spec, Potentials):
            raise AfegError(f"{path} holds a built-in model, not the parameters of Potentials. Open it with no spec.")
        with io.blaming(path):
            design, kind = document["design"], document["kind"]
            family = TracedModel if design == "traced" else FormulaModel if kind == "formula" else cls
            model: NetworkModel = io.decode(family, document)
            if (model.design, model.kind) != (design, kind):
                raise ValueError("afeg has no model of its design and kind")
        return model

    @property
    def coefficients(self) -> Annotated[Floats, "3+4d"]:
        """The numbers in theta that affect the distribution: ``w0, w, a, alpha, gamma, J, delta``."""
        return from_theta(self.theta1, self.theta2)

    def encode(self, survey: Cohort) -> Annotated[Floats, "n d"]:
        """The survey's covariates as theta sees them. Values unlike any that the model saw get a warning.

        Args:
            survey: the people.

        Returns:
            A row for each person.

        Raises:
            AfegError: if the survey lacks a column that the model needs, or holds text where it needs a number.

        >>> import afeg
        >>> survey = afeg.Survey.from_arrays([], [-1, -1], {"age": [30, 40], "beds": [1, 2]})
        >>> Model.from_theta([0] * 4, [0] * 9, ["beds"]).encode(survey).ravel()
        array([1., 2.])
        """
        covariates, _, notes = covariates_of(survey, designs_of(encoding_on(self, survey), None))
        for note in notes:
            warnings.warn(note, AfegWarning, stacklevel=2)
        return covariates

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, but it returns its warnings.

        >>> import afeg
        >>> Model.from_prevalence(0.05, 6).mrf_and_notes(afeg.Survey.from_arrays([[0, 1]], [-1, -1]))
        (PairwiseMRF(2 nodes, 1 edges, 2 labels), [])
        """
        covariates, kinds, notes = covariates_of(survey, self._designs(encoding_on(self, survey)))
        notes += density_notes(self.summary, survey.contacts)
        if self.extension is None:
            return theta_mrf(self.theta1, self.theta2, covariates, survey.contacts), notes
        data = graph_data(covariates, survey.contacts, kinds, self.extension.form)
        unary, pairwise = potentials({"damping": self.extension.form.damping} | self.params, data)
        return PairwiseMRF(unary, survey.contacts, pairwise), notes

    @property
    def params(self) -> Any:
        """``coefficients``, the paper's and then the extension's, and ``damping`` if the model has any."""
        params: dict[str, Any] = {"coefficients": np.append(self.coefficients, self._further)}
        if self.extension and self.extension.form.log_degree:
            params["damping"] = np.float64(self.extension.form.damping)
        return params

    def estimates(self) -> Estimates:
        """The coefficients and then any damping, with their names and their covariance."""
        places, covariance = places_of(self), (self.extension or self).covariance
        names = places.names(*(design.names[1:] for design in self._designs(self.encoding)))
        if self.extension and places.log_degrees:
            names.append(("contacts", "damping"))
            if covariance is not None:
                covariance, with_damping = np.pad(covariance, (0, 1)), self.extension.with_damping
                covariance[-1] = covariance[:, -1] = 0.0 if with_damping is None else with_damping  # as in format 2
        return Estimates(names, np.hstack(list(self.params.values())), covariance)

    def shifted(self, log_odds: float) -> Model:
        """This model with everyone's log-odds moved alike, as for a population with another prevalence."""
        theta1 = self.theta1 + as_number(log_odds, "The shift") * np.eye(len(self.theta1))[1]
        return self._with(theta1, self.theta2, self._further)

    def _bound(self, survey: Cohort) -> ModelFunction:
        covariates, kinds, _ = covariates_of(survey, self._designs(encoding_on(self, survey)))
        form, size = self.extension.form if self.extension else Form(), places_of(self).size
        data = graph_data(covariates, survey.contacts, kinds, form)
        return lambda own: potentials({"coefficients": own[:size], "damping": np.append(own, form.damping)[size]}, data)

    def _reported(self) -> Estimates:
        rescalings = (design.rescaling for design in self._designs(self.encoding))
        return self.estimates().changed(places_of(self).changing(*rescalings))

    def _designs(self, encoding: Encoding | None) -> tuple[Design, Design]:
        unnamed = Encoding(tuple(Number(f"c{number}") for number in range(places_of(self).covariates)))
        return designs_of(encoding or unnamed, self.contact_encoding if self.extension else None)

    @property
    def _further(self) -> Floats:
        return self.extension.coefficients if self.extension else np.empty(0)

    def _at(self, vector: Floats) -> Model:
        papers, size = len(self.coefficients), places_of(self).size
        model = self._with(*to_theta(vector[:papers]), vector[papers:size])
        if model.extension is None or len(vector) == size:
            return model
        form = replace(model.extension.form, damping=float(np.clip(vector[-1], 0, 1)))
        return replace(model, extension=replace(model.extension, form=form))

    def _perturbed(self, eps: float, rng: np.random.Generator) -> Model:
        return self._with(*(shaken(vector, eps, rng) for vector in (self.theta1, self.theta2, self._further)))

    def _with(self, theta1: Floats, theta2: Floats, further: Floats) -> Model:
        extension = self.extension and Extension(self.extension.form, further)
        return replace(self, theta1=theta1, theta2=theta2, extension=extension, covariance=None, summary=None)


def places_of(model: Model) -> Places:
    kinds = len(model.contact_encoding.labels) if model.contact_encoding and model.extension else 0
    return Places(len(model.theta1) // 2 - 1, kinds, int(bool(model.extension and model.extension.form.log_degree)))


def encoding_on(model: Model, survey: Cohort) -> Encoding:
    """A model with no encoding takes the survey's covariates as they are."""
    if model.encoding is not None:
        return model.encoding
    d = len(model.theta1) // 2 - 1
    if d and len(survey.covariate_names) != d:
        raise AfegError(
            f"This model takes {d} covariates, and the survey has {len(survey.covariate_names)}. "
            "Name them with Model.from_theta(..., covariates=[...])."
        )
    return Encoding(tuple(Number(name) for name in survey.covariate_names[:d]))
