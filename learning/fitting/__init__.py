"""Brings a model, an objective and the fitter together, for a survey or for tracing."""
