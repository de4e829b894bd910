"""Linear response: the Hessian of the Bethe log partition, which is the inverse of the Bethe free energy's.

Each edge's features are regressed on the labels of its two ends. What is left over adds its variance under that edge's
belief. The coefficients join the nodes' own features in a vector g, which adds g' inverse(H) g. H is the Hessian of the
free energy in the nodes' marginals, and is as sparse as the graph. Each node's labels are described by K - 1 contrasts
that are orthonormal under its belief, which keeps H well scaled however rare a label is.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from inference.backends.loopy_bp.messages import FixedPoints
from inference.backends.piecewise.pieces import Core
from inference.backends.piecewise.state import Field, cell
from inference.backends.piecewise.variance import ROWS, Squares, flush
from inference.features import Features
from runtime.arrays import Floats, Ints
from runtime.compiled import ZERO, kernel, subkernel

NEGLIGIBLE = 1e-30  # a chance
LOOSENING = 1e-10  # the share of independence in each edge's belief, which keeps a hard constraint's H finite
DENSE_ROWS, GROUPED_ROWS = 1500, 100  # larger systems are solved by iteration, and smaller ones together


class _System(NamedTuple):
    """One fixed point's, over every piece."""

    forces: Floats  # (positions, K - 1, p): g, times the root of the fixed point's share
    diagonal: Floats  # (positions, K - 1, K - 1) blocks of H
    off_diagonal: Floats  # (links, K - 1, K - 1), filled for the links to later positions
    means: Floats  # (pieces, p)


def linear_response(field: Field, core: Core, beliefs: FixedPoints, features: Features) -> Floats:
    """(p, p): the mean of the fixed points' covariances, plus the covariance of their means."""
    _, n_nodes, n_labels = beliefs.nodes.shape
    shares, rank, count = beliefs.shares, n_labels - 1, features.length
    squares, means = Squares.empty(count, n_labels**2), np.zeros((*shares.shape, count))
    for start in np.flatnonzero(shares.max(axis=1) > NEGLIGIBLE) if rank else ():
        diagonal, off_diagonal = np.tile(np.eye(rank), (n_nodes, 1, 1)), np.zeros((len(core.links), rank, rank))
        system = _System(np.zeros((n_nodes, rank, count)), diagonal, off_diagonal, means[start])
        nodes = beliefs.nodes[start]
        _assemble(field, core, nodes, _contrasts(nodes), beliefs.links[start], shares[start], features, system, squares)
        squares.total[:] += _quadratic_form(core, system)
    gaps = np.sqrt(shares)[..., None] * (means - np.einsum("sc,scp->cp", shares, means))
    return np.asarray(squares.total + np.tensordot(gaps, gaps, ((0, 1), (0, 1))))


def _contrasts(marginals: Floats) -> Floats:
    """(positions, K, K): the constant, then Helmert's contrasts. That of a label with no chance is zero."""
    chances = np.where(marginals > NEGLIGIBLE, marginals, 0.0)
    contrasts, seen = np.zeros((*chances.shape, chances.shape[1])), chances.cumsum(axis=1)
    contrasts[:, 0] = 1.0
    for label in range(1, chances.shape[1]):
        before, own = seen[:, label - 1], chances[:, label]
        variance = before * own * seen[:, label]
        scale = np.divide(1.0, np.sqrt(variance), out=np.zeros_like(own), where=variance > 0)
        contrasts[:, label, :label], contrasts[:, label, label] = -(own * scale)[:, None], before * scale
    return contrasts


@kernel
def _assemble(
    field: Field,
    core: Core,
    nodes: Floats,
    contrasts: Floats,
    links: Floats,
    shares: Floats,
    features: Features,
    system: _System,
    squares: Squares,
) -> None:
    """Fills in the system, and adds the edges' residual variance to ``squares``."""
    cells = nodes.shape[1] ** 2
    basis, steps, roots = np.empty((cells, cells)), np.empty((cells, cells)), np.empty(cells)
    scores, used = np.empty((cells, features.unary.shape[2])), ZERO
    for piece in range(len(shares)):
        scale = np.sqrt(shares[piece])
        for node in range(core.bounds[piece], core.bounds[piece + 1] if shares[piece] > NEGLIGIBLE else 0):
            _add_node(core, nodes, contrasts, features, system, node, piece, scale)
            for link in range(core.starts[node], core.starts[node + 1]):
                if core.neighbours[link] > node:
                    _product_basis(nodes, contrasts, links[link], node, core.neighbours[link], basis, roots)
                    _orthonormalise(basis, steps)
                    _project(field, features, core.links[link], basis, roots, scores)
                    used = _add_edge(core, system, squares, steps, scores, (piece, node, link), scale, used)
                    if used >= ROWS:
                        used = flush(squares, used)
    flush(squares, used)


@subkernel
def _add_times(target: Floats, factor: float, source: Floats) -> None:
    for place in range(len(target)):
        target[place] += factor * source[place]


@subkernel
def _add_node(
    core: Core,
    nodes: Floats,
    contrasts: Floats,
    features: Features,
    system: _System,
    node: int,
    piece: int,
    scale: float,
) -> None:
    for own in range(nodes.shape[1]):
        chance, values = nodes[node, own], features.unary[core.nodes[node], own]
        _add_times(system.means[piece], chance, values)
        for contrast in range(1, nodes.shape[1]):
            _add_times(system.forces[node, contrast - 1], scale * chance * contrasts[node, contrast, own], values)


@subkernel
def _product_basis(
    nodes: Floats, contrasts: Floats, joint: Floats, node: int, far: int, basis: Floats, roots: Floats
) -> None:
    """Rows are the constant, each end's contrasts, and their products, all times the roots of the edge's belief."""
    n_labels = nodes.shape[1]
    for own in range(n_labels):
        for other in range(n_labels):
            place, apart = own * n_labels + other, nodes[node, own] * nodes[far, other]
            roots[place] = np.sqrt((1 - LOOSENING) * joint[own, other] + LOOSENING * apart)
            for first in range(n_labels):
                for second in range(n_labels):
                    row = first if second == 0 else n_labels - 1 + first * (n_labels - 1) + second
                    basis[row, place] = roots[place] * contrasts[node, first, own] * contrasts[far, second, other]


@subkernel
def _orthonormalise(basis: Floats, steps: Floats) -> None:
    """Gram-Schmidt on the rows. Each new row is ``steps[row]`` times the old ones."""
    for row in range(len(basis)):
        for place in range(len(basis)):
            steps[row, place] = place == row
        for earlier in range(row + 1):
            product = 0.0
            for place in range(len(basis)):
                product += basis[row, place] * basis[earlier, place]
            if earlier < row:
                for place in range(len(basis)):
                    basis[row, place] -= product * basis[earlier, place]
                    steps[row, place] -= product * steps[earlier, place]
            elif product > 0.0:
                factor = 1 / np.sqrt(product)
                for place in range(len(basis)):
                    basis[row, place] *= factor
                    steps[row, place] *= factor


@subkernel
def _project(field: Field, features: Features, link: int, basis: Floats, roots: Floats, scores: Floats) -> None:
    """An edge's features in the orthonormal basis."""
    n_labels = features.unary.shape[1]
    for row in range(len(basis)):
        for feature in range(scores.shape[1]):
            scores[row, feature] = 0.0
    for own in range(n_labels):
        for other in range(n_labels):
            place, values = own * n_labels + other, features.pairwise[cell(field, link, own, other)]
            for row in range(len(basis)):
                _add_times(scores[row], basis[row, place] * roots[place], values)


@subkernel
def _add_edge(
    core: Core,
    system: _System,
    squares: Squares,
    steps: Floats,
    scores: Floats,
    where: tuple[int, int, int],
    scale: float,
    used: int,
) -> int:
    """The inverse covariance of the two ends' contrasts is ``steps' steps``. Returns the rows now in use."""
    (piece, node, link), rank = where, system.forces.shape[1]
    _add_times(system.means[piece], 1.0, scores[0])
    for first in range(2 * rank):
        owner = node if first < rank else core.neighbours[link]
        for row in range(1 + first, 1 + 2 * rank):
            _add_times(system.forces[owner, first % rank], scale * steps[row, 1 + first], scores[row])
        for second in range(2 * rank):
            entry = -1.0 if first == second else 0.0
            for row in range(1, 1 + 2 * rank):
                entry += steps[row, 1 + first] * steps[row, 1 + second]
            if (first < rank) == (second < rank):
                system.diagonal[owner, first % rank, second % rank] += entry
            elif first < rank:
                system.off_diagonal[link, first, second - rank] = entry
    for row in range(1 + 2 * rank, len(scores)):
        for feature in range(scores.shape[1]):
            squares.rows[used, feature] = scale * scores[row, feature]
        used += 1
    return used


def _quadratic_form(core: Core, system: _System) -> Floats:
    """g' inverse(H) g, a few pieces at a time."""
    from scipy.sparse import bsr_array
    from scipy.sparse.linalg import minres

    n_nodes, rank, count = system.forces.shape
    shape, forces = (n_nodes * rank,) * 2, system.forces.reshape(n_nodes * rank, count)
    upper = bsr_array((system.off_diagonal, core.neighbours, core.starts), shape).tocsr()
    hessian = upper + upper.T + bsr_array((system.diagonal, np.arange(n_nodes), np.arange(n_nodes + 1)), shape).tocsr()
    total = np.zeros((count, count))
    for start, end in pairwise(_groups(core.bounds * rank)):
        own = forces[start:end]
        if not own.any():
            continue
        block = hessian[start:end, start:end]
        if end - start <= DENSE_ROWS:
            total += own.T @ np.linalg.solve(block.toarray(), own)
        else:
            solved = np.transpose([minres(block, np.ascontiguousarray(column), rtol=1e-10)[0] for column in own.T])
            total += own.T @ solved
    return total


def _groups(bounds: Ints) -> list[int]:
    """Some of the bounds, so that small pieces are joined."""
    return [*bounds[np.unique(bounds[:-1] // GROUPED_ROWS, return_index=True)[1]].tolist(), int(bounds[-1])]
