"""Exact inference by pgmpy, and conversion to and from its Markov networks."""
