"""Models of one's own, written in JAX."""
