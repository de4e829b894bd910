"""The likelihood of results that come in independent lists, each with a hidden level."""

import numpy as np

from inference.mrf import PairwiseMRF
from inference.registry import Backend, oracle_for
from learning.objectives.base import Arrays, Objective
from learning.objectives.grids import Grids, Results
from runtime.arrays import Floats


class ListLikelihood(Objective):
    """Of each result's log-odds under an average namer, and each list's sigma, which must all be the same.

    With the results taken in, the field is one lone node for each list. A backend that is named sums over those.
    """

    def __init__(self, results: Results, backend: Backend = "auto") -> None:
        self.results, self.backend = results, backend
        self.blocks = np.arange(len(results.starts) - 1)
        self.owners = (self.blocks.repeat(np.diff(results.starts)), self.blocks)

    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        logits, sigma = potentials[0], float(potentials[1][0])
        grids = self.results.grids(logits, sigma)
        by_list, posterior = grids.summed() if self.backend == "auto" else self._through_backend(grids)
        return float(by_list.sum()), self.results.slopes(logits, sigma, grids, posterior)

    def _through_backend(self, grids: Grids) -> tuple[Floats, Floats]:
        counts = np.diff(grids.bounds)
        in_use = np.arange(counts.max()) < counts[:, None]
        unary = np.full(in_use.shape, -np.inf)
        unary[in_use] = grids.log_weights
        oracle = oracle_for(PairwiseMRF(unary, [], []), self.backend, seed=0)
        self.exact, marginals = oracle.exact, oracle.marginals()
        return unary.max(axis=1) - np.log(marginals[self.blocks, unary.argmax(axis=1)]), marginals[in_use]
