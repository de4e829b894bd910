"""The likelihood of each positive's list: its length, and the kinds of its people.

Both are functions of a few linear predictors, with plain derivatives. Compiling them would take ten times as long as
the fit.
"""

import numpy as np
from scipy.special import digamma, expit, gammaln, softmax

from learning.likelihoods.base import Arrays, IndependentRows
from runtime.arrays import Bools, Floats


class Lengths(IndependentRows):
    """Negative binomial. Someone who is not known to have been ``asked`` may have no list for that reason.

    Its potentials are the log of the mean, the log of the dispersion, and the log-odds of not having been asked.
    """

    def __init__(self, named: Floats, asked: Bools) -> None:
        self.rows = (len(named),) * 3
        self._named, self._asked = named, asked

    def value_and_grad(self, potentials: Arrays) -> tuple[float, Arrays]:
        log_means, spread, skipping = potentials[0][:, 0], potentials[1], potentials[2]
        named, size, odds = self._named, np.exp(-spread), log_means + spread
        if_asked = gammaln(named + size) - gammaln(size) + named * odds - (named + size) * np.logaddexp(0, odds)
        by_odds = named - (named + size) * expit(odds)
        by_spread = by_odds - size * (digamma(named + size) - digamma(size) - np.logaddexp(0, odds))
        skipped = self.skipped(if_asked, skipping)
        either = np.where(named > 0, if_asked, np.logaddexp(if_asked, skipping)) - np.logaddexp(0, skipping)
        slopes = (by_odds * (1 - skipped))[:, None], by_spread * (1 - skipped), skipped - expit(skipping) * ~self._asked
        return float(np.where(self._asked, if_asked, either).sum()), slopes

    def skipped(self, if_asked: Floats, skipping: Floats) -> Floats:
        """The chance that each was not asked, from the log-likelihood of an empty list if they were."""
        return np.where((self._named > 0) | self._asked, 0.0, expit(skipping - if_asked))


class Mixes(IndependentRows):
    """Dirichlet-multinomial, so that a long list of one kind counts for less than as many lists.

    Its potentials are the log-weights of the kinds, and the log of the dispersion.
    """

    def __init__(self, counts: Floats) -> None:
        self.rows = (len(counts),) * 2
        self._counts, self._totals, self._seen = counts, counts.sum(axis=1), counts > 0

    def value_and_grad(self, potentials: Arrays) -> tuple[float, Arrays]:
        shares, size = softmax(potentials[0], axis=1), np.exp(-potentials[1])
        weights = (size[:, None] * shares)[self._seen]
        after = weights + self._counts[self._seen]
        value = (gammaln(after) - gammaln(weights)).sum() + (gammaln(size) - gammaln(self._totals + size)).sum()
        pulls = np.zeros(shares.shape)
        pulls[self._seen] = weights * (digamma(after) - digamma(weights))
        pull = pulls.sum(axis=1)
        by_spread = size * (digamma(self._totals + size) - digamma(size)) - pull
        return float(value), (pulls - shares * pull[:, None], by_spread)
