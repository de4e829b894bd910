"""pgmpy's variable elimination as an oracle."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from inference.backends.junction_tree.planning import TOO_WIDE_REMEDY, plan_for
from inference.backends.pgmpy.networks import Scope, load_pgmpy, log_factors, network_of
from inference.evidence import UNKNOWN, Evidence, Findings
from inference.mrf import PairwiseMRF
from inference.oracle import DEFAULT_MEMORY_LIMIT, Oracle, too_much_memory
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator
from runtime.errors import ImpossibleEvidenceError

MEMORY_FACTOR = 3  # pgmpy copies tables, and no cliques are merged
SAFE_RANGE = 600.0


class Bucket(NamedTuple):
    """A node with the log-tables that it is first in, and the message that summing it out leaves."""

    scope: Scope
    factors: dict[Scope, Floats]
    message: Floats


class Pgmpy(Oracle):
    """Exact inference with pgmpy's ``VariableElimination`` for each step, in afeg's order. It is slow.

    One query on a whole network gives unnormalised weights that overflow. So each node's bucket is its own
    query, and the results are rescaled and passed on as logs. For a check that owes nothing to afeg's
    inference, query ``to_pgmpy(mrf)`` with pgmpy itself.

    Args:
        mrf: the model.
        memory_limit: the bytes that one piece's tables may use.

    Raises:
        TooLargeError: if a component's tables pass the limit.

    >>> Pgmpy(PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.log([[[1, 2], [3, 4]]]))).marginals()[0].round(2)
    array([0.3, 0.7])
    """

    exact = True

    def __init__(self, mrf: PairwiseMRF, *, memory_limit: float = DEFAULT_MEMORY_LIMIT) -> None:
        super().__init__(mrf)
        plan = plan_for(mrf, memory_limit)
        if MEMORY_FACTOR * plan.memory > memory_limit:
            raise too_much_memory("pgmpy on this graph", MEMORY_FACTOR * plan.memory, memory_limit, TOO_WIDE_REMEDY)
        self._ranks: list[int] = plan.ranks.tolist()

    def _eliminate(self, findings: Findings) -> tuple[list[Bucket], float]:
        """The buckets of the nodes with no known label, in order, and the log partition."""
        labels = findings.labels.tolist()
        waiting: dict[int, dict[Scope, Floats]] = {node: {} for node in range(self.mrf.n_nodes)}
        constants: list[float] = []

        def place(scope: Scope, table: Floats) -> None:
            if not scope:
                constants.append(float(table))
                return
            axes = sorted(range(len(scope)), key=lambda axis: self._ranks[scope[axis]])
            scope = tuple(scope[axis] for axis in axes)
            waiting[scope[0]][scope] = waiting[scope[0]].get(scope, 0.0) + table.transpose(axes)

        for scope, table in log_factors(self.mrf).items():
            table = table + findings.log_likelihoods[scope] if len(scope) == 1 else table
            index = tuple(slice(None) if labels[node] == UNKNOWN else labels[node] for node in scope)
            place(tuple(node for node in scope if labels[node] == UNKNOWN), table[index])
        buckets = []
        for node in sorted(waiting, key=self._ranks.__getitem__):
            if factors := waiting[node]:
                scope = tuple(sorted(set().union(*factors), key=self._ranks.__getitem__))
                buckets.append(Bucket(scope, factors, _query(factors, scope, scope[1:])))
                place(scope[1:], buckets[-1].message)
        if sum(constants) == -np.inf:
            raise ImpossibleEvidenceError
        return buckets, float(sum(constants))

    def _posteriors(self, evidence: Evidence) -> tuple[Floats, dict[Scope, Floats]]:
        """Marginals, and the joint distribution over each scope of two or more that holds a factor."""
        findings = Findings.of(evidence, self.mrf)
        marginals = (findings.labels[:, None] == np.arange(self.mrf.n_labels)).astype(np.float64)
        joints: dict[Scope, Floats] = {(): np.ones(())}
        for scope, factors, message in reversed(self._eliminate(findings)[0]):
            if len(scope) > 1:
                with np.errstate(divide="ignore"):
                    inward = np.log(joints[scope[1:]]) - np.where(message > -np.inf, message, 0.0)
                factors = {**factors, scope[1:]: inward}
            logs = _query(factors, scope, scope)
            weights = np.exp(logs - logs.max())
            weights /= weights.sum()
            for part in factors.keys() - {scope[1:]}:
                joints[part] = weights.sum(axis=tuple(axis for axis, node in enumerate(scope) if node not in part))
            marginals[scope[0]] = joints[scope[:1]]
        return marginals, joints

    def marginals(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        return self._posteriors(evidence)[0]

    def edge_marginals(self, evidence: Evidence = None) -> Annotated[Floats, "m K K"]:
        marginals, joints = self._posteriors(evidence)
        tables = marginals[self.mrf.edges[:, 0], :, None] * marginals[self.mrf.edges[:, 1], None, :]
        for edge, (first, second) in enumerate(self.mrf.edges.tolist()):
            if (first, second) in joints:
                tables[edge] = joints[first, second]
            elif (second, first) in joints:
                tables[edge] = joints[second, first].T
        return tables

    def log_partition(self, evidence: Evidence = None) -> float:
        return self._eliminate(Findings.of(evidence, self.mrf))[1]

    def sample(self, count: int, seed: Seed = None, evidence: Evidence = None) -> Annotated[Ints, "count n"]:
        findings, rng = Findings.of(evidence, self.mrf), as_generator(seed)
        samples = np.tile(findings.labels, (as_count(count, "count", least=0), 1))
        for scope, factors, _ in reversed(self._eliminate(findings)[0]):
            noisy = rng.gumbel(size=(len(samples), self.mrf.n_labels))
            for part, table in factors.items():
                noisy += np.moveaxis(table, 0, -1)[tuple(samples[:, node] for node in part[1:])]
            samples[:, scope[0]] = noisy.argmax(axis=1)
        return samples


def _query(factors: dict[Scope, Floats], scope: Scope, kept: Scope) -> Floats:
    """The log of the factors' product, summed to ``kept``, which is ``scope`` or its tail."""
    if any(table.max() == -np.inf for table in factors.values()):
        raise ImpossibleEvidenceError
    shift: Any = sum(table.max() for table in factors.values())
    if sum(np.ptp(table[np.isfinite(table)]) for table in factors.values()) < SAFE_RANGE:
        weights = {part: np.exp(table - table.max()) for part, table in factors.items()}
    else:  # their product could underflow, so it is taken in logs and each sum is scaled by its own peak
        logs = sum(
            np.expand_dims(table, [axis for axis, node in enumerate(scope) if node not in part])
            for part, table in factors.items()
        )
        shift = np.nan_to_num(np.max(logs, axis=None if kept == scope else 0), neginf=0.0)
        weights = {scope: np.exp(logs - shift)}
    engine = load_pgmpy().inference.VariableElimination(network_of(scope, weights))
    values = engine.query(list(kept or scope), show_progress=False).values
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values if kept else values.sum()) + shift)
