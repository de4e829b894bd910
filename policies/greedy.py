"""The policy that does not look ahead."""

from typing import Annotated

from inference.oracle import Belief
from policies.index import IndexPolicy
from policies.pieces import orders_by_pieces
from runtime.arrays import Floats, Ints, Seed


class Greedy(IndexPolicy):
    """Tests the frontier node with the highest expected immediate reward.

    Args:
        problem: the problem to play.

    >>> import afeg
    >>> apart = afeg.PairwiseMRF([[0, -1], [0, 2], [0, 0]], [], [])
    >>> afeg.Greedy(afeg.Problem(afeg.JunctionTree(apart))).rank().nodes
    array([1, 2, 0])
    """

    def scores(self, belief: Belief, nodes: Annotated[Ints, "f"]) -> Annotated[Floats, "f"]:
        return self.problem.expected_payoffs(belief, nodes)

    def orders(
        self, worlds: Annotated[Ints, "runs n"], batch: int = 1, seed: Seed = None
    ) -> Annotated[Ints, "runs steps"]:
        return orders_by_pieces(self, worlds, batch)
