"""The terms of the default autologistic model. The log-odds of node i given everyone else are

    w0 + w.c_i + b log(1 + d_i) + sum over neighbours j of
        weight_ij (a + alpha.c_i + gamma.c_j + eta.e_ij + x_j (J + delta.(c_i + c_j) + zeta.e_ij))

The paper has no b, eta or zeta, and weights of 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np

from inference.mrf import PairwiseMRF
from learning.spec import GraphData, Name
from runtime.arrays import Floats, Ints

LEAST_RATIO = 0.5  # or the lone contact of two people in a dense network would outweigh any other evidence


@dataclass(frozen=True)
class Form:
    """What a model adds to the paper's. The default is nothing.

    Attributes:
        damping: edge (i, j) has the weight ``(r_i * r_j) ** (-damping / 2)``, where r is a node's degree
            over the typical one, and at least ``LEAST_RATIO``.
        typical_degree: two nodes of this degree share an edge of weight 1.
        log_degree: whether ``log(1 + d)`` is a term.
        edge_covariates: whether the edges' own covariates are terms.
    """

    damping: float = 0.0
    typical_degree: float = 1.0
    log_degree: bool = False
    edge_covariates: bool = False


def graph_data(covariates: Floats, edges: Ints, edge_covariates: Floats, form: Form) -> GraphData:
    """An edge's crowding is the log of its weight at a damping of -1."""
    degrees = np.bincount(edges.ravel(), minlength=len(covariates))
    crowding = np.log(np.maximum(degrees / form.typical_degree, LEAST_RATIO))[edges] @ (0.5, 0.5)
    log_degrees = np.log1p(degrees)[:, None][:, : int(form.log_degree)]
    return GraphData((covariates, log_degrees), (edge_covariates, crowding), edges)


def potentials(params: dict[str, Any], data: GraphData) -> tuple[Any, Any]:
    """In NumPy or in JAX, whichever the coefficients are."""
    xp = params["coefficients"].__array_namespace__()
    covariates, log_degrees, kinds, crowding = map(xp.asarray, (*data.nodes, *data.edges))
    places = Places(covariates.shape[1], kinds.shape[1], log_degrees.shape[1])
    w0, w, a, alpha, gamma, coupling, delta, b, eta, zeta = xp.split(params["coefficients"], places.ends[:-1])
    # Each array is one product of its rows' columns with a small matrix, which keeps its Jacobian quick.
    first, second, both = xp.asarray([[0.0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 0, 1]])  # the cells where those ends are 1
    on_edges = (
        xp.outer(a, first + second) + xp.outer(coupling, both),
        xp.outer(alpha, first) + xp.outer(gamma, second) + xp.outer(delta, both),
        xp.outer(gamma, first) + xp.outer(alpha, second) + xp.outer(delta, both),
        xp.outer(eta, first + second) + xp.outer(zeta, both),
    )
    ends = xp.ones((len(kinds), 1)), covariates[data.ends[:, 0]], covariates[data.ends[:, 1]], kinds
    tables = xp.exp(-params.get("damping", 0.0) * crowding)[:, None] * (xp.hstack(ends) @ xp.vstack(on_edges))
    own = xp.hstack((xp.ones((len(covariates), 1)), covariates, log_degrees))
    return own @ xp.outer(xp.concatenate((w0, w, b)), xp.arange(2.0)), tables.reshape(len(tables), 2, 2)


class Term(NamedTuple):
    """One group of coefficients.

    Attributes:
        part, pattern: its place in a model's table, and its name there, given a column's.
        each: what it has one coefficient for.
        strength: the field of ``Penalty`` that scales its prior's precision.
        deviation: its prior's standard deviation at strength 1.
        modifies: the term whose features it multiplies by covariates.
        ends: how many nodes' covariates it adds up.
        averages_into: the terms that it acts like, if each neighbour's label is replaced by the prevalence.
    """

    part: str
    pattern: str
    each: str
    strength: str
    deviation: float
    modifies: str | None = None
    ends: int = 1
    averages_into: tuple[str, ...] = ()


# The paper's come first. Its edge-by-covariate terms are many, and most are near zero, hence their narrow prior.
TERMS = {
    "w0": Term("people", "Intercept", "model", "intercept", 10.0),
    "w": Term("people", "{}", "covariate", "covariates", 0.3, "w0"),
    "a": Term("people", "degree", "model", "contacts", 1.6),
    "alpha": Term("people", "degree:{}", "covariate", "interactions", 0.06, "a"),
    "gamma": Term("people", "sum_over_contacts({})", "covariate", "interactions", 0.06, "a"),
    "J": Term("contacts", "Intercept", "model", "contacts", 1.6, averages_into=("a",)),
    "delta": Term("contacts", "sum({})", "covariate", "interactions", 0.06, "J", 2, ("alpha", "gamma")),
    "b": Term("people", "log(1 + degree)", "log degree", "contacts", 0.7),
    "eta": Term("people", "sum_over_contacts(contact({}))", "edge covariate", "contacts", 0.7, "a"),
    "zeta": Term("contacts", "{}", "edge covariate", "contacts", 0.7, "J", averages_into=("eta",)),
}


@dataclass(frozen=True)
class Places:
    """Where each term lies among the coefficients.

    >>> Places(2)["gamma"], Places(2).size
    (array([6, 7]), 11)
    """

    covariates: int
    edge_covariates: int = 0
    log_degrees: int = 0

    @property
    def _widths(self) -> list[int]:
        widths = {"covariate": self.covariates, "log degree": self.log_degrees, "edge covariate": self.edge_covariates}
        return [widths.get(term.each, 1) for term in TERMS.values()]

    @property
    def ends(self) -> list[int]:
        return list(np.cumsum(self._widths).tolist())

    @property
    def size(self) -> int:
        return sum(self._widths)

    def __getitem__(self, name: str) -> Ints:
        return np.flatnonzero(np.repeat(list(TERMS), self._widths) == name)

    @property
    def term_of_each(self) -> list[Term]:
        return [term for term, width in zip(TERMS.values(), self._widths, strict=True) for _ in range(width)]

    def changing(self, own: Floats, on_edges: Floats) -> Annotated[Floats, "p p"]:
        """A change of the coefficients, from the same change to a design's: an intercept's, and then its columns'."""
        matrix = np.eye(self.size)
        for name, term in TERMS.items():
            if term.modifies:
                change = own if term.each == "covariate" else on_edges
                matrix[np.ix_(self[name], self[name])] = change[1:, 1:]
                matrix[self[term.modifies], self[name]] = term.ends * change[0, 1:]
        return matrix

    def averaging(self, prevalence: float) -> Annotated[Floats, "p p"]:
        """To the coefficients of the same model with each neighbour's label less the prevalence."""
        matrix = np.eye(self.size)
        for name, term in TERMS.items():
            for other in term.averages_into:
                matrix[self[other], self[name]] = prevalence
        return matrix

    def names(self, columns: list[str], edge_columns: list[str]) -> list[Name]:
        each = {"covariate": columns, "edge covariate": edge_columns, "log degree": [""] * self.log_degrees}
        return [(term.part, term.pattern.format(name)) for term in TERMS.values() for name in each.get(term.each, [""])]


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
