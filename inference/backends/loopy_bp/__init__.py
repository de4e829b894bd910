"""Approximate inference on cores: sum-product in JAX, and a sampler that starts from its messages."""
