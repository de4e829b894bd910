"""The paper's two vectors, and the 3 + 4d coefficients among them that affect the distribution."""

import numpy as np

from inference.mrf import PairwiseMRF
from learning.models.survey.terms import Places
from runtime.arrays import Floats, Ints

# (a, J) from theta2's four entries without covariates, and (alpha, gamma, delta) from each covariate's five.
PLAIN = np.array([[0, 0, 1, -1], [0, 1, -2, 1]], np.float64)
BY_COVARIATE = np.array([[0, 0, 1, 0, -1], [0, 0, 0, 1, -1], [0, 1, -1, -1, 1]], np.float64)


def _groups(d: int) -> tuple[Ints, Ints, Ints]:
    """The places of (w0, w), of (a, J), and of each covariate's (alpha, gamma, delta)."""
    places = Places(d)
    by_covariate = np.stack((places["alpha"], places["gamma"], places["delta"]), axis=1)
    return np.append(places["w0"], places["w"]), np.append(places["a"], places["J"]), by_covariate


def to_theta(coefficients: Floats) -> tuple[Floats, Floats]:
    """The smallest-norm ``theta1`` and ``theta2`` that give this distribution."""
    own, plain, by_covariate = _groups((len(coefficients) - 3) // 4)
    theta1 = np.zeros(2 * len(own))
    theta1[1::2] = coefficients[own]
    first_four = np.linalg.pinv(PLAIN) @ coefficients[plain]
    return theta1, np.append(first_four, coefficients[by_covariate] @ np.linalg.pinv(BY_COVARIATE).T)


def from_theta(theta1: Floats, theta2: Floats) -> Floats:
    own, plain, by_covariate = _groups(len(theta1) // 2 - 1)
    coefficients = np.empty(own.size + plain.size + by_covariate.size)
    coefficients[own] = theta1[1::2]
    coefficients[plain] = PLAIN @ theta2[:4]
    coefficients[by_covariate] = theta2[4:].reshape(-1, 5) @ BY_COVARIATE.T
    return coefficients


def theta_mrf(theta1: Floats, theta2: Floats, covariates: Floats, edges: Ints) -> PairwiseMRF:
    """The paper's log-potentials, ``theta1 . f1`` and ``theta2 . f2``."""
    shared, positive = (theta1[:2] + covariates @ theta1[2:].reshape(-1, 2)).T
    terms = covariates @ theta2[4:].reshape(-1, 5)
    first, second = terms[edges[:, 0]], terms[edges[:, 1]]
    pairwise = np.empty((len(edges), 2, 2))
    pairwise[:, 0, 0] = theta2[3] + first[:, 4] + second[:, 4]
    pairwise[:, 1, 1] = theta2[1] + first[:, 1] + second[:, 1]
    pairwise[:, 1, 0] = theta2[2] + first[:, 2] + second[:, 3]
    pairwise[:, 0, 1] = theta2[2] + first[:, 3] + second[:, 2]
    pairwise += (theta2[0] + first[:, 0] + second[:, 0])[:, None, None]
    return PairwiseMRF(np.stack((shared, shared + positive), axis=1), edges, pairwise)
