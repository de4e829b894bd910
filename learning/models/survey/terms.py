"""The survey model. The log-odds of node i given everyone else are

    w0 + w.c_i + b log(1 + d_i) + sum over neighbours j of
        weight_ij (a + alpha.c_i + gamma.c_j + eta.e_ij + x_j (J + delta.(c_i + c_j) + zeta.e_ij))

The paper has no b, eta or zeta, and weights of 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np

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


class Network(NamedTuple):
    """A survey as the terms see it."""

    covariates: Annotated[Floats, "n d"]
    log_degrees: Annotated[Floats, "n 0or1"]
    edges: Annotated[Ints, "m 2"]
    edge_covariates: Annotated[Floats, "m k"]
    crowding: Annotated[Floats, "m"]  # the log of the weight, at a damping of -1

    @classmethod
    def of(cls, covariates: Floats, edges: Ints, edge_covariates: Floats, form: Form) -> Network:
        degrees = np.bincount(edges.ravel(), minlength=len(covariates))
        crowding = np.log(np.maximum(degrees / form.typical_degree, LEAST_RATIO))[edges] @ (0.5, 0.5)
        return cls(covariates, np.log1p(degrees)[:, None][:, : int(form.log_degree)], edges, edge_covariates, crowding)

    @property
    def places(self) -> Places:
        return Places(self.covariates.shape[1], self.edge_covariates.shape[1], self.log_degrees.shape[1])


def potentials(params: dict[str, Any], network: Network) -> tuple[Any, Any]:
    """In NumPy or in JAX, whichever the coefficients are."""
    xp = params["coefficients"].__array_namespace__()
    w0, w, a, alpha, gamma, coupling, delta, b, eta, zeta = xp.split(params["coefficients"], network.places.ends[:-1])
    by_node = xp.asarray(network.covariates) @ xp.stack((w, alpha, gamma, delta), axis=1)
    own = w0 + by_node[:, 0] + xp.asarray(network.log_degrees) @ b
    first, second, kinds = (
        by_node[network.edges[:, 0]],
        by_node[network.edges[:, 1]],
        xp.asarray(network.edge_covariates),
    )
    weights = xp.exp(-params.get("damping", 0.0) * xp.asarray(network.crowding))
    either = a + kinds @ eta
    if_first = weights * (either + first[:, 1] + second[:, 2])
    if_second = weights * (either + second[:, 1] + first[:, 2])
    if_both = weights * (coupling + first[:, 3] + second[:, 3] + kinds @ zeta)
    tables = xp.stack((xp.zeros_like(if_both), if_second, if_first, if_first + if_second + if_both), axis=1)
    return xp.stack((xp.zeros_like(own), own), axis=1), tables.reshape(len(weights), 2, 2)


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

    def rescaling(self, own: tuple[Floats, Floats], on_edges: tuple[Floats, Floats]) -> Annotated[Floats, "p p"]:
        """From coefficients on ``(column - centre) / scale`` to the same model's on the columns. Give both of each."""
        matrix = np.eye(self.size)
        for name, term in TERMS.items():
            if term.modifies:
                centres, scales = own if term.each == "covariate" else on_edges
                matrix[self[name], self[name]] = 1 / scales
                matrix[self[term.modifies], self[name]] = -term.ends * centres / scales
        return matrix

    def averaging(self, prevalence: float) -> Annotated[Floats, "p p"]:
        """To the coefficients of the same model with each neighbour's label less the prevalence."""
        matrix = np.eye(self.size)
        for name, term in TERMS.items():
            for other in term.averages_into:
                matrix[self[other], self[name]] = prevalence
        return matrix

    def names(self, columns: list[str], edge_columns: list[str]) -> list[tuple[str, str]]:
        each = {"covariate": columns, "edge covariate": edge_columns, "log degree": [""] * self.log_degrees}
        return [(term.part, term.pattern.format(name)) for term in TERMS.values() for name in each.get(term.each, [""])]
