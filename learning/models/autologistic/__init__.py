"""The autologistic model of a survey, in which contacts are known whatever the results."""
