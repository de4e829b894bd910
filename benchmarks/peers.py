"""Exact inference beside pyAgrum and pgmpy, from arrays to all marginals, each in a fresh process."""

import itertools
import resource
from pathlib import Path

import numpy as np

import afeg
from benchmarks.measuring import DATA, best_time, has_data, in_fresh_process, memory_mib, row, seconds

MODELS = ("Grids_12", "Segmentation_11", "DBN_11", "Grids_11", "Grids_15")
TIME_LIMITS = {"afeg": 300, "pyAgrum": 300, "pgmpy": 20}
MEMORY_CAP = 16 * 2**30


def load(name: str) -> afeg.PairwiseMRF:
    if name != "vo":
        return afeg.read_uai(DATA / "uai" / f"{name}.uai")
    survey = afeg.read_survey(DATA / "vo/people.csv", DATA / "vo/contacts.csv")
    mrf = afeg.Model.from_prevalence(0.04, 2.5).mrf(survey)
    return mrf.with_potentials(mrf.unary + np.random.default_rng(0).normal(0, 0.3, mrf.unary.shape), mrf.pairwise)


class Ours:
    def __init__(self, mrf: afeg.PairwiseMRF) -> None:
        self.oracle = afeg.JunctionTree(afeg.PairwiseMRF(mrf.unary, mrf.edges, mrf.pairwise))
        self.evidence: dict[int, int] = {}

    def marginals(self) -> np.ndarray:
        return self.oracle.marginals(self.evidence)

    def observe(self, node: int, label: int) -> None:
        self.evidence[node] = label


class PyAgrum:
    def __init__(self, mrf: afeg.PairwiseMRF) -> None:
        import pyagrum

        self.network, self.count = pyagrum.MarkovRandomField(), mrf.n_nodes
        self.network.beginTopologyTransformation()
        for node in range(mrf.n_nodes):
            self.network.add(pyagrum.RangeVariable(f"n{node}", "", 0, mrf.n_labels - 1))
        scopes = [[node] for node in range(mrf.n_nodes)] + mrf.edges.tolist()
        for scope, table in zip(scopes, [*np.exp(mrf.unary), *np.exp(mrf.pairwise)], strict=True):
            names = [f"n{node}" for node in scope]
            factor = self.network.addFactor(names)
            factor.fillWith((table.T if list(factor.names) == names else table).ravel().tolist())
        self.network.endTopologyTransformation()
        self.engine = pyagrum.ShaferShenoyMRFInference(self.network)

    def marginals(self) -> np.ndarray:
        self.engine.makeInference()
        return np.array([self.engine.posterior(node).tolist() for node in range(self.count)])

    def observe(self, node: int, label: int) -> None:
        self.engine.addEvidence(node, label)


class PgmpyPeer:
    def __init__(self, mrf: afeg.PairwiseMRF) -> None:
        network, self.count = afeg.to_pgmpy(mrf), mrf.n_nodes
        from pgmpy.inference import VariableElimination

        self.engine = VariableElimination(network)

    def marginals(self) -> np.ndarray:
        weights = np.array([self.engine.query([node], show_progress=False).values for node in range(self.count)])
        return weights / weights.sum(axis=1, keepdims=True)


ENGINES = {"afeg": Ours, "pyAgrum": PyAgrum, "pgmpy": PgmpyPeer}


def solve(engine: str, name: str) -> dict | None:
    """Memory is the rise in the peak, after a small model has loaded the library and its compiled code."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    mrf, make = load(name), ENGINES[engine]
    make(afeg.random_instance(30, extra_edges=150 if engine == "afeg" else 3)).marginals()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, answers = memory_mib("VmRSS"), []
    try:
        time = best_time(lambda: answers.append(make(mrf).marginals()), 1)
    except Exception:  # pyAgrum raises a plain one when it runs out of memory
        if engine == "afeg":
            raise
        return None
    memory = memory_mib() - before
    if time < 5:
        time = min(time, best_time(lambda: make(mrf).marginals(), 5 if time < 1 else 2))
    return {"time": time, "memory": memory, "marginals": answers[0].tolist()}


def one_new_result() -> None:
    """Results go to people in the largest component, where an update costs us most.

    The engines take turns, so that a slow spell of the machine falls on both, and each keeps its best round.
    """
    mrf = load("vo")
    components = mrf.graph.components
    nodes = np.random.default_rng(0).permutation(np.flatnonzero(components == np.bincount(components).argmax()))
    times, answers = {"afeg": [], "pyAgrum": []}, {}
    for name in list(times) * 5:
        engine, waiting = ENGINES[name](mrf), iter(zip(nodes.tolist(), itertools.cycle((1, 0, 0))))
        engine.marginals()
        updates = [best_time(lambda e=engine, w=waiting: (e.observe(*next(w)), e.marginals()), 1) for _ in range(15)]
        times[name].append(np.median(updates))
        answers[name] = engine.marginals()
    np.testing.assert_allclose(answers["afeg"], answers["pyAgrum"], atol=1e-8)
    ours, theirs = min(times["afeg"]), min(times["pyAgrum"])
    row(
        "vo: one new result, largest component",
        seconds(ours),
        f"pyAgrum {seconds(theirs)}",
        theirs / ours,
        "1,000x",
    )


def main() -> None:
    for name in ["vo"] * has_data("vo") + list(MODELS) * has_data("uai"):
        found = {engine: in_fresh_process(solve, engine, name, limit=limit) for engine, limit in TIME_LIMITS.items()}
        ours = found.pop("afeg")
        for peer, theirs in found.items():
            target = ("10x" if name == "vo" else "20x" if name in MODELS[:3] else "3x") if peer == "pyAgrum" else ""
            if theirs is None:
                row(f"{name}: time", seconds(ours["time"]), f"{peer} not finished")
            elif not np.allclose(ours["marginals"], theirs["marginals"], atol=1e-8):
                assert peer == "pgmpy", f"afeg and {peer} disagree on {name}"
                row(f"{name}: time", seconds(ours["time"]), f"{peer} wrong or NaN")
            else:
                row(
                    f"{name}: time",
                    seconds(ours["time"]),
                    f"{peer} {seconds(theirs['time'])}",
                    theirs["time"] / ours["time"],
                    target,
                )
        theirs = found["pyAgrum"]
        row(
            f"{name}: memory",
            f"{ours['memory']:.1f} MiB",
            f"pyAgrum {theirs['memory']:.1f} MiB" if theirs else "",
            None,
            "no more",
        )
        if name == "vo":
            one_new_result()
