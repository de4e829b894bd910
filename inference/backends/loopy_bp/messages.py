"""Damped sum-product and max-product, a node at a time, and the Bethe approximation at a fixed point.

A link's message goes *to* the node that the link leaves. Sum-product works on odds against the first label where a
bound proves that nothing can overflow, and otherwise on logs.
"""

from typing import NamedTuple

import numpy as np

from inference.backends.junction_tree.tables import copy_into
from inference.backends.piecewise.pieces import Core
from inference.backends.piecewise.state import Field, Posterior, cell
from inference.backends.piecewise.trees import remove_peak, softmax
from runtime.arrays import Bools, Floats, Ints
from runtime.compiled import NO, kernel, subkernel
from runtime.errors import ImpossibleEvidenceError

SAFE_RANGE = 300.0  # of the logs in all a node's tables together
FEW_LABELS = 8
FIRST_TOLERANCE = 0.02  # enough to see that a later start leads to an earlier fixed point
SAME = 0.1  # beliefs this close belong to one fixed point
ODDS, LOGS, MAXIMA = 0, 1, 2
UNIFORM = NO_MESSAGE = -1

Unrolled = tuple[int, ...]  # the labels. As a tuple, their number is part of a kernel's type, and its loops unroll


class CoreModel(NamedTuple):
    """The model on some cores, by position and link."""

    bounds: Ints
    starts: Ints
    neighbours: Ints
    reverse: Ints
    unary: Floats
    tables: Floats  # (links, K, K) logs, by the label of the node that the link leaves and of the one it reaches
    spread: float  # the largest range of a node's tables, added up


class Stopping(NamedTuple):
    """When to stop, and how much of the old message to keep."""

    damping: float
    tolerance: float
    max_iterations: int


class FixedPoints(NamedTuple):
    """One for each of S starts, in each piece, with the Bethe approximation there."""

    messages: Floats  # (S, links, K), as odds or logs
    domain: int
    nodes: Floats  # (S, positions, K) beliefs
    links: Floats  # (S, links, K, K) beliefs, filled for the links to later positions
    log_partitions: Floats  # (S, pieces): -inf where it is an earlier start's again, or no labelling is possible
    iterations: Ints  # by piece
    residuals: Floats  # by piece

    @property
    def shares(self) -> Floats:
        """(S, pieces): each fixed point's weight in the mixture."""
        return np.asarray(np.exp(self.log_partitions - np.logaddexp.reduce(self.log_partitions, axis=0)))


def as_logs(messages: Floats, domain: int) -> Floats:
    return np.log(messages) if domain == ODDS else messages


class _Sweeping(NamedTuple):
    tables: Floats  # these three hold odds or logs
    unary: Floats
    messages: Floats
    stale: Bools  # by position: a message to it has changed since it last sent
    belief: Floats
    cavity: Floats
    fresh: Floats
    zeros: Ints  # by label: the messages that rule it out, since -inf cannot be subtracted again


@kernel
def core_model(field: Field, core: Core, potentials: Floats) -> CoreModel:
    """``potentials`` (n, K) have had the trees and the known labels summed in."""
    n_labels, n_links = potentials.shape[1], len(core.links)
    unary, tables = np.empty((len(core.nodes), n_labels)), np.empty((n_links, n_labels, n_labels))
    reverse, first_seen, spread = np.empty(n_links, np.int64), np.empty(len(field.pairwise), np.int64), 0.0
    for node in range(len(core.nodes)):
        ranges = 0.0
        for own in range(n_labels):
            unary[node, own] = potentials[core.nodes[node], own]
        for link in range(core.starts[node], core.starts[node + 1]):
            edge, least, peak = field.via[core.links[link]], np.inf, -1e300
            if core.neighbours[link] > node:
                first_seen[edge] = link
            else:
                reverse[link], reverse[first_seen[edge]] = first_seen[edge], link
            for own in range(n_labels):
                for other in range(n_labels):
                    entry = tables[link, own, other] = field.pairwise[cell(field, core.links[link], own, other)]
                    least, peak = min(least, entry), max(peak, entry)
            ranges += peak - least
        spread = max(spread, ranges)
    return CoreModel(core.bounds, core.starts, core.neighbours, reverse, unary, tables, spread)


def propagate(
    model: CoreModel, messages: Floats | None, present: Bools, stopping: Stopping, maximise: bool
) -> FixedPoints:
    """Iterates from each start that is ``present`` (S, pieces), until it settles. Each piece stops by itself.

    With no ``messages`` (finite logs), one start is uniform, and K starts are as if every node had that label.
    """
    (n_nodes, n_labels), (n_starts, n_pieces) = model.unary.shape, present.shape
    if (model.unary == -np.inf).all(axis=1).any():
        raise ImpossibleEvidenceError
    use_odds = model.spread < SAFE_RANGE and n_labels <= FEW_LABELS and not maximise
    is_cold, shape = messages is None, (n_starts, *model.tables.shape[:2])
    if messages is not None and use_odds:
        messages = np.exp(np.clip(messages - messages[..., :1], -SAFE_RANGE, SAFE_RANGE))
    found = FixedPoints(
        messages=np.empty(shape) if messages is None else messages,
        domain=ODDS if use_odds else MAXIMA if maximise else LOGS,
        nodes=np.zeros((n_starts, n_nodes, n_labels)),
        links=np.zeros((*shape, n_labels)),
        log_partitions=np.where(present, 0.0, -np.inf),
        iterations=np.zeros(n_pieces, np.int64),
        residuals=np.zeros(n_pieces),
    )
    _settle_each(model, found, stopping, is_cold, tuple(range(n_labels if use_odds else 2)))
    return found


@kernel
def _settle_each(model: CoreModel, found: FixedPoints, stopping: Stopping, is_cold: bool, labels: Unrolled) -> None:
    """A later start is settled roughly at first, and dropped if it has reached an earlier one's fixed point."""
    (n_starts, n_nodes, n_labels), domain = found.nodes.shape, found.domain
    tables, unary = model.tables, model.unary
    if domain == ODDS:
        tables, unary = np.empty(tables.shape), np.empty(unary.shape)
    stale, rows, zeros = np.empty(n_nodes, np.bool_), np.empty((3, n_labels)), np.empty(n_labels, np.int64)
    for piece in range(len(model.bounds) - 1):
        first, end, log_partitions = model.bounds[piece], model.bounds[piece + 1], found.log_partitions[:, piece]
        log_scale = _to_odds(model, first, end, tables, unary, labels) if domain == ODDS else 0.0
        for start in range(n_starts):
            work = _Sweeping(tables, unary, found.messages[start], stale, rows[0], rows[1], rows[2], zeros)
            if is_cold:
                _begin(work, model.starts[first], model.starts[end], start if n_starts > 1 else UNIFORM, domain)
            iterations, residual = 0, 0.0
            for stage in range(0 if start else 1, 2):
                if log_partitions[start] > -np.inf:
                    tolerance = stopping.tolerance if stage else max(stopping.tolerance, FIRST_TOLERANCE)
                    iterations, residual = _settle(model, work, first, end, stopping, tolerance, domain, labels)
                    log_partitions[start] = _read_nodes(model, work, first, end, domain, labels, found.nodes[start])
                    if not _is_new(found.nodes, log_partitions[:start], first, end):
                        log_partitions[start] = -np.inf
            if log_partitions[start] > -np.inf:
                links = found.links[start].reshape(-1, n_labels * n_labels)
                if domain == ODDS:
                    log_partitions[start] += log_scale + _read_odds(
                        model, work, first, end, labels, found.nodes[start], links
                    )
                elif domain == LOGS:
                    log_partitions[start] += _read_logs(model, work, first, end, links)
                found.iterations[piece] = max(found.iterations[piece], iterations)
                found.residuals[piece] = max(found.residuals[piece], residual)


@subkernel
def _to_odds(model: CoreModel, first: int, end: int, tables: Floats, unary: Floats, labels: Unrolled) -> float:
    """Fills in a piece's plain weights, and returns the log of the scale that they lack."""
    log_scale = 0.0
    for node in range(first, end):
        copy_into(unary[node], model.unary[node])
        log_scale += softmax(unary[node], NO)
        for link in range(model.starts[node], model.starts[node + 1]):
            if model.neighbours[link] > node:
                log_scale += model.tables[link, 0, 0]
                for own in range(len(labels)):
                    for other in range(len(labels)):
                        log = model.tables[link, own, other] - model.tables[link, 0, 0]
                        tables[link, own, other] = tables[model.reverse[link], other, own] = np.exp(log) if log else 1.0
    return log_scale


@subkernel
def _begin(work: _Sweeping, first_link: int, end_link: int, label: int, domain: int) -> None:
    """Messages as if every sender had this label, but for zeros, which would follow from that guess alone."""
    for link in range(first_link, end_link):
        for own in range(work.messages.shape[1]):
            entry = work.tables[link, own, label]
            if domain == ODDS:
                work.messages[link, own] = 1.0 if label == UNIFORM else entry / work.tables[link, 0, label]
            else:
                work.messages[link, own] = 0.0 if label == UNIFORM or entry == -np.inf else entry


@subkernel
def _read_nodes(
    model: CoreModel, work: _Sweeping, first: int, end: int, domain: int, labels: Unrolled, beliefs: Floats
) -> float:
    """Fills in the nodes' beliefs, and returns the sum of the logs of their totals."""
    log_total = 0.0
    for node in range(first, end):
        if domain == ODDS:
            log_total += np.log(_gather_odds(model, work, node, labels))
        else:
            _gather_logs(model, work, node)
            _leave_out(work, NO_MESSAGE, work.belief)
            log_total += softmax(work.belief, NO)
        copy_into(beliefs[node], work.belief)
    return log_total


@subkernel
def _read_odds(
    model: CoreModel, work: _Sweeping, first: int, end: int, labels: Unrolled, nodes: Floats, links: Floats
) -> float:
    """Fills in the edges' beliefs (links, K * K), and returns their part of the Bethe log partition."""
    log_total = 0.0
    for node in range(first, end):
        for link in range(model.starts[node], model.starts[node + 1]):
            far, back, total = model.neighbours[link], model.reverse[link], 0.0
            if far > node:
                for own in range(len(labels)):
                    for other in range(len(labels)):
                        cavities = (
                            nodes[node, own] / work.messages[link, own] * nodes[far, other] / work.messages[back, other]
                        )
                        links[link, own * len(labels) + other] = cavities * work.tables[link, own, other]
                        total += cavities * work.tables[link, own, other]
                for place in range(len(labels) ** 2):
                    links[link, place] /= total
                log_total += np.log(total)
    return log_total


@subkernel
def _read_logs(model: CoreModel, work: _Sweeping, first: int, end: int, links: Floats) -> float:
    """The same from logs. An edge's later end leaves its cavity in its own link's row, which is otherwise unused."""
    n_labels, log_total = len(work.belief), 0.0
    for node in range(end - 1, first - 1, -1):
        _gather_logs(model, work, node)
        _leave_out(work, NO_MESSAGE, work.fresh)
        of_node = softmax(work.fresh, NO)
        for link in range(model.starts[node], model.starts[node + 1]):
            _leave_out(work, link, work.cavity)
            for own in range(n_labels):
                if model.neighbours[link] < node:
                    links[link, own] = work.cavity[own] - of_node
                else:
                    for other in range(n_labels):
                        cavities = work.cavity[own] - of_node + links[model.reverse[link], other]
                        links[link, own * n_labels + other] = cavities + work.tables[link, own, other]
            if model.neighbours[link] > node:
                log_total += softmax(links[link], NO)
    return log_total


@subkernel
def _is_new(beliefs: Floats, log_partitions: Floats, first: int, end: int) -> bool:
    """Whether the start after those with these log partitions has beliefs unlike all of theirs."""
    is_new, start = True, len(log_partitions)
    for other in range(start):
        apart = 0.0
        for node in range(first, end):
            for own in range(beliefs.shape[2]):
                apart = max(apart, abs(beliefs[start, node, own] - beliefs[other, node, own]))
        is_new = is_new and (apart > SAME or log_partitions[other] == -np.inf)
    return is_new


@subkernel
def _settle(
    model: CoreModel,
    work: _Sweeping,
    first: int,
    end: int,
    stopping: Stopping,
    tolerance: float,
    domain: int,
    labels: Unrolled,
) -> tuple[int, float]:
    """Each node that has had news sends its messages, until none has. Returns the sweeps, and the last's change."""
    for node in range(first, end):
        work.stale[node] = True
    sweeps, residual = 0, np.inf
    while residual > tolerance and sweeps < stopping.max_iterations:
        sweeps, residual = sweeps + 1, 0.0
        for node in range(first, end):
            if not work.stale[node]:
                continue
            if domain == ODDS:
                change = _send_odds(model, work, node, stopping.damping, labels)
            else:
                change = _send_logs(model, work, node, stopping.damping, domain == MAXIMA)
            residual = max(residual, change)
            work.stale[node] = change > tolerance and stopping.damping > 0
            if change > tolerance:
                for link in range(model.starts[node], model.starts[node + 1]):
                    work.stale[np.uint64(model.neighbours[link])] = True
    return sweeps, residual


@subkernel
def _gather_odds(model: CoreModel, work: _Sweeping, node: int, labels: Unrolled) -> float:
    """Fills in the belief, and returns its total weight."""
    total = work.belief[0] = work.unary[node, 0]
    for own in range(1, len(labels)):
        product = work.unary[node, own]
        for link in range(np.uint64(model.starts[node]), np.uint64(model.starts[node + 1])):
            product *= work.messages[link, own]
        work.belief[own] = product
        total += product
    for own in range(len(labels)):
        work.belief[own] /= total
    return float(total)


@subkernel
def _send_odds(model: CoreModel, work: _Sweeping, node: int, damping: float, labels: Unrolled) -> float:
    """Returns the sum of the relative changes, before damping."""
    _gather_odds(model, work, node, labels)
    tables, messages, belief, cavity, change = work.tables, work.messages, work.belief, work.cavity, 0.0
    for link in range(np.uint64(model.starts[node]), np.uint64(model.starts[node + 1])):
        back, base = np.uint64(model.reverse[link]), belief[0]
        for own in range(1, len(labels)):
            cavity[own] = belief[own] / messages[link, own]
            base += cavity[own] * tables[link, own, 0]
        for other in range(1, len(labels)):
            fresh = belief[0] * tables[link, 0, other]
            for own in range(1, len(labels)):
                fresh += cavity[own] * tables[link, own, other]
            fresh, old = fresh / base, messages[back, other]
            change += abs(fresh - old) / min(fresh, old)
            messages[back, other] = (1 - damping) * fresh + damping * old
    return change


@subkernel
def _gather_logs(model: CoreModel, work: _Sweeping, node: int) -> None:
    for own in range(len(work.belief)):
        total, zeros = work.unary[node, own], 0
        for link in range(model.starts[node], model.starts[node + 1]):
            if work.messages[link, own] == -np.inf:
                zeros += 1
            else:
                total += work.messages[link, own]
        work.belief[own], work.zeros[own] = total, zeros


@subkernel
def _leave_out(work: _Sweeping, link: int, cavity: Floats) -> None:
    """The log-belief that was last gathered, without one link's message."""
    for own in range(len(cavity)):
        message = 0.0 if link == NO_MESSAGE else work.messages[link, own]
        is_zero = message == -np.inf
        cavity[own] = -np.inf if work.zeros[own] > is_zero else work.belief[own] - (0.0 if is_zero else message)


@subkernel
def _send_logs(model: CoreModel, work: _Sweeping, node: int, damping: float, maximise: bool) -> float:
    """Returns the sum of the relative changes in the logs, before damping."""
    tables, messages, cavity, fresh, change = work.tables, work.messages, work.cavity, work.fresh, 0.0
    _gather_logs(model, work, node)
    for link in range(model.starts[node], model.starts[node + 1]):
        _leave_out(work, link, cavity)
        for other in range(len(fresh)):
            peak, total = -np.inf, 0.0
            for own in range(len(fresh)):
                peak = max(peak, cavity[own] + tables[link, own, other])
            if peak > -np.inf and not maximise:
                for own in range(len(fresh)):
                    total += np.exp(cavity[own] + tables[link, own, other] - peak)
                peak += np.log(total)
            fresh[other] = peak
        remove_peak(fresh)
        old = messages[model.reverse[link]]
        for other in range(len(fresh)):
            if fresh[other] != old[other]:
                change += abs(fresh[other] - old[other]) / (1 + min(abs(fresh[other]), abs(old[other])))
            is_finite = fresh[other] > -np.inf and old[other] > -np.inf
            old[other] = (1 - damping) * fresh[other] + damping * old[other] if is_finite else fresh[other]
    return change


@kernel
def write_beliefs(field: Field, posterior: Posterior, core: Core, beliefs: FixedPoints, shares: Floats) -> None:
    """Fills in the cores' marginals, as the mixture of the fixed points."""
    n_starts, _, n_labels = beliefs.nodes.shape
    for piece in range(len(core.bounds) - 1):
        for node in range(core.bounds[piece], core.bounds[piece + 1]):
            for own in range(n_labels):
                chance = 0.0
                for start in range(n_starts):
                    chance += shares[start, piece] * beliefs.nodes[start, node, own]
                posterior.marginals[core.nodes[node], own] = chance
                for link in range(core.starts[node], core.starts[node + 1]):
                    for other in range(n_labels if core.neighbours[link] > node else 0):
                        chance = 0.0
                        for start in range(n_starts):
                            if shares[start, piece] > 0.0:  # the pages of the others are never touched
                                chance += shares[start, piece] * beliefs.links[start, link, own, other]
                        posterior.edge_marginals[cell(field, core.links[link], own, other)] = chance
