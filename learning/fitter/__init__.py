"""One fitter, for any model and any objective. JAX loads with its modules, but for ``prior``."""
