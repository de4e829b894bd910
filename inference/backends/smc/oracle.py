"""The sampler as an oracle."""

import numpy as np

from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.oracle import PiecewiseOracle
from inference.backends.piecewise.pieces import Region
from inference.backends.piecewise.state import Posterior
from inference.backends.smc.sampler import Sampler
from inference.backends.smc.settings import SamplerSettings
from inference.diagnostics import Diagnostics
from inference.features import Features
from inference.mrf import PairwiseMRF
from runtime.arrays import Bools, Floats, Ints, Seed


class SMC(PiecewiseOracle):
    """Annealed sequential Monte Carlo: exact on trees, and elsewhere an estimate that knows its error.

    Independent replicates are annealed from uniform labels, which keeps every mode. Their spread gives
    ``marginal_errors``, and replicates that disagree warn. The same seed and evidence give the same answer, in any
    order of queries and with any number of threads.

    A belief takes a result by reweighting its particles. It then agrees with the oracle within their errors, and
    exactly with any belief that began from the same evidence and took the same results in the same order.

    Args:
        mrf: the model.
        seed: of the particles.
        target_error: the standard error wanted of every marginal. By default it aims at 0.005, and gives up after
            about two seconds of processor time on each piece.
        repeated: the answers will be updated thousands of times, as in a simulation, so aim at 0.02 by default.
        threads: by default, one for each core.

    >>> ring = PairwiseMRF([[0, 1], [0, 0], [0, 0]], [[0, 1], [1, 2], [2, 0]], [np.eye(2)] * 3)
    >>> oracle = SMC(ring, target_error=0.001)
    >>> oracle.marginals()[0].round(2), bool(oracle.marginal_errors().max() <= 0.001)
    (array([0.27, 0.73]), True)
    """

    _is_random = True

    def __init__(
        self,
        mrf: PairwiseMRF,
        seed: Seed = 0,
        *,
        target_error: float | None = None,
        repeated: bool = False,
        threads: int | None = None,
    ) -> None:
        super().__init__(mrf)
        self._sampler = Sampler(self.mrf, SamplerSettings.checked(seed, target_error, repeated, threads))

    def _approximate_cores(self, region: Region, marks: Ints) -> Bools:
        return np.ones(len(region.spans), np.bool_)

    def _solve_cores(self, posterior: Posterior, region: Region, marks: Ints, step: Step | None) -> list[Approximation]:
        return self._sampler.solve(posterior, region.cores, marks, step)

    def _sample_cores(
        self, posterior: Posterior, region: Region, marks: Ints, rng: np.random.Generator, samples: Ints
    ) -> Diagnostics:
        return self._sampler.sample(posterior, region.cores, marks, rng, samples)

    def _maximise_cores(self, posterior: Posterior, region: Region, marks: Ints, labels: Ints) -> Diagnostics:
        return self._sampler.maximise(posterior, region.cores, marks, labels)

    def _cores_covariance(
        self, posterior: Posterior, region: Region, marks: Ints, features: Features, found: dict[int, Approximation]
    ) -> Floats:
        return self._sampler.covariance(posterior, region.cores, marks, features, found)

    def _warning(self) -> str:
        return self._sampler.settings.warning
