"""Messages along the trees that hang off a core, in log space."""

import numpy as np

from inference.backends.piecewise.pieces import NO_LINK
from inference.backends.piecewise.state import Field, Posterior, cell
from inference.evidence import UNKNOWN
from runtime.arrays import Floats, Ints
from runtime.compiled import inner_kernel, kernel, subkernel
from runtime.prefetching import AHEAD, WORTH_IT, prefetch


@kernel
def absorb(
    field: Field, posterior: Posterior, labels: Ints, log_likelihoods: Floats, nodes: Ints, peeled: Ints, maximise: bool
) -> bool:
    """Slices known labels out of the tables, then sums each tree into its core. False if impossible.

    A tree's edges are left holding P(node | parent), and a tree with no core its root's marginal. To ``maximise`` is to
    take maxima in place of sums, and to put all of each such distribution on the best label.
    """
    local, _, log_shares = posterior
    n_labels = local.shape[1]
    for node in _as_stored(nodes, len(labels)):
        log_shares[node] = 0.0
        for own in range(n_labels):
            local[node, own] = field.unary[node, own] + log_likelihoods[node, own]
        for link in range(field.starts[node], field.starts[node + 1]):
            known = labels[field.neighbours[link]]
            if known != UNKNOWN:
                for own in range(n_labels):
                    local[node, own] += field.pairwise[cell(field, link, own, known)]
    weights = np.empty(n_labels)
    for place in range(len(peeled)):
        node, link = peeled[place, 0], peeled[place, 1]
        _look_ahead(field, posterior, peeled, place, AHEAD)
        log_shares[node] = remove_peak(local[node])
        if log_shares[node] == -np.inf:
            return False
        if link == NO_LINK:
            log_shares[node] += softmax(local[node], maximise)
            continue
        _send_up(field, posterior, node, link, weights, maximise)
    return True


@subkernel
def _send_up(field: Field, posterior: Posterior, node: int, link: int, weights: Floats, maximise: bool) -> None:
    """A node with fewer labels than others has -inf for its last ones, which cost nothing here."""
    local, n_labels = posterior.marginals, len(weights)
    possible = n_labels
    while local[node, possible - 1] == -np.inf:
        possible -= 1
        weights[possible] = 0.0
    for other in range(n_labels):
        for own in range(possible):
            weights[own] = local[node, own] + field.pairwise[cell(field, link, own, other)]
        local[field.neighbours[link], other] += softmax(weights[:possible], maximise)
        for own in range(n_labels):
            posterior.edge_marginals[cell(field, link, own, other)] = weights[own]


@inner_kernel
def _as_stored(nodes: Ints, count: int) -> Ints:
    """Rising, if they are a good part of a large graph: their rows are then read in one pass over memory."""
    if len(nodes) < max(WORTH_IT, count // 8):
        return nodes
    listed, rising, done = np.zeros(count, np.bool_), np.empty(len(nodes) + 1, np.int64), 0
    for node in nodes:
        listed[node] = True
    for node in range(count):
        rising[done] = node
        done += listed[node]
    return rising[:done]


@subkernel
def _look_ahead(field: Field, posterior: Posterior, peeled: Ints, place: int, step: int) -> None:
    """Prefetches for the tree nodes that are one and two steps on."""
    if len(peeled) > WORTH_IT and 0 <= place + 2 * step < len(peeled):
        for by_link in (field.neighbours, field.via, field.side):
            prefetch(by_link, peeled[place + 2 * step, 1])
        node, link = peeled[place + step, 0], peeled[place + step, 1]
        prefetch(posterior.marginals, node)
        if link != NO_LINK:
            prefetch(posterior.marginals, field.neighbours[link])
            prefetch(posterior.edge_marginals, field.via[link])
            if step > 0:
                prefetch(posterior.log_shares, node)
                prefetch(field.pairwise, field.via[link])


@subkernel
def remove_peak(logs: Floats) -> float:
    """Subtracts the largest entry in place and returns it. A row that is all -inf stays so."""
    peak = -np.inf
    for place in range(len(logs)):
        peak = max(peak, logs[place])
    if peak > -np.inf:
        for place in range(len(logs)):
            logs[place] -= peak
    return peak


@subkernel
def softmax(logs: Floats, maximise: bool) -> float:
    """Turns log-weights into probabilities in place, all zero if none is possible. Returns the log total.

    To ``maximise`` is to keep only the first of the largest.
    """
    peak = remove_peak(logs)
    total = 0.0
    for place in range(len(logs)):
        if maximise:
            logs[place] = 1.0 if logs[place] == 0.0 and total == 0.0 else 0.0
        else:
            logs[place] = 1.0 if logs[place] == 0.0 else np.exp(logs[place])
        total += logs[place]
    total = max(total, 1.0)
    for place in range(len(logs)):
        logs[place] /= total
    return peak + np.log(total)  # type: ignore[no-any-return]


@kernel
def spread(field: Field, posterior: Posterior, labels: Ints, nodes: Ints, peeled: Ints) -> None:
    """Carries marginals from the cores out to the leaves, then fills the edges to known nodes."""
    marginals, edge_marginals, _ = posterior
    n_labels = marginals.shape[1]
    for place in range(len(peeled) - 1, -1, -1):
        node, link = peeled[place, 0], peeled[place, 1]
        _look_ahead(field, posterior, peeled, place, -AHEAD)
        if link != NO_LINK:
            for own in range(n_labels):
                marginals[node, own] = 0.0
                for other in range(n_labels):
                    entry = cell(field, link, own, other)
                    edge_marginals[entry] *= marginals[field.neighbours[link], other]
                    marginals[node, own] += edge_marginals[entry]
    for node in _as_stored(nodes, len(labels)):
        for own in range(n_labels):
            marginals[node, own] = min(marginals[node, own], 1.0)
        _fill_edges_to_known(field, posterior, labels, node)


@subkernel
def _fill_edges_to_known(field: Field, posterior: Posterior, labels: Ints, node: int) -> None:
    n_labels = posterior.marginals.shape[1]
    for link in range(field.starts[node], field.starts[node + 1]):
        known = labels[field.neighbours[link]]
        if known != UNKNOWN:
            for own in range(n_labels):
                for other in range(n_labels):
                    share = posterior.marginals[node, own] if other == known else 0.0
                    posterior.edge_marginals[cell(field, link, own, other)] = share


@kernel
def settle_known(field: Field, posterior: Posterior, labels: Ints, log_likelihoods: Floats, seeds: Ints) -> bool:
    """Fills in the seeds that have a label, and their edges to other such nodes. False if impossible."""
    for node in seeds:
        label = labels[node]
        if label == UNKNOWN:
            continue
        weight = field.unary[node, label] + log_likelihoods[node, label]
        for link in range(field.starts[node], field.starts[node + 1]):
            if labels[field.neighbours[link]] != UNKNOWN:
                weight += field.pairwise[cell(field, link, label, labels[field.neighbours[link]])]
        if weight == -np.inf:
            return False
        posterior.log_shares[node] = 0.0
        for own in range(posterior.marginals.shape[1]):
            posterior.marginals[node, own] = 1.0 if own == label else 0.0
        _fill_edges_to_known(field, posterior, labels, node)
    return True


@kernel
def draw_trees(field: Field, posterior: Posterior, peeled: Ints, rng: np.random.Generator, samples: Ints) -> None:
    """After ``absorb``, and with the cores drawn: fills the tree nodes' rows of ``samples`` (n, count)."""
    for place in range(len(peeled) - 1, -1, -1):
        node, link = peeled[place, 0], peeled[place, 1]
        for run in range(samples.shape[1]):
            remaining = rng.random()
            for own in range(posterior.marginals.shape[1]):
                if link == NO_LINK:
                    chance = posterior.marginals[node, own]
                else:
                    chance = posterior.edge_marginals[cell(field, link, own, samples[field.neighbours[link], run])]
                if chance > 0.0 and remaining >= 0.0:
                    samples[node, run] = own
                remaining -= chance
