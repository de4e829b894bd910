from functools import partial

import pytest

import afeg
from afeg.conformance.backends import CHECKS
from tests.reference import MinimalBackend

EVERY_BACKEND = [*afeg.backend_names(), MinimalBackend, partial(afeg.Auto, memory_limit=100)]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("backend", EVERY_BACKEND)
def test_every_backend_keeps_the_contract(backend, check):
    check(partial(afeg.oracle_for, backend=backend))


def test_the_suite_catches_a_backend_that_transposes_tables():
    def transposing(mrf):
        return afeg.Enumeration(mrf.with_potentials(mrf.unary, mrf.pairwise[:, ::-1]))

    class Wrong(afeg.Oracle):
        def marginals(self, evidence=None):
            return transposing(self.mrf).marginals(evidence)

    with pytest.raises(AssertionError):
        afeg.check_backend(Wrong)


def test_another_package_adds_a_backend_and_a_policy(write, tmp_path, monkeypatch):
    write("extra-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: extra\nVersion: 1\n")
    points = "[afeg.backends]\nminimal = tests.reference:MinimalBackend\nbroken = nowhere:Thing\n"
    write("extra-1.dist-info/entry_points.txt", points + "[afeg.policies]\nmyopic = afeg:Greedy\n")
    monkeypatch.syspath_prepend(tmp_path)
    oracle = afeg.oracle_for(afeg.random_instance(3), "minimal")
    assert type(oracle).__name__ == "MinimalBackend"
    assert "myopic" in afeg.policy_names()
    assert isinstance(afeg.policy_for(afeg.Problem(oracle), "myopic"), afeg.Greedy)
    with pytest.raises(ValueError, match="failed to load"):
        afeg.oracle_for(oracle.mrf, "broken")
    with pytest.raises(ValueError, match=r"Choose from: auto, .*minimal"):
        afeg.oracle_for(oracle.mrf, "nothing")
