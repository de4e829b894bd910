"""Every public name. Import them from ``afeg``."""

from inference.backends.enumeration import Enumeration
from inference.mrf import PairwiseMRF
from inference.oracle import Belief, Oracle

__all__ = ["Belief", "Enumeration", "Oracle", "PairwiseMRF"]
