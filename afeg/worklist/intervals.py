"""How far each listed chance could move, given the fit's uncertainty."""

import warnings
from itertools import chain, islice

import numpy as np

from afeg.problems.constraints import padded_confusion
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from inference.evidence import Findings
from inference.graph import Graph, induced_edges, label_components
from inference.mrf import PairwiseMRF
from inference.registry import oracle_for
from learning.models.base import NetworkModel
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import AfegWarning
from runtime.progress import progress

MOST_DRAWS, FEWEST_DRAWS = 40, 12
PEOPLE_IN_ALL_DRAWS = 1_000_000
NODES_AT_ONCE = 100_000
NORMAL_95 = 1.6448536269514722
SMALLEST = 1e-12


def chance_intervals(
    survey: Survey,
    model: NetworkModel,
    confusion: Floats | None,
    people: Ints,
    chances: Floats,
) -> tuple[Floats, Floats]:
    """90% intervals around the people's ``chances``, or NaN if the model was not fitted.

    They are normal in the log-odds, with the spread that those have under models drawn from the fit.
    """
    if model.covariance is None or len(people) == 0:
        return np.full(len(people), np.nan), np.full(len(people), np.nan)
    near = _all_that_matter(survey, people, perfect=confusion is None) | (not model.is_local)
    part, places = survey.subset(near), (np.cumsum(near) - 1)[people]
    count = min(max(PEOPLE_IN_ALL_DRAWS // len(part), FEWEST_DRAWS), MOST_DRAWS)
    drawn = []
    with warnings.catch_warnings(), progress("Intervals: models drawn", count) as advance:
        warnings.simplefilter("ignore", AfegWarning)  # the fitted model has given its own
        fields = model.drawn_mrfs(part, count, 0, confusion)
        first = next(fields)
        pieces, fields = _Pieces(first, part.results, confusion, places), chain([first], fields)
        while some := list(islice(fields, max(NODES_AT_ONCE // first.n_nodes, 1))):
            drawn += list(_log_odds(pieces.chances(some)))
            advance(len(some))
    margins = NORMAL_95 * np.std(drawn, axis=0, ddof=1)
    low, high = 1 / (1 + np.exp(-(_log_odds(chances) + np.outer((-1, 1), margins))))
    return np.minimum(low, chances), np.maximum(high, chances)


def _log_odds(chances: Floats) -> Floats:
    bounded = np.clip(chances, SMALLEST, 1 - SMALLEST)
    return np.asarray(np.log(bounded) - np.log1p(-bounded))


def _all_that_matter(survey: Survey, people: Ints, perfect: bool) -> Bools:
    """Everyone on whom these people's chances depend, through results or through their numbers of contacts."""
    if survey.design == "traced" or not perfect:
        return np.isin(survey.components, survey.components[people])
    graph = Graph(len(survey), survey.contacts)
    return _with_neighbours(_with_neighbours(_pieces_of(graph, survey.results != UNTESTED, people), graph), graph)


def _pieces_of(graph: Graph, known: Bools, nodes: Ints) -> Bools:
    pieces = label_components(graph.adjacency, known)
    return np.isin(pieces, pieces[nodes])


def _with_neighbours(nodes: Bools, graph: Graph) -> Bools:
    wider = nodes.copy()
    wider[graph.edges[nodes[graph.edges].any(axis=1)]] = True
    return wider


class _Pieces:
    """The part of a field that decides some nodes' marginals. Every drawn model has the same graph."""

    def __init__(self, mrf: PairwiseMRF, results: Ints, confusion: Floats | None, nodes: Ints) -> None:
        row = np.pad(results, (0, mrf.n_nodes - len(results)), constant_values=UNTESTED)
        known = (row != UNTESTED) & (confusion is None)
        self._nodes = _with_neighbours(_pieces_of(mrf.graph, known, nodes), mrf.graph)
        self._edges = self._nodes[mrf.edges].all(axis=1)
        self._places = (np.cumsum(self._nodes) - 1)[nodes]
        self._results, self._confusion = row[self._nodes], padded_confusion(confusion, mrf.n_labels)
        self._ends = induced_edges(mrf.edges, self._nodes)

    def chances(self, fields: list[PairwiseMRF]) -> Floats:
        """A row for each field. They are solved side by side, as the parts of one."""
        offsets = len(self._results) * np.arange(len(fields))
        joined = PairwiseMRF(
            np.concatenate([mrf.unary[self._nodes] for mrf in fields]),
            (self._ends + offsets[:, None, None]).reshape(-1, 2),
            np.concatenate([mrf.pairwise[self._edges] for mrf in fields]),
        )
        evidence = Findings.from_labels(np.tile(self._results, len(fields)), joined.n_labels, self._confusion)
        return np.asarray(
            oracle_for(joined, repeated=True).marginals(evidence)[self._places + offsets[:, None], POSITIVE]
        )
