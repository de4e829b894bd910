"""Loopy BP's error against the published answers of the UAI 2014 competition."""

import warnings

import numpy as np

import afeg
from benchmarks.measuring import DATA, has_data, row
from benchmarks.peers import MODELS


def main() -> None:
    warnings.simplefilter("ignore", afeg.ConvergenceWarning)
    for name in MODELS * has_data("uai"):
        path = DATA / "uai" / name
        oracle = afeg.LoopyBP(afeg.read_uai(f"{path}.uai"))
        published = np.array(path.with_suffix(".uai.MAR").read_text().split()[2:], float).reshape(-1, 3)[:, 2]
        errors = np.abs(oracle.marginals()[:, 1] - published)
        state = f"converged in {oracle.iterations}" if oracle.converged else "did not converge"
        row(f"{name} ({state}): mean, worst error", f"{errors.mean():.3f}, {errors.max():.3f}")
        exact = path.with_suffix(".uai.PR").read_text().split()[1]
        row(f"{name}: log10 Z", f"{oracle.log_partition() / np.log(10):.3f}", f"published {exact}")
