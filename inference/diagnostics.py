"""How far an answer can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Diagnostics:
    """What lies behind one answer, at its worst over the pieces. The defaults describe an exact answer.

    Attributes:
        converged: whether every iteration settled, and every set of replicates agreed.
        largest_error: the largest standard error of a marginal, or NaN if unknown.
        log_partition_error: the standard error of the log partition, or NaN if unknown.
        iterations: loopy BP's iterations, or the sampler's steps of heat.
        residual: loopy BP's last change in a message.
        effective_replicates: how many of the sampler's replicates carry the weight. Infinite if none were needed.

    >>> Diagnostics.worst([Diagnostics(largest_error=0.01), Diagnostics(converged=False)]).largest_error
    0.01
    """

    converged: bool = True
    largest_error: float = 0.0
    log_partition_error: float = 0.0
    iterations: int = 0
    residual: float = 0.0
    effective_replicates: float = np.inf

    @classmethod
    def worst(cls, pieces: Iterable["Diagnostics"]) -> "Diagnostics":
        """Those of an answer made of independent pieces.

        Args:
            pieces: each piece's.

        Returns:
            The worst of each figure, with the errors of the log partition added in quadrature.
        """
        parts = list(pieces)
        if not parts:
            return cls()
        return cls(
            converged=all(part.converged for part in parts),
            largest_error=float(np.max([part.largest_error for part in parts])),
            log_partition_error=float(np.linalg.norm(np.sort([part.log_partition_error for part in parts]))),
            iterations=max(part.iterations for part in parts),
            residual=max(part.residual for part in parts),
            effective_replicates=min(part.effective_replicates for part in parts),
        )
