"""From arrays to Gittins indices, the oracle included."""

import numpy as np

import afeg
from benchmarks.measuring import best_time, in_fresh_process, memory_mib, row, seconds


def measure(shape: str, size: int) -> tuple[float, float]:
    def arrays(count: int) -> tuple[np.ndarray, ...]:
        rng = np.random.default_rng(0)
        edges = afeg.random_tree(count, rng) if shape == "random tree" else np.arange(count - 1)[:, None] + (0, 1)
        return rng.normal(size=(count, 2)), edges, rng.normal(size=(count - 1, 2, 2))

    def solve(given: tuple[np.ndarray, ...]) -> None:
        afeg.Gittins(afeg.Problem(afeg.JunctionTree(afeg.PairwiseMRF(*given)), discount=0.99))

    solve(arrays(10))
    given = arrays(size)
    return best_time(lambda: solve(given)), memory_mib()


def main() -> None:
    for shape in ("random tree", "path"):
        previous = None
        for size in (10_000, 100_000, 1_000_000):
            time, memory = in_fresh_process(measure, shape, size)
            target = "grows at most 12x" * bool(previous) + "; 10 s, 2 GB" * (size == 1_000_000)
            row(
                f"{shape}, {size:,} nodes",
                f"{seconds(time)}, {memory:.0f} MiB",
                "",
                previous and time / previous,
                target,
            )
            previous = time
