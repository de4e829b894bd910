"""Gittins indices on trees: each node is swept after its children, from their steps (see ``policies.steps``)."""

import heapq
from typing import NamedTuple

import numpy as np

from inference.graph import Adjacency
from inference.oracle import Belief
from policies.forests import NO_PARENT, Forest, expected
from policies.problem import Problem
from policies.steps import Lines, start_lines, sweep_binary, sweep_node
from runtime.arrays import Floats, Ints, read_only
from runtime.compiled import empty_heap, kernel, subkernel

NO_CHILD = -1


class SweepTerms(NamedTuple):
    """What the indices depend on, besides the trees."""

    marginals: Floats
    edge_marginals: Floats
    payoffs: Floats
    discount: float

    @classmethod
    def of(cls, problem: Problem, belief: Belief) -> "SweepTerms":
        return cls(belief.marginals(), belief.edge_marginals(), problem.payoffs, problem.discount)


def in_order(adjacency: Adjacency, forest: Forest, terms: SweepTerms) -> tuple[Adjacency, Forest, SweepTerms]:
    """The same forest, numbered by position, so that a sweep of a large one finds a family's rows side by side."""
    places, has_parent = np.arange(len(forest.nodes)), forest.parents != NO_PARENT
    links = forest.links[has_parent]
    joints = terms.edge_marginals.take(adjacency.via.take(links), axis=0)
    rows = (read_only(terms.marginals.take(forest.nodes, axis=0)), read_only(joints))
    return (
        adjacency._replace(via=places, side=adjacency.side.take(links)),
        Forest(places, forest.parents, np.where(has_parent, places - (len(places) - len(links)), NO_PARENT)),
        SweepTerms(*rows, terms.payoffs.take(forest.nodes, axis=0), terms.discount),
    )


class Sweep(NamedTuple):
    indices: Floats  # (positions, K), by the parent's label
    steps: Floats  # those of the roots, as rows of m and then the ratio for each label


class Family(NamedTuple):
    """By position. A finished node's steps are the rows of the stack from its start up to its end."""

    parents: Ints
    first_children: Ints
    starts: Ints
    ends: Ints


@kernel
def sweep(adjacency: Adjacency, forest: Forest, terms: SweepTerms, roots_only: bool, least: float) -> Sweep:
    """Every node's indices. With ``roots_only``, only the roots' hold, and one that is below ``least`` is too low.

    It goes depth first, so that the steps of a node's children lie together on top of one stack, where the node's
    own then replace them.
    """
    count, n_labels = len(forest.nodes), terms.payoffs.shape[1]
    indices, places = np.empty((count, n_labels)), np.empty((3, count), np.int64)
    family = Family(forest.parents, places[0], places[1], places[2])
    n_roots = _find_first_children(family)
    rows = np.empty((4 + n_labels, n_labels))
    lines = Lines(rows[4:], rows[0], rows[1], rows[2], rows[3])
    stack, top = np.empty((128, 1 + n_labels)), int(np.int64(0))
    for root in range(n_roots):
        floor = -np.inf
        if roots_only:  # a root's index is at least its own reward for ever, so nothing lower matters
            floor = expected(terms.marginals[forest.nodes[root]], terms.payoffs[forest.nodes[root]])
            floor = max(floor / (1 - terms.discount), least)
        position = _first_leaf(family, root)
        while position != NO_PARENT:
            position, top = _sweep_on(adjacency, forest, terms, family, lines, floor, indices, stack, position, top)
            if position != NO_PARENT:
                larger = np.empty((2 * len(stack), 1 + n_labels))
                _copy_rows(larger, stack[:top])
                stack = larger
    return Sweep(indices, stack[:top])


@subkernel
def _sweep_on(
    adjacency: Adjacency,
    forest: Forest,
    terms: SweepTerms,
    family: Family,
    lines: Lines,
    floor: float,
    indices: Floats,
    stack: Floats,
    position: int,
    top: int,
) -> tuple[int, int]:
    """Until its tree is done, or the stack is half full: the other half is for merging. Returns where it stopped."""
    half = len(stack) // 2
    while position != NO_PARENT and top + indices.shape[1] <= half:
        child = family.first_children[position]
        start = top if child == NO_CHILD else family.starts[child]
        if start < top or not _is_below(adjacency, forest, terms, position, floor):
            _merge_siblings(family, child, stack, start)
            children = stack[half : half + top - start]
            _transitions(adjacency, forest, terms, position, lines.transitions)
            payoffs, own, steps = terms.payoffs[forest.nodes[position]], indices[position], stack[start:]
            if len(payoffs) == 2:
                top = start + sweep_binary(children, lines.transitions, payoffs, terms.discount, floor, own, steps)
            else:
                start_lines(lines, payoffs, terms.discount)
                top = start + sweep_node(children, lines, terms.discount, floor, own, steps)
        family.starts[position], family.ends[position] = start, top
        position = (
            _first_leaf(family, position + 1) if _has_next_sibling(family, position) else forest.parents[position]
        )
    return position, top


@subkernel
def _is_below(adjacency: Adjacency, forest: Forest, terms: SweepTerms, position: int, floor: float) -> bool:
    """Whether the node is no root, and its own reward for ever is below the floor for each label of its parent."""
    link, node, least = forest.links[position], forest.nodes[position], floor * (1 - terms.discount)
    if link == NO_PARENT or floor == -np.inf:
        return False
    edge, flipped, highest = adjacency.via[link], adjacency.side[link], -np.inf
    if terms.payoffs.shape[1] == 2:
        joint, zero, one = terms.edge_marginals[edge], terms.payoffs[node, 0] - least, terms.payoffs[node, 1] - least
        rise, fall = joint[flipped, 1 - flipped], joint[1 - flipped, flipped]
        return bool(max(joint[0, 0] * zero + rise * one, fall * zero + joint[1, 1] * one) < 0)
    for given in range(terms.payoffs.shape[1]):
        excess = 0.0
        for own in range(terms.payoffs.shape[1]):
            joint = terms.edge_marginals[edge, own if flipped else given, given if flipped else own]
            excess += joint * (terms.payoffs[node, own] - least)
        highest = max(highest, excess)
    return highest < 0


@kernel
def value_of(steps: Floats) -> float:
    """A forest's expected discounted reward, from its roots' steps.

    Its value is m above every index, and its slope is the product of the roots'. Below every index the policy
    never quits, so the intercept of that last line is the answer.
    """
    heap = empty_heap()
    for row in range(len(steps)):
        heapq.heappush(heap, (-steps[row, 0], row, row))
    value, slope = 0.0, 1.0
    while heap:
        row = heapq.heappop(heap)[1]
        value += steps[row, 0] * slope * (1 - steps[row, 1])
        slope *= steps[row, 1]
    return value


@subkernel
def _find_first_children(family: Family) -> int:
    """Returns the number of roots."""
    n_roots = 0
    for position in range(len(family.parents)):
        family.first_children[position] = NO_CHILD
        parent = family.parents[position]
        if parent == NO_PARENT:
            n_roots += 1
        elif family.first_children[parent] == NO_CHILD:
            family.first_children[parent] = position
    return n_roots


@subkernel
def _first_leaf(family: Family, position: int) -> int:
    while family.first_children[position] != NO_CHILD:
        position = family.first_children[position]
    return position


@subkernel
def _has_next_sibling(family: Family, position: int) -> bool:
    parent = family.parents[position]
    return parent != NO_PARENT and position + 1 < len(family.parents) and family.parents[position + 1] == parent


@subkernel
def _merge_siblings(family: Family, child: int, stack: Floats, start: int) -> None:
    """Leaves the steps of ``child`` and its later siblings in the stack's upper half, highest m first.

    Each pass merges neighbouring runs in pairs, into the other half. The siblings' ``ends`` note where those end.
    """
    lower, upper = stack[start:], stack[len(stack) // 2 :]
    n_runs, done, ends, more = 0, 0, family.ends[max(child, 0) :], child != NO_CHILD
    while more:
        if family.ends[child] - start > done:
            ends[n_runs] = done = family.ends[child] - start
            n_runs += 1
        more, child = _has_next_sibling(family, child), child + 1
    is_lower = True
    while n_runs > 1 or is_lower:
        source, target, begin = lower if is_lower else upper, upper if is_lower else lower, 0
        for run in range(0, n_runs, 2):
            middle, end = ends[run], ends[min(run + 1, n_runs - 1)]
            _merge_two(source, target, begin, middle, end)
            ends[run // 2] = begin = end
        n_runs, is_lower = (n_runs + 1) // 2, not is_lower


@subkernel
def _merge_two(source: Floats, target: Floats, begin: int, middle: int, end: int) -> None:
    left, right = begin, middle
    for row in range(begin, end):
        takes_left = right == end or (left < middle and source[left, 0] >= source[right, 0])
        taken = left if takes_left else right
        left, right = left + takes_left, right + (not takes_left)
        if source.shape[1] == 3:
            target[row, 0], target[row, 1], target[row, 2] = source[taken, 0], source[taken, 1], source[taken, 2]
            continue
        for column in range(source.shape[1]):
            target[row, column] = source[taken, column]


@subkernel
def _copy_rows(target: Floats, source: Floats) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@subkernel
def _transitions(adjacency: Adjacency, forest: Forest, terms: SweepTerms, position: int, transitions: Floats) -> None:
    """P(own label | parent's label). For a root, or a label that the parent cannot have, the marginal."""
    link = forest.links[position]
    if len(transitions) == 2 and link != NO_PARENT:
        joint, flipped = terms.edge_marginals[adjacency.via[link]], adjacency.side[link]
        stay, rise, fall, keep = joint[0, 0], joint[flipped, 1 - flipped], joint[1 - flipped, flipped], joint[1, 1]
        if min(stay + rise, fall + keep) > 1e-300:
            transitions[0, 0], transitions[0, 1] = stay / (stay + rise), rise / (stay + rise)
            transitions[1, 0], transitions[1, 1] = fall / (fall + keep), keep / (fall + keep)
            return
    for given in range(len(transitions)):
        total = 0.0
        if link != NO_PARENT:
            joint = terms.edge_marginals[adjacency.via[link]]
            for own in range(len(transitions)):
                transitions[given, own] = joint[given, own] if adjacency.side[link] == 0 else joint[own, given]
                total += transitions[given, own]
        for own in range(len(transitions)):
            marginal = terms.marginals[forest.nodes[position], own]
            transitions[given, own] = transitions[given, own] / total if total > 1e-300 else marginal
