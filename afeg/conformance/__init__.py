"""The contracts of a backend and of a policy, as checks that any implementation can be put through."""
