"""The refitting policy on a stage, where each fold learns only from its own results."""

import numpy as np

from afeg.evaluation.held_out import held_out_part, pooled
from afeg.evaluation.stages import Stage
from afeg.problems.refitting import Fits, Refitting
from afeg.survey.survey import UNTESTED
from inference.mrf import PairwiseMRF
from learning.transfer import Prior
from policies.policy import Policy
from policies.problem import Problem
from policies.registry import PolicyMaker, policy_for
from runtime.arrays import Ints

REFITTING = "refitting"
EVERY, MOST_FITS = 10, 50  # results between fits, unless a run would then make more fits than this


def policy_on(stage: Stage, problem: Problem, maker: PolicyMaker) -> Policy:
    if maker != REFITTING:
        return policy_for(problem, maker, seed=stage.seed)
    return _StageRefitting(problem, stage)


class _StageRefitting(Refitting):
    """A fold's model has seen the other folds' results already, so it is the prior for that fold's alone."""

    def __init__(self, problem: Problem, stage: Stage) -> None:
        every = max(EVERY, len(stage.testable) // MOST_FITS)
        super().__init__(
            problem,
            stage.survey,
            stage.models[0],
            every=every,
            drift=stage.drift,
            backend=stage.backend,
            seed=stage.seed,
        )
        self._stage = stage

    def _refitted(self, results: Ints, earlier: Fits) -> tuple[PairwiseMRF, Fits]:
        stage, fits, parts = self._stage, [], []
        if stage.folds is None:
            return super()._refitted(results, earlier)
        is_given = self.prior.model.is_traced and self._survey.lists.given
        for fold, model in enumerate(stage.models):
            held = stage.folds == fold
            own = np.where(held | is_given, results, UNTESTED)
            fits.append(self._fit(Prior(model, stage.drift), own, *earlier[fold : fold + 1]))
            parts.append(held_out_part(self._survey, held, fits[-1]))
        return pooled(parts), tuple(fits)
