"""Compares policies on a survey: on real results that the model has not seen, or on draws from it."""
