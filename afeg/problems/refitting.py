"""A policy that learns from the tests that it directs."""

from __future__ import annotations

from dataclasses import replace
from typing import Self

import numpy as np

from afeg.problems.constraints import as_modelled, check_arguments
from afeg.survey.survey import UNTESTED, Survey
from inference.mrf import PairwiseMRF
from inference.registry import Backend, oracle_for
from learning.fit import estimated
from learning.models.base import NetworkModel
from learning.options import FitOptions
from learning.transfer import Prior
from policies.policy import Policy, Ranking, Run, nothing_to_test
from policies.problem import Problem, Results
from policies.quota import Tally
from policies.registry import PolicyMaker, policy_for
from runtime.arrays import Ints, Seed, as_count
from runtime.errors import AfegError
from runtime.progress import silence

Fits = tuple[NetworkModel | None, ...]
"""The latest fits of a run, from which the next ones start."""


class Refitting(Policy):
    """Plays ``policy`` by the posterior mode, which it fits again after every ``every`` results.

    Each fit has ``model`` as its prior, and sees only the results that the run has met: those that the problem knows,
    and those of its own tests. Choosing whom to test by earlier results leaves the likelihood as it is, so the fit
    needs no correction. If the model was fitted on the problem's known results, they count twice.

    Args:
        problem: the problem to play, on ``survey``'s people, as from ``problem_for``.
        survey: gives the columns and the contacts. Its own results are never read.
        model: a fitted or an assumed model.
        policy: the name or class of the policy that chooses between fits.
        every: the number of results between fits. Until the first fit, it plays ``problem`` as it is.
        drift: as in ``Prior``.
        backend: answers the queries of each fit, and of the policy after it.
        seed: for a policy or a backend that draws at random.

    Raises:
        AfegError: if the problem is not one on the survey's people, or an argument is out of range.

    >>> import afeg
    >>> survey, guess = afeg.demo_survey(people=120, tested=1), afeg.Model.from_prevalence(0.1, 2)  # simulated
    >>> problem = afeg.problem_for(survey.with_results([-1] * 120), guess)
    >>> len(afeg.replay(Refitting(problem, survey, guess, every=40), survey.results).order)
    120
    """

    def __init__(
        self,
        problem: Problem,
        survey: Survey,
        model: NetworkModel,
        *,
        policy: PolicyMaker = "replan",
        every: int = 10,
        drift: float = 1.0,
        backend: Backend = "auto",
        seed: Seed = 0,
    ) -> None:
        super().__init__(problem)
        check_arguments(survey, model)
        self.prior, self.every = Prior(model, drift), as_count(every, "every")
        self.policy, self._backend, self._seed = policy, backend, seed
        self._survey = as_modelled(survey, model).with_results(np.full(len(survey), UNTESTED))
        if problem.n_nodes != len(survey) + (len(self._survey.lists.owners) if model.is_traced else 0):
            raise AfegError(f"{problem} is not on this survey's {len(survey):,} people. Make it with afeg.problem_for.")
        specificity, sensitivity = (1.0, 1.0) if problem.confusion is None else np.diag(problem.confusion)[:2].tolist()
        options = FitOptions.checked("auto", "auto", backend, sensitivity, specificity, None, None)
        self._options = replace(options, quick=True)
        self._first = policy_for(problem, policy, seed=seed)
        self._last: RefittingRun | None = None

    def start(self, results: Results = None, seed: Seed = None) -> RefittingRun:
        return RefittingRun(self, results, seed)

    def choose(self, results: Results = None) -> int:
        """Carries on from its last choice if ``results`` add only that one's. Otherwise it fits on all of them."""
        row, run = self.problem.results(results), self._last
        new = np.flatnonzero(row != run.frontier.results) if run else np.empty(0, np.int64)
        if run and len(new) == 1 and run.frontier.open[new[0]]:
            run.record(int(new[0]), int(row[new[0]]))
        elif run is None or len(new):
            run = self._last = self.start(row)
        if run.frontier.size == 0:
            raise nothing_to_test()
        return run.copy().pick(1)[0][0]

    def rank(self, results: Results = None, count: int | None = None) -> Ranking:
        run = self.start(results)
        return run.inner.policy.rank(run.frontier.results, count)

    def _refitted(self, results: Ints, earlier: Fits) -> tuple[PairwiseMRF, Fits]:
        """The field after a fit on each person's ``results``."""
        model = self._fit(self.prior, results, *earlier)
        return model.mrf_and_notes(self._survey)[0], (model,)

    def _fit(self, prior: Prior, results: Ints, start: NetworkModel | None = None) -> NetworkModel:
        with silence():
            return estimated(self._survey.with_results(results), None, self._options, prior, start)

    def _after(self, results: Ints, earlier: Fits) -> tuple[Policy, Fits]:
        mrf, fits = self._refitted(results[: len(self._survey)], earlier)
        own = self.problem.oracle.mrf
        if mrf.n_nodes == own.n_nodes and np.array_equal(mrf.edges, own.edges):  # and so shares the graph's plans
            mrf = own.with_potentials(mrf.unary, mrf.pairwise)
        oracle = oracle_for(mrf, self._backend, seed=self._seed, repeated=True)
        return policy_for(self.problem.with_oracle(oracle, results), self.policy, seed=self._seed), fits


class RefittingRun(Run):
    """``inner`` is a run of the wrapped policy under the latest fit, and ``unused`` counts the results since."""

    policy: Refitting

    def __init__(self, policy: Refitting, results: Results, seed: Seed) -> None:
        super().__init__(policy, results)
        self._seed, self.fits = seed, Fits()
        self.inner, self.unused = policy._first.start(results, seed), int((self.frontier.results != UNTESTED).sum())
        self._refit_if_due()

    def _refit_if_due(self) -> None:
        if self.unused >= self.policy.every and self.frontier.left > 1:
            refitted, self.fits = self.policy._after(self.frontier.results, self.fits)
            self.inner, self.unused = refitted.start(None, self._seed), 0

    def pick(self, size: int, tally: Tally | None = None) -> tuple[list[int], list[float]]:
        self._refit_if_due()  # and not on each result, so that a batch is fitted once
        return self.inner.pick(size, tally)

    def record(self, node: int, result: int) -> None:
        super().record(node, result)
        self.inner.record(node, result)
        self.unused += 1

    def copy(self) -> Self:
        self._refit_if_due()
        other = super().copy()
        other.inner = self.inner.copy()
        return other
