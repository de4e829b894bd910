import subprocess
import sys

PROGRAM = """
import sys
import afeg
from afeg.cli import warm_up

def compiled():
    packages = ("policies.", "learning.models.random_intercept.")
    modules = [module for name, module in sys.modules.items() if name.startswith(packages)]
    kernels = {name: value for module in modules for name, value in vars(module).items() if hasattr(value, "py_func")}
    return {(name, signature) for name, kernel in kernels.items() for signature in kernel.signatures}

warm_up._compile_the_rest()
ready = compiled()
tracing = afeg.PairwiseMRF([[0, 0]] * 3, [[2, 0], [2, 1]], [[[0, 0], [0, 1]]] * 2)
for problem in (
    afeg.Problem(afeg.JunctionTree(afeg.random_instance(10, extra_edges=6))),
    afeg.TracingProblem(afeg.JunctionTree(tracing), hidden=[2]),
):
    for policy in (afeg.Greedy, afeg.Gittins, afeg.Replan):
        afeg.simulate(policy(problem), runs=2, batch=2)
        afeg.simulate(policy(problem), runs=2)
afeg.recommend(afeg.demo_tracing(cases=20))
print(len(ready) > 5, sorted({name for name, _ in compiled() - ready}))
"""


def test_the_warm_up_compiles_the_very_kernels_that_the_policies_and_tracing_use():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout == "True []\n", done.stderr
