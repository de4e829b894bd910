"""Every parameter of a model in one table, and contrasts of them as odds ratios."""

from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np
import pandas as pd

from learning.reporting.summary import Effect
from runtime.arrays import Floats

NORMAL_975 = 1.959963984540054
LARGEST_LOG = 300.0
BOUNDS = {("hidden", "sigma"): (0.0, np.inf), ("contacts", "damping"): (0.0, 1.0)}

Row = tuple[str, str, float, float]  # a part, a term, an estimate and its standard error


def errors_of(contrasts: Annotated[Floats, "rows p"], covariance: Annotated[Floats, "p p"] | None) -> Floats:
    if covariance is None:
        return np.full(len(contrasts), np.nan)
    return np.asarray(np.sqrt(np.maximum(np.vecdot(contrasts @ covariance, contrasts), 0)))


def table_of(rows: Iterable[Row]) -> pd.DataFrame:
    """With 95% intervals, and the rows of each part together."""
    table = pd.DataFrame(rows, columns=["part", "term", "estimate", "std_error"])
    table = table.iloc[np.argsort(pd.factorize(table.part)[0], kind="stable")].reset_index(drop=True)
    least, most = (
        np.array([BOUNDS.get(name, (-np.inf, np.inf)) for name in zip(table.part, table.term, strict=True)])
        .reshape(-1, 2)
        .T
    )
    margins = NORMAL_975 * table.std_error
    return table.assign(
        low=np.maximum(table.estimate - margins, least), high=np.minimum(table.estimate + margins, most)
    )


def effects_of(
    names: Sequence[str], contrasts: Annotated[Floats, "rows p"], vector: Annotated[Floats, "p"], covariance: Floats
) -> tuple[Effect, ...]:
    means, margins = contrasts @ vector, NORMAL_975 * errors_of(contrasts, covariance)
    ratios = np.exp(np.clip((means, means - margins, means + margins), -LARGEST_LOG, LARGEST_LOG)).T.tolist()
    return tuple(Effect(name, *row) for name, row in zip(names, ratios, strict=True))
