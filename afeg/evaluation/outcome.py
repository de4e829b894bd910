"""What an evaluation found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afeg.evaluation.differences import Difference
from afeg.evaluation.playing import Played
from afeg.evaluation.prediction import Bin
from afeg.evaluation.quota_cost import QuotaCost
from afeg.problems.constraints import Constraints, Groups
from afeg.survey.survey import Survey
from runtime.arrays import Floats, Ints
from runtime.errors import AfegError
from runtime.notes import note_details
from runtime.wording import counted

CHECKPOINTS = (10, 25, 50)  # percent of people tested
GOAL = 0.8
FIRST_LISTED = (20, 100, 500)


class Spread(NamedTuple):
    """A mean, with the lowest and highest over splits, or over blocks of simulated runs."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Any) -> Spread:
        return cls(float(np.mean(values)), float(np.min(values)), float(np.max(values)))


class FirstListed(NamedTuple):
    """For a policy's first so many people: the sum of their chances when they were listed, and the positives found."""

    people: int
    said: float
    found: float


@dataclass(frozen=True, eq=False)
class PolicyOutcome:
    """One policy's figures.

    Attributes:
        discounted: the mean discounted reward. ``by_split`` holds each split's.
        found: positives found after each test, as a mean, with ``found_low`` and ``found_high``.
        share_found: of all positives, by the percentage of people tested.
        tests_for_80: the tests needed to find 80% of them. NaN if too many are out of reach.
        found_in_budget: with a budget, the positives that it finds.
        batch_cost: with batches, the share of the discounted reward lost by not waiting for each result.
        groups: with ``by``, each group's shares within the budget, or else the first quarter of the tests.
        first_listed: said against found, on real results, as means over the splits. Empty for Random.
        quota_cost: with a quota, the positives that it costs at the same point, and what each group gains.
    """

    discounted: float
    by_split: list[float]
    found: Floats = field(repr=False)
    found_low: Floats = field(repr=False)
    found_high: Floats = field(repr=False)
    share_found: dict[int, Spread]
    tests_for_80: Spread
    found_in_budget: Spread | None
    batch_cost: float | None
    groups: list[dict[str, Any]]
    first_listed: tuple[FirstListed, ...] = ()
    quota_cost: QuotaCost | None = None

    @classmethod
    def of(cls, played: list[Played], testable: Ints, constraints: Constraints, groups: Groups | None) -> PolicyOutcome:
        weights = np.array([part.runs for part in played]) / sum(part.runs for part in played)
        longest = max(len(part.found) for part in played)
        found = np.array(
            [np.pad(np.append(0.0, part.found), (0, longest - len(part.found)), "edge") for part in played]
        )
        shares = found / np.array([[part.positives or np.nan] for part in played])
        reached = shares >= GOAL - 1e-12
        discounted = float(weights @ [part.discounted for part in played])
        unbatched = float(weights @ [part.one_at_a_time for part in played])
        rows = []
        if groups is not None:
            tests = weights @ [part.group_tests for part in played]
            positives = weights @ [part.group_positives for part in played]
            rows = groups.table(testable, tests, positives)
        return cls(
            discounted=discounted,
            by_split=[part.discounted for part in played],
            found=weights @ found[:, 1:] if len(set(weights)) > 1 else found[:, 1:].mean(axis=0),
            found_low=found[:, 1:].min(axis=0),
            found_high=found[:, 1:].max(axis=0),
            share_found={at: Spread.of(shares[:, min(round(len(testable) * at / 100), longest)]) for at in CHECKPOINTS},
            tests_for_80=Spread.of(np.where(reached.any(axis=1), reached.argmax(axis=1), np.nan)),
            found_in_budget=Spread.of(found[:, min(constraints.budget, longest)]) if constraints.budget else None,
            batch_cost=1 - discounted / unbatched if (constraints.batch or 1) > 1 and unbatched else None,
            groups=rows,
            first_listed=_first_listed(played, constraints.budget),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "discounted": self.discounted,
            "discounted_by_split": self.by_split,
            "found": self.found.tolist(),
            "share_found": {str(at): spread._asdict() for at, spread in self.share_found.items()},
            "tests_for_80": self.tests_for_80._asdict(),
            "found_in_budget": self.found_in_budget and self.found_in_budget._asdict(),
            "batch_cost": self.batch_cost,
            "groups": self.groups,
            "first_listed": [row._asdict() for row in self.first_listed],
            "quota_cost": self.quota_cost and self.quota_cost.to_dict(),
        }


def _first_listed(played: list[Played], budget: int | None) -> tuple[FirstListed, ...]:
    stated = min(len(part.said) for part in played)
    counts = sorted({min(count, stated) for count in (*FIRST_LISTED, budget or stated)} - {0})
    said, found = np.mean([(part.said[:stated].cumsum(), part.found[:stated]) for part in played], axis=0)
    return tuple(FirstListed(count, float(said[count - 1]), float(found[count - 1])) for count in counts)


def _cost_in_words(cost: QuotaCost) -> str:
    verb, sign = ("cost", 1) if cost.positives >= 0 else ("gained", -1)
    low, high = sorted((sign * cost.low, sign * cost.high))
    interval = "" if np.isnan(low) else f" (95% interval {low:z.1f} to {high:z.1f})"
    return (
        f" The quota {verb} {abs(cost.positives):.1f} positives in the first {counted(cost.tests, 'test')}{interval}."
    )


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """Policies compared on one survey.

    Attributes:
        mode: "held-out", "given-model" or "simulated".
        survey: the one that was evaluated.
        constraints: the discount, budget and other limits under which the policies played.
        policies: each policy's figures, by its name.
        people: how many could be tested.
        positives: how many of those were positive.
        predicted_prevalence: the mean chance of a positive result, given no results.
        exact: whether all inference was exact.
        notes: what a reader should know of how the figures were made.
        log_loss: the mean negative log-probability of a result given all the others. None if simulated.
        log_loss_without_network: the same for a model of the covariates alone.
        calibration: the predicted and observed shares of positives, in bins of the predicted chance.
        folds: (splits, n) each person's fold.
        models: for each split, the fit that scored each of its folds.
        differences: in discounted reward, between each policy and each earlier one, with paired 95% intervals.
        doubts: reasons not to take the figures at their word. ``notes`` begins with them.
        without_leak: where a kind of contact gives results away, the same evaluation without those contacts.

    >>> import afeg
    >>> survey, model = afeg.demo_survey(people=100, tested=1), afeg.Model.from_prevalence(0.2, 5)
    >>> afeg.evaluate(survey, ["random", "greedy"], model=model).to_frame().index.tolist()
    ['random', 'greedy']
    """

    mode: str
    survey: Survey
    constraints: Constraints
    policies: dict[str, PolicyOutcome]
    people: int
    positives: float
    predicted_prevalence: float
    exact: bool
    notes: tuple[str, ...]
    log_loss: float | None = None
    log_loss_without_network: float | None = None
    calibration: tuple[Bin, ...] = ()
    folds: Ints | None = None
    models: tuple[tuple[Any, ...], ...] = ()
    differences: tuple[Difference, ...] = ()
    doubts: tuple[str, ...] = ()
    without_leak: Evaluation | None = None

    def __repr__(self) -> str:
        return (
            f"Evaluation({self.mode}: {', '.join(f'{name} {o.discounted:.4g}' for name, o in self.policies.items())})"
        )

    @property
    def main_policy(self) -> str:
        """The one that ``next`` uses, where it ran: quoting whichever won would flatter the method."""
        if "replan" in self.policies:
            return "replan"
        return max(self.policies, key=lambda name: self.policies[name].discounted)

    def difference(self, policy: str, against: str) -> Difference:
        """The row of ``differences`` for two policies, in this order.

        Args:
            policy: the name of the policy whose lead is wanted.
            against: the name of the policy to compare it with.

        Returns:
            The lead in discounted reward, with its paired 95% interval.

        Raises:
            AfegError: unless they are two different policies of this evaluation.
        """
        for row in self.differences:
            if (row.policy, row.against) in ((policy, against), (against, policy)):
                return row if row.policy == policy else row.reversed()
        raise AfegError(f"Give two different policies of this evaluation: {', '.join(self.policies)}.")

    @property
    def finding(self) -> str:
        """The result in plain words. Show the ``doubts`` before it."""
        best, budget = self.main_policy, self.constraints.budget
        kind = "simulated" if self.survey.simulated else "real"
        opening = {
            "held-out": f"On {kind} results that the model had not seen",
            "simulated": "In the model's own opinion",
        }.get(self.mode, "On the survey's results")
        whom = "named people" if self.survey.design == "traced" else "people"
        effort = (
            f"with {counted(min(budget, self.people), 'test')}" if budget else f"after testing a quarter of the {whom}"
        )
        text = (
            f"{opening}, the {best} policy found {self._found(best)} of the {self.positives:,.0f} positives {effort}."
        )
        if "random" in self.policies and best != "random":
            text += f" Testing contacts at random found {self._found('random')}."
            text += " In discounted reward, the two cannot be told apart." * self.difference(best, "random").tie
        if cost := self.policies[best].quota_cost:
            text += _cost_in_words(cost)
        if self.without_leak is not None:
            text += f" Without the contacts that give results away, {best} found {self.without_leak._found(best)}."
        return text

    def _found(self, policy: str) -> str:
        outcome = self.policies[policy]
        return (
            f"{outcome.found_in_budget.mean:.0f}" if outcome.found_in_budget else f"{outcome.share_found[25].mean:.0%}"
        )

    def to_frame(self) -> pd.DataFrame:
        """The main figures as a table.

        Returns:
            A row for each policy, with its mean discounted reward, the shares found along the way, and the tests that
            it needed to find 80% of the positives.
        """
        rows = {
            name: {
                "discounted": o.discounted,
                **{f"found_at_{at}%": s.mean for at, s in o.share_found.items()},
                "tests_for_80%": o.tests_for_80.mean,
            }
            for name, o in self.policies.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def to_dict(self) -> dict[str, Any]:
        """The evaluation as plain numbers, strings, lists and dictionaries.

        Returns:
            What ``afeg evaluate --json`` prints.
        """
        return {
            "doubts": list(self.doubts),
            "design": self.survey.design,
            "mode": self.mode,
            "held_out": self.mode == "held-out",
            "policies": {name: outcome.to_dict() for name, outcome in self.policies.items()},
            "differences": [row._asdict() | {"tie": row.tie} for row in self.differences],
            "without_leak": self.without_leak and self.without_leak.to_dict(),
            "discount": self.constraints.discount_used,
            "people": self.people,
            "positives": self.positives,
            "log_loss": self.log_loss,
            "log_loss_without_network": self.log_loss_without_network,
            "predicted_prevalence": self.predicted_prevalence,
            "observed_prevalence": None if self.mode == "simulated" else self.positives / self.people,
            "calibration": [row._asdict() for row in self.calibration],
            "methods": sorted({model.summary.method for split in self.models for model in split if model.summary}),
            "exact": self.exact,
            "notes": list(dict.fromkeys([*self.doubts, *self.survey.notes, *self.notes])),
            "note_details": note_details([*self.doubts, *self.survey.notes, *self.notes]),
        }
