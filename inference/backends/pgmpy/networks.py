"""Conversion to and from pgmpy's Markov networks."""

import itertools
import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from inference.factors import as_weights, from_factors
from inference.mrf import PairwiseMRF
from runtime.arrays import Floats, require_kind
from runtime.errors import AfegError

Scope = tuple[int, ...]
ROUNDING = 1e-11  # in a log-table


@cache
def load_pgmpy() -> Any:
    with warnings.catch_warnings():  # importing it warns about its own deprecated modules and progress bars
        warnings.simplefilter("ignore")
        import pgmpy.factors.discrete
        import pgmpy.inference
        import pgmpy.models
    return pgmpy


def network_of(nodes: Iterable[int], factors: Mapping[Scope, Floats]) -> Any:
    """One factor for each scope: pgmpy keeps factors in sets, where two equal ones would count once."""
    pgmpy = load_pgmpy()
    network = pgmpy.models.DiscreteMarkovNetwork()
    network.add_nodes_from(nodes)
    for scope, weights in factors.items():
        network.add_edges_from(itertools.combinations(scope, 2))
        # add_factors() takes time in proportion to the whole network on each call.
        network.factors.append(pgmpy.factors.discrete.DiscreteFactor(scope, weights.shape, weights))
    return network


def log_factors(mrf: PairwiseMRF) -> dict[Scope, Floats]:
    """Log-tables by scope, with repeated edges merged."""
    factors: dict[Scope, Floats] = {(node,): table for node, table in enumerate(mrf.unary)}
    for edge in np.unique(mrf.graph.adjacency.via):
        factors[tuple(mrf.edges[edge].tolist())] = mrf.merged_pairwise[edge]
    return factors


def to_pgmpy(mrf: PairwiseMRF) -> Any:
    """A ``DiscreteMarkovNetwork`` on the variables 0 to n - 1, with the same partition function.

    Args:
        mrf: the model.

    Returns:
        A pgmpy Markov network whose variables are the nodes' numbers.

    Raises:
        AfegError: if a potential is too extreme to be a plain weight.

    >>> float(to_pgmpy(PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.zeros((1, 2, 2)))).get_partition_function())
    4.0
    """
    require_kind(mrf, PairwiseMRF, "mrf", "a PairwiseMRF")
    factors = {scope: as_weights(table, "pgmpy's factors") for scope, table in log_factors(mrf.checked()).items()}
    return network_of(range(mrf.n_nodes), factors)


def from_pgmpy(network: Any) -> PairwiseMRF:
    """From a ``DiscreteMarkovNetwork``, ``FactorGraph`` or ``JunctionTree`` whose factors are products of pairs.

    Nodes follow ``network.nodes()``, unless the variables are 0 to n - 1 already. Labels follow the states
    in the first factor that has the variable, and a variable with fewer than K has -inf for the rest.

    Args:
        network: a pgmpy network of discrete factors.

    Returns:
        The same distribution.

    Raises:
        AfegError: if it is not a network of factors on at most two variables.

    >>> from_pgmpy(to_pgmpy(PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.zeros((1, 2, 2)))))
    PairwiseMRF(2 nodes, 1 edges, 2 labels)
    """
    if not hasattr(network, "get_factors"):
        raise AfegError(
            "from_pgmpy needs a pgmpy DiscreteMarkovNetwork, FactorGraph or JunctionTree, "
            f"not {type(network).__name__}."
        )
    names = _variables(network)
    if set(names) == set(range(len(names))):
        names.sort()
    numbers = {name: number for number, name in enumerate(names)}
    states: dict[Any, list[Any]] = {}
    scopes: list[list[int]] = []
    tables: list[Floats] = []
    for factor in network.get_factors():
        table = np.asarray(factor.values, np.float64)
        for axis, name in enumerate(factor.variables):
            own = list(factor.state_names[name])
            if set(states.setdefault(name, own)) != set(own):
                raise AfegError(f"Factors disagree about the states of {name!r}. Give them the same states.")
            table = table.take([own.index(state) for state in states[name]], axis)
        if not (table >= 0).all():
            raise AfegError(f"The factor on {factor.variables} has a negative or NaN entry. Give weights.")
        with np.errstate(divide="ignore"):
            parts = _as_pairs(np.log(table))
        if parts is None:
            raise AfegError(
                f"The factor on {factor.variables} has more than two variables, and afeg cannot split it into pairs. "
                "Give the network that it came from, or rewrite it with an auxiliary variable."
            )
        scopes += [[numbers[factor.variables[axis]] for axis in axes] for axes in parts]
        tables += parts.values()
    if len(states) < len(names) or not names:
        raise AfegError("Some variable is in no factor, so its states are unknown. Add a factor for each.")
    return from_factors([len(states[name]) for name in names], scopes, tables)


def _variables(network: Any) -> list[Any]:
    """The nodes of a junction tree are cliques, and those of a factor graph include its factors."""
    pgmpy = load_pgmpy()
    if isinstance(network, pgmpy.models.ClusterGraph):
        return list(dict.fromkeys(itertools.chain.from_iterable(network.nodes())))
    return [node for node in network.nodes() if not isinstance(node, pgmpy.factors.discrete.DiscreteFactor)]


def _as_pairs(table: Floats) -> dict[Scope, Floats] | None:
    """Log-tables on at most two axes that add up to this one, from its slices through its peak. None if they do not."""
    axes = range(table.ndim)
    if table.ndim <= 2:
        return {tuple(axes): table}
    peak = np.unravel_index(table.argmax(), table.shape)
    parts: dict[Scope, Floats] = {}
    total = np.zeros(table.shape)
    for scope in [(), *itertools.combinations(axes, 1), *itertools.combinations(axes, 2)]:
        through = tuple(slice(None) if axis in scope else peak[axis] for axis in axes)
        possible = total[through] > -np.inf
        part = np.subtract(table[through], total[through], out=np.zeros(possible.shape), where=possible)
        if len(scope) < 2 or np.abs(part).max() > ROUNDING:  # a clique also holds pairs that no edge joins
            parts[scope] = part
            total += np.expand_dims(part, [axis for axis in axes if axis not in scope])
    return parts if np.allclose(total, table, rtol=0, atol=ROUNDING * table.ndim**2) else None
