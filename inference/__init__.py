"""Pairwise Markov random fields, the oracle protocol, and the backends that answer it."""
