"""The covariate model and its fitters."""
