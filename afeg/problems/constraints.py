"""A health team's constraints, and the ``Problem`` that they make of a survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afeg.problems.quotas import Groups as Groups
from afeg.problems.quotas import Mandate
from afeg.survey.design import with_design
from afeg.survey.survey import UNTESTED, Survey
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from learning.accuracy import confusion_of
from learning.design.frames import Frame
from learning.models.base import NetworkModel
from learning.models.random_intercept.model import TracedModel
from policies.branching import Branching, Offspring
from policies.problem import DEFAULT_DISCOUNT, Problem, checked_discount, discount_for
from policies.tracing import OPEN, TracingProblem
from runtime.arrays import Bools, Floats, Ints, as_count, as_floats, require_kind
from runtime.errors import AfegError
from runtime.wording import listed, name_key


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """The keywords that ``recommend``, ``evaluate`` and ``problem_for`` share.

    Attributes:
        discount: how much a positive found one test later is worth. 0.99 unless there is a budget.
        budget: the number of test kits. It sets the discount to ``1 - 1 / budget``.
        batch: how many people are chosen before any of their results returns.
        sensitivity, specificity: of the test. Below 1, results are evidence and not certainty.
            Where they are not given, a model's own are used.
        weight: a column that scales the reward for finding each person. A blank is 1.
        by: a column whose groups' shares of the tests and of the positives are reported. By default, the quota's.
        quota: "COLUMN" gives each group its share of the people in reach, and "COLUMN:A=0.3,B=0.2" gives these groups
            at least these shares of the tests. It holds at every length of the list, to within one person.

    Raises:
        AfegError: if a value is out of its range, or there are both a discount and a budget.

    >>> Constraints(budget=200).discount_used
    0.995
    """

    discount: float | None = None
    budget: int | None = None
    batch: int | None = None
    sensitivity: float = 1.0
    specificity: float = 1.0
    weight: str | None = None
    by: str | None = None
    quota: str | None = None

    def __post_init__(self) -> None:
        if self.discount is not None and self.budget is not None:
            raise AfegError("A budget sets the discount. Give `budget=` or `discount=`, not both.")
        if self.batch is not None:
            as_count(self.batch, "The batch size")
        checked_discount(self.discount_used)
        confusion_of(self.sensitivity, self.specificity)
        if (mandate := self.mandate) and self.by is None:
            vars(self).update(by=mandate.column)

    @property
    def mandate(self) -> Mandate | None:
        """The quota, parsed into its column and its shares."""
        return None if self.quota is None else Mandate.parse(self.quota)

    @property
    def discount_used(self) -> float:
        """The discount that was given, or that the budget sets, or the default."""
        if self.budget is not None:
            return discount_for(self.budget)
        return DEFAULT_DISCOUNT if self.discount is None else self.discount

    @property
    def followed(self) -> float:
        """The chance that there is time to follow a new list. It waits for the next batch, and the last has none."""
        if self.budget is not None and self.budget <= (self.batch or 1):
            return 0.0
        discount = self.discount_used
        return max(1 - ((self.batch or 1) - 1) * (1 - discount) / discount, 0.0)

    @property
    def confusion(self) -> Annotated[Floats | None, "2 2"]:
        """The chance of each result (column) for each status (row), or None for a perfect test."""
        return confusion_of(self.sensitivity, self.specificity)

    def with_test(
        self, model: NetworkModel | None, sensitivity: float | None, specificity: float | None
    ) -> "Constraints":
        """With the test's accuracy as given, or else as the model was fitted for.

        Args:
            model: supplies whichever figure is None. Without a model, these constraints do.
            sensitivity, specificity: of the test.

        Returns:
            A copy with those two figures.
        """
        usual = model or self
        return replace(
            self,
            sensitivity=usual.sensitivity if sensitivity is None else sensitivity,
            specificity=usual.specificity if specificity is None else specificity,
        )

    def weights(self, survey: Survey) -> Annotated[Floats, "n"]:
        """How much it is worth to find each person.

        Args:
            survey: holds the ``weight`` column.

        Returns:
            That column, with 1 where it is blank, or ones if there is none.

        Raises:
            AfegError: if the column is missing, or holds anything but numbers of at least 0.
        """
        weights = np.ones(len(survey))
        if self.weight is not None:
            column = survey.column(self.weight)
            weights = pd.to_numeric(column, errors="coerce").where(column.notna(), 1.0).to_numpy(np.float64)
            bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
            if len(bad):
                raise AfegError(
                    f'The weight column "{self.weight}" holds "{column.iloc[bad[0]]}" for {survey.ids[bad[0]]}. '
                    "Weights must be numbers of at least 0, such as 1 for most people and 2 for those to favour."
                )
        return weights

    def rewards(self, survey: Survey, by_label: Annotated[ArrayLike | None, "K"] = None) -> Annotated[Floats, "n K"]:
        """The reward of each result. On average it is that of the true label, and so nothing for a false alarm.

        Args:
            survey: the people.
            by_label: the reward for finding each label, before the weight. By default, 1 for all but the first.

        Returns:
            A row for each person, and a column for each result.

        Raises:
            AfegError: if there is not one reward for each label, or an imperfect test has more than two results.
        """
        paid = np.minimum(np.arange(survey.n_labels), 1.0) if by_label is None else as_floats(by_label, "rewards")
        if paid.shape != (survey.n_labels,):
            raise AfegError(f"rewards needs one number for each label, in this order: {listed(survey.labels, 30)}.")
        if self.confusion is not None:
            require_two_labels(survey, "A sensitivity or specificity below 1")
            false_alarms = 1 - self.specificity
            paid = paid[0] + (paid[1] - paid[0]) * (np.arange(2) - false_alarms) / (self.sensitivity - false_alarms)
        return np.outer(self.weights(survey), paid)

    def groups(self, survey: Survey) -> Groups | None:
        """The groups whose shares are reported.

        Args:
            survey: holds the column ``by``.

        Returns:
            The groups' names, and each person's group. None if there is no such column to report on.

        Raises:
            AfegError: if the column or the quota does not fit the survey, so that this is known before any work.
        """
        groups = None if self.by is None else Groups.of(survey, self.by)
        if mandate := self.mandate:
            mandate.shares_of(
                (groups if groups and mandate.column == self.by else Groups.of(survey, mandate.column)).names
            )
        return groups

    def for_fitting(self, survey: Survey) -> Survey:
        """Keeps the weight out of the model, since a priority is no predictor.

        Args:
            survey: the data to fit on.

        Returns:
            The survey without the weight among its covariates, unless the user chose those.
        """
        if self.weight is None or survey.covariates_chosen:
            return survey
        names = tuple(name for name in survey.covariate_names if name_key(name) != name_key(self.weight))
        return replace(survey, covariate_names=names)

    def branching(
        self,
        survey: Survey,
        model: NetworkModel,
        people: Annotated[Bools | None, "n"] = None,
        rewards: Annotated[ArrayLike | None, "K"] = None,
    ) -> tuple[Branching, ...]:
        """What the model expects of the lists that these people would name, if they were positive.

        It reads their columns alone, and never a list that they did name.

        Args:
            survey, model: the people, and a model of them.
            people: marks those to be credited. By default, everyone with no result.
            rewards: for finding each label, as for ``rewards``.

        Returns:
            One ``Branching``, or none if the model has not learnt whom positives name.
        """
        if not isinstance(model, TracedModel) or (naming := model.naming) is None:
            return ()
        lists, kinds = survey.lists, naming.kinds
        places = np.flatnonzero((survey.results == UNTESTED if people is None else people)[lists.members])
        everyone = Frame.of_named(survey)
        profiles = everyone.take(places)
        chances = 1 - self.specificity + (self.sensitivity + self.specificity - 1) * kinds.chances
        paid = self.rewards(survey, rewards)[lists.members]
        typical = np.tile(paid.mean(axis=0) if len(paid) else (0.0, 1.0), (len(chances), 1))
        if self.weight is not None:
            of_kind = pd.DataFrame(paid).groupby(naming.kinds_of(everyone, model.log_odds(survey), model.sigma))
            typical[of_kind.mean().index] = of_kind.mean()
        branching = Branching(
            lists.members[places],
            Offspring(naming.means(profiles), naming.mixes(profiles), naming.dispersion),
            chances,
            typical[:, 0] * (1 - chances) + typical[:, 1] * chances,
            Offspring(kinds.means, kinds.mixes, naming.dispersion),
            self.followed,
        )
        return (branching,)

    def problem(
        self,
        survey: Survey,
        oracle: Oracle,
        known: Annotated[Ints | None, "n"],
        absent: Annotated[Bools | None, "n"] = None,
        *,
        rewards: Annotated[ArrayLike | None, "K"] = None,
        branching: Sequence[Branching] = (),
    ) -> Problem:
        """The problem on a model's field for this survey. With ``known`` None, the campaign starts afresh.

        A traced campaign starts from the results of those whom nobody named, and each list opens when its namer is
        found. Given results, every recorded list is open.

        Args:
            survey: the people.
            oracle: answers for the model's field on them.
            known: each person's result so far, with -1 for none.
            absent: marks the people who are no part of the campaign.
            rewards: for finding each label, as for ``rewards``.
            branching: as from ``branching``.

        Returns:
            A ``Problem`` or, for traced data, a ``TracingProblem``.
        """
        paid = self.rewards(survey, rewards)
        if survey.design == "traced":
            return self._tracing_problem(survey, oracle, known, absent, paid, branching)
        return Problem(
            oracle,
            self.discount_used,
            paid,
            known,
            declined=_unavailable(survey, known),
            absent=() if absent is None else absent,
            confusion=self.confusion,
        )

    def _tracing_problem(
        self,
        survey: Survey,
        oracle: Oracle,
        known: Ints | None,
        absent: Bools | None,
        paid: Floats,
        branching: Sequence[Branching],
    ) -> Problem:
        lists = survey.lists
        n_nodes, n_labels = oracle.mrf.unary.shape
        hidden = (0, n_nodes - len(survey))  # the padding that makes an array of people one of nodes
        openers = None
        declined = _unavailable(survey, known)
        if known is None:
            known = np.where(lists.given, survey.results, UNTESTED)
            openers = np.pad(np.where(lists.generations > 1, lists.namer_of, OPEN), hidden, constant_values=OPEN)
        unmodelled = lists.given & (known == UNTESTED)
        return TracingProblem(
            oracle,
            self.discount_used,
            np.pad(paid, (hidden, (0, n_labels - 2))),
            np.pad(known, hidden, constant_values=UNTESTED),
            hidden=np.arange(n_nodes) >= len(survey),
            openers=openers,
            branching=branching,
            declined=np.pad(declined, hidden),
            absent=np.pad(unmodelled if absent is None else unmodelled | absent, hidden),
            confusion=padded_confusion(self.confusion, n_labels),
        )


def _unavailable(survey: Survey, known: Ints | None) -> Bools:
    """Those who declined and, unless the campaign starts afresh, those whose result is on its way."""
    return survey.declined if known is None else survey.declined | survey.awaited


def padded_confusion(confusion: Floats | None, n_labels: int) -> Floats | None:
    """For a field with further labels, which no person has."""
    if confusion is None:
        return None
    padded = np.eye(n_labels)
    padded[:2, :2] = confusion
    return padded


def check_arguments(survey: Survey, model: NetworkModel | None = None) -> None:
    """The likeliest slips are a file's name in place of either, and the two swapped."""
    require_kind(survey, Survey, "survey", "a Survey, as from afeg.read_survey")
    require_kind(model, NetworkModel | None, "model", "a model, as from afeg.fit or afeg.Model.load")


def require_two_labels(survey: Survey, what: str) -> None:
    if survey.n_labels > 2:
        raise AfegError(
            f"{what} needs results that are positive or negative, and this survey has {survey.n_labels} labels "
            f"({listed(survey.labels)}). Read it with two, or use afeg.problem_for with a perfect test."
        )


def as_modelled(survey: Survey, model: NetworkModel) -> Survey:
    """The survey under the model's design, which is the one that counts."""
    return survey if survey.design == model.design else with_design(survey, model.design)


def problem_for(
    survey: Survey,
    model: NetworkModel,
    backend: Backend = "auto",
    *,
    discount: float | None = None,
    budget: int | None = None,
    batch: int | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    weight: str | None = None,
    by: str | None = None,
    rewards: Annotated[ArrayLike | None, "K"] = None,
) -> Problem:
    """The problem of whom to test now, given the survey's results.

    Args:
        survey: the people, their contacts and the results so far.
        model: as from ``fit`` or ``Model.load``. Its design is the one that counts.
        backend: what answers the policies' queries: a name from ``backend_names()``, or a class.
        discount, budget, batch, sensitivity, specificity, weight, by: as for ``Constraints``.
        rewards: for finding each of the survey's labels, before ``weight``. By default, 1 for all but the first.

    Returns:
        A problem for any policy, in which node i is the survey's person i.

    Raises:
        AfegError: if a constraint is out of range, or the survey lacks a column that the model needs.

    >>> import afeg
    >>> afeg.problem_for(afeg.demo_survey(), afeg.Model.from_prevalence(0.1, 5), budget=50)
    Problem(800 nodes, 360 known, discount 0.98)
    """
    check_arguments(survey, model)
    require_kind(model, NetworkModel, "model", "a model, as from afeg.fit or afeg.Model.load")
    constraints = Constraints(discount=discount, budget=budget, batch=batch, weight=weight, by=by)
    survey = as_modelled(survey, model)
    oracle = oracle_for(model.mrf(survey), backend)
    constraints = constraints.with_test(model, sensitivity, specificity)
    branching = constraints.branching(survey, model, rewards=rewards)
    return constraints.problem(survey, oracle, survey.results, rewards=rewards, branching=branching)
