"""Log-likelihoods as functions of a model's potentials, with their first two derivatives."""
