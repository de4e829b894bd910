"""The model for day one, when there is nothing to fit on."""

from afeg.problems.constraints import check_arguments
from afeg.survey.survey import Survey
from learning.models.autologistic.model import Model
from learning.models.base import NetworkModel
from learning.models.random_intercept.model import TracedModel


def assumed_model(survey: Survey, prevalence: float, contact_odds: float) -> NetworkModel:
    """A model of the survey's design from two assumed figures, with no covariates.

    In tracing, everyone named is the contact of a positive, so their odds are the prevalence's times ``contact_odds``.

    Args:
        survey: it gives the design and, in a survey, the network on which the prevalence is matched.
        prevalence: the share of people who are positive.
        contact_odds: how many times a positive contact multiplies someone's odds.

    Returns:
        A ``Model`` for a survey, or a ``TracedModel`` for tracing.

    >>> import afeg
    >>> afeg.assumed_model(afeg.demo_tracing(tested=0), 0.05, 5).design
    'traced'
    """
    check_arguments(survey)
    if survey.design == "survey":
        return Model.from_prevalence(prevalence, contact_odds, survey)
    Model.from_prevalence(prevalence, contact_odds)  # which checks both figures
    odds = contact_odds * prevalence / (1 - prevalence)
    return TracedModel.from_chance(odds / (1 + odds))
