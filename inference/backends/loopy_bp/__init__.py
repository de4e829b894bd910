"""Loopy belief propagation on cores: its messages, their linear response, and a sampler that starts from them."""
