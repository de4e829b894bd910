"""Coefficients from two assumed figures, for when there is nothing to fit on."""

from functools import cache

import numpy as np

from inference.mrf import PairwiseMRF
from inference.registry import oracle_for
from learning.design.frames import Cohort
from runtime.arrays import Floats, as_number
from runtime.errors import AfegError


def assumed_coefficients(prevalence: float, contact_odds: float, survey: Cohort | None) -> Floats:
    """``(w0, a, J)``. The survey, if given, adjusts ``a`` until the mean marginal is the prevalence."""
    from scipy.optimize import brentq

    if not 0 < as_number(prevalence, "The prevalence") < 1:
        raise AfegError(f"The prevalence must lie strictly between 0 and 1, not {prevalence}. For 5%, give 0.05.")
    if not 1e-6 <= as_number(contact_odds, "The contact odds") <= 1e6:
        raise AfegError(f"The contact odds must be a positive odds ratio, such as 5, not {contact_odds}.")
    intercept, coupling = np.log(prevalence) - np.log1p(-prevalence), np.log(contact_odds)
    bound = abs(coupling) + 1

    def tilt(a: float) -> float:
        """The log-odds that a contact adds. Where it is zero, everyone on a tree has the prevalence."""
        return float(a + np.logaddexp(0, intercept + a + coupling) - np.logaddexp(0, intercept + a))

    contact = brentq(tilt, -bound, bound)
    if survey is None or len(survey.contacts) == 0:
        return np.array([intercept, contact, coupling])
    degrees = np.bincount(survey.contacts.ravel(), minlength=len(survey.results))
    pairwise = np.zeros((len(survey.contacts), 2, 2))
    pairwise[:, 1, 1] = coupling
    blank = PairwiseMRF(np.zeros((len(degrees), 2)), survey.contacts, pairwise)

    @cache
    def excess(a: float) -> float:
        mrf = blank.with_potentials(np.outer(intercept + a * degrees, (0, 1)), pairwise)
        return float(oracle_for(mrf).marginals()[:, 1].mean() - prevalence)

    if not blank.graph.is_forest and abs(excess(contact)) > 1e-4 * prevalence:
        contact = brentq(excess, contact, -bound if excess(contact) > 0 else bound, xtol=1e-5)
    return np.array([intercept, contact, coupling])
