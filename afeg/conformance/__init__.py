"""The contracts of a model, a backend, a policy and a layout, as checks that any implementation can be put through."""
