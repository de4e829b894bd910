"""Error against time for the sampler, loopy BP, plain Gibbs sampling and pyAgrum's Gibbs sampler.

Times are processor time, summed over threads, after compilation. Run as ``python -m benchmarks.sampling FILE.png``,
it saves its plot there.
"""

import itertools
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from scipy.special import gammaln, logsumexp

import afeg
from benchmarks.measuring import DATA, has_data, row, seconds
from benchmarks.peers import MODELS
from inference.backends.smc.oracle import SMC

GOAL = 0.01  # the mean error at which times are compared
PATIENCE = 4.0  # seconds, after which a run of Gibbs sampling is not lengthened
CHAINS = 64
SEEDS = 3  # of the sampler. Gibbs sampling already averages many chains
PLOT = Path(tempfile.gettempdir(), "afeg-sampling.png")

Point = tuple[float, np.ndarray]  # seconds, and each node's chance of label 1


class Case(NamedTuple):
    name: str
    mrf: afeg.PairwiseMRF
    chances: np.ndarray
    log_partition: float


def cases() -> Iterator[Case]:
    for name in MODELS * has_data("uai"):
        path = DATA / "uai" / f"{name}.uai"
        chances = np.array(Path(f"{path}.MAR").read_text().split()[2:], float).reshape(-1, 3)[:, 2]
        yield Case(name, afeg.read_uai(path), chances, float(Path(f"{path}.PR").read_text().split()[1]) * np.log(10))
    yield clique("Two-mode clique of 50", 50, -3.85, 0.16)
    yield clique("Two-mode clique of 200", 200, -3.97, 0.04)
    yield clique("Weak clique of 100", 100, -2.0, 0.02)


def clique(name: str, size: int, bias: float, coupling: float) -> Case:
    """Its answers are sums over the number of ones."""
    pairs, ones = list(itertools.combinations(range(size), 2)), np.arange(size + 1)
    logs = gammaln(size + 1) - gammaln(ones + 1) - gammaln(size - ones + 1)
    logs += bias * ones + coupling * ones * (ones - 1) / 2
    mrf = afeg.PairwiseMRF([[0, bias]] * size, pairs, [np.diag([0, coupling])] * len(pairs))
    return Case(name, mrf, np.full(size, np.exp(logs - logsumexp(logs)) @ ones / size), logsumexp(logs))


def timed(make: Callable[..., afeg.Oracle], mrf: afeg.PairwiseMRF, **options: object) -> Point:
    started = time.process_time()
    chances = make(mrf, **options).marginals()[:, 1]
    return time.process_time() - started, chances


def sampler(mrf: afeg.PairwiseMRF, seed: int) -> Iterator[Point]:
    for target in (0.5, 0.1, 0.04):
        yield timed(SMC, mrf, seed=seed, repeated=True, target_error=target)
    yield timed(SMC, mrf, seed=seed)


def loopy_bp(mrf: afeg.PairwiseMRF, seed: int) -> Iterator[Point]:
    afeg.LoopyBP(mrf, max_iterations=1).marginals()  # compiles
    for iterations in (3, 10, 100, 1000):
        yield timed(afeg.LoopyBP, mrf, max_iterations=iterations)


@numba.njit
def gibbs_sweeps(starts, neighbours, biases, couplings, labels, sweeps, rng):
    """Each chain by itself. It averages conditional chances, which is better than counting labels."""
    sums = np.zeros(len(biases))
    for chain in labels:
        for _ in range(sweeps):
            for node in range(len(biases)):
                log_odds = biases[node]
                for link in range(starts[node], starts[node + 1]):
                    log_odds += couplings[link] * chain[neighbours[link]]
                chance = 1 / (1 + np.exp(-log_odds))
                chain[node] = rng.random() < chance
                sums[node] += chance
    return sums / (len(labels) * sweeps)


def plain_gibbs(mrf: afeg.PairwiseMRF, seed: int) -> Iterator[Point]:
    """Chains from random labels. Each point averages the latest half of the run."""
    started = time.process_time()
    starts, neighbours, via, side = mrf.graph.adjacency
    tables = mrf.merged_pairwise[via]
    tables = np.where(side[:, None, None] == 0, tables, tables.transpose(0, 2, 1))
    slopes, owners = tables[:, 1, 0] - tables[:, 0, 0], np.arange(mrf.n_nodes).repeat(np.diff(starts))
    biases = mrf.unary[:, 1] - mrf.unary[:, 0] + np.bincount(owners, slopes, mrf.n_nodes)
    model = starts, neighbours.astype(np.uint64), biases, tables[:, 1, 1] - tables[:, 0, 1] - slopes
    rng = np.random.default_rng(seed)
    labels = rng.integers(2, size=(CHAINS, mrf.n_nodes)).astype(float)
    gibbs_sweeps(*model, labels, 1, rng)
    spent, done = time.process_time() - started, 1
    while spent < PATIENCE:
        started = time.process_time()
        chances = gibbs_sweeps(*model, labels, done, rng)
        spent, done = spent + time.process_time() - started, 2 * done
        yield spent, chances


def pyagrum_gibbs(mrf: afeg.PairwiseMRF, seed: int) -> Iterator[Point]:
    """Its samplers take only Bayesian networks, so each edge becomes an observed child of its two nodes."""
    import pyagrum

    network = pyagrum.BayesNet()
    network.beginTopologyTransformation()
    for node in range(mrf.n_nodes + mrf.n_edges):
        network.add(pyagrum.RangeVariable(f"n{node}", "", 0, 1))
    for child, ends in enumerate(mrf.edges.tolist(), start=mrf.n_nodes):
        for end in ends:
            network.addArc(end, child)
    network.endTopologyTransformation()
    for node, logs in enumerate(mrf.unary):
        network.cpt(node).fillWith(np.exp(logs - logsumexp(logs)).tolist())
    for child, logs in enumerate(mrf.pairwise, start=mrf.n_nodes):
        weights = np.exp(logs - logs.max()).T.ravel()  # the first parent changes fastest
        network.cpt(child).fillWith(np.stack((1 - weights, weights), axis=1).ravel().tolist())
    for limit in (PATIENCE / 10, PATIENCE / 2):
        pyagrum.initRandom(seed + 1)
        engine = pyagrum.GibbsSampling(network)
        engine.setEvidence({f"n{mrf.n_nodes + edge}": 1 for edge in range(mrf.n_edges)})
        engine.setTargets({f"n{node}" for node in range(mrf.n_nodes)})
        engine.setEpsilon(1e-12)
        engine.setMinEpsilonRate(1e-15)
        engine.setBurnIn(10)
        engine.setMaxTime(limit)
        started = time.process_time()
        engine.makeInference()
        yield time.process_time() - started, np.array([engine.posterior(node)[1] for node in range(mrf.n_nodes)])


METHODS = {"smc": sampler, "plain Gibbs": plain_gibbs, "loopy BP": loopy_bp, "pyAgrum's Gibbs": pyagrum_gibbs}


def curve(method: str, case: Case) -> np.ndarray:
    """(points, 2): seconds and mean error, each averaged over the seeds."""
    if method == "pyAgrum's Gibbs" and case.mrf.n_edges > 2000:  # it takes minutes to set up
        return np.empty((0, 2))
    runs = [
        [(spent, np.abs(chances - case.chances).mean()) for spent, chances in METHODS[method](case.mrf, seed)]
        for seed in range(SEEDS if method == "smc" else 1)
    ]
    points = np.mean([run[: min(map(len, runs))] for run in runs], axis=0)
    return points[points[:, 0].argsort()]


def time_to_goal(points: np.ndarray) -> float:
    """Interpolated on the plot's axes. Infinite if the error never gets there."""
    reached = np.flatnonzero(points[:, 1] <= GOAL)
    if len(reached) == 0:
        return np.inf
    if reached[0] == 0:
        return points[0, 0]
    times, errors = np.log(points[[reached[0], reached[0] - 1]]).T
    return float(np.exp(np.interp(np.log(GOAL), errors, times)))


def report_defaults(case: Case) -> None:
    started, used, oracle = time.perf_counter(), time.process_time(), SMC(case.mrf)
    misses = np.abs(oracle.marginals()[:, 1] - case.chances)
    times = f"{seconds(time.perf_counter() - started)}, {seconds(time.process_time() - used)}"
    row(f"{case.name}: wall and processor time", times, target="3 s")
    covered = (misses <= 3 * oracle.marginal_errors()[:, 1] + 0.005).mean()
    row("  mean error, and misses covered", f"{misses.mean():.4f}, {covered:.0%}", target="0.025, 90%")
    row("  miss in the log partition", f"{oracle.log_partition() - case.log_partition:+.3f}", target="0.5")


def report_ratio(curves: dict[str, np.ndarray]) -> None:
    times = {method: time_to_goal(points) for method, points in curves.items()}
    ours, best = times.pop("smc"), min(times, key=times.__getitem__)
    what = f"  time to a mean error of {GOAL}"
    if times[best] < np.inf:
        row(what, seconds(ours), f"{best} {seconds(times[best])}", times[best] / ours, "10x")
        return
    least = min(curves[method][:, 1].min(initial=1) for method in times)
    longest = curves["plain Gibbs"][-1, 0]  # loopy BP gains nothing from more time, and pyAgrum is far slower
    row(what, seconds(ours), f"none: {least:.3f} in {longest:.1f} s", longest / ours, "10x; this is a lower bound")


def plot(found: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.6), layout="constrained")
    panels = figure.subplots(2, -(-len(found) // 2), sharex=True, sharey=True, squeeze=False)
    for panel, (name, curves) in zip(panels.flat, found.items(), strict=False):
        for (method, points), marker in zip(curves.items(), "os^D", strict=True):
            panel.loglog(points[:, 0], np.maximum(points[:, 1], 1e-4), marker=marker, markersize=4, label=method)
        panel.axhline(GOAL, color="0.7", linewidth=0.8, zorder=0)
        panel.set_title(name, fontsize=10)
    figure.supxlabel("Processor time, in seconds", fontsize=10)
    figure.supylabel("Mean error in a marginal (shown down to 0.0001)", fontsize=10)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)


def main(path: Path = PLOT) -> None:
    warnings.simplefilter("ignore", afeg.ConvergenceWarning)
    SMC(afeg.random_instance(12, extra_edges=6)).marginal_errors()
    next(plain_gibbs(afeg.random_instance(12), 0), None)
    found = {}
    for case in cases():
        report_defaults(case)
        found[case.name] = {method: curve(method, case) for method in METHODS}
        report_ratio(found[case.name])
    plot(found, path)
    print(f"The plot is in {path}.")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
