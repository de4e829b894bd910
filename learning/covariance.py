"""From the information to the estimates' covariance, and to what the data cannot tell."""

from typing import Annotated, NamedTuple

import numpy as np

from inference.graph import Graph
from learning.priors import VAGUE
from runtime.arrays import Bools, Floats

ENOUGH_COMPONENTS = 50
ROUNDING = 1e-11  # in an eigenvalue of the scaled information
INVOLVED = 1e-5  # the cosine between a term and the null space


class ScoreVariance(NamedTuple):
    """The variance of the gradient over the data that might have been seen, and how it was estimated."""

    matrix: Annotated[Floats, "p p"]
    method: str


def scaled_eigh(matrix: Annotated[Floats, "p p"]) -> tuple[Annotated[Floats, "p"], Annotated[Floats, "p p"]]:
    """Values and columns such that ``columns.T @ matrix @ columns`` is their diagonal matrix.

    A large diagonal entry is first scaled to 1, so that a stiff prior does not drown the rest in rounding.
    """
    scales = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1.0))
    values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
    return values, vectors / scales[:, None]


def positive_part(matrix: Annotated[Floats, "p p"]) -> Annotated[Floats, "p p"]:
    """With negative curvature counted as none."""
    values, columns = scaled_eigh(matrix)
    rows = np.linalg.inv(columns)
    return np.asarray((rows.T * np.maximum(values, 0)) @ rows)


def inverse_root(precision: Annotated[Floats, "p p"]) -> Annotated[Floats, "p p"]:
    """Columns along which a unit is a standard error. Their outer product is the covariance."""
    values, columns = scaled_eigh(precision + VAGUE * np.eye(len(precision)))
    return np.asarray(columns / np.sqrt(np.maximum(values, VAGUE * (columns**2).sum(axis=0))))


def null_space(information: Annotated[Floats, "p p"]) -> Annotated[Floats, "p k"]:
    """Orthonormal directions of the standardised parameters along which the likelihood is flat."""
    values, columns = scaled_eigh(information)
    return np.asarray(np.linalg.qr(columns[:, np.abs(values) < ROUNDING + VAGUE * (columns**2).sum(axis=0)])[0])


def involved(terms: Annotated[Floats, "rows p"], directions: Annotated[Floats, "p k"]) -> Annotated[Bools, "rows"]:
    """Which linear functions of the parameters change along these directions: those that are not estimable."""
    return np.asarray(np.linalg.norm(terms @ directions, axis=1) > INVOLVED * np.linalg.norm(terms, axis=1))


def composite_score_variance(scores: Annotated[Floats, "known p"], graph: Graph, known: Bools) -> ScoreVariance:
    """The middle of the sandwich, for a likelihood that uses each label several times."""
    from scipy.sparse import csr_array

    nodes = np.flatnonzero(known)
    components = np.unique(graph.components[nodes], return_inverse=True)[1]
    sizes = np.bincount(components).astype(np.float64)
    if sizes.sum() ** 2 >= ENOUGH_COMPONENTS * (sizes**2).sum():  # a survey that one dominates has few
        totals = csr_array((np.ones(len(nodes)), (components, np.arange(len(nodes))))) @ scores
        totals -= totals.mean(axis=0)
        return ScoreVariance(totals.T @ totals * len(sizes) / (len(sizes) - 1), "resampled components")
    # Under the model, the scores of two nodes that are not neighbours have little or no correlation.
    starts, neighbours = graph.adjacency[:2]
    linked = csr_array((np.ones(len(neighbours)), neighbours, starts), shape=(len(known),) * 2)
    variance = scores.T @ (scores + linked[nodes][:, nodes] @ scores)
    return ScoreVariance(positive_part(variance), "covariance between neighbours")
