"""Backends by name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from inference.backends.auto import Auto
from inference.backends.enumeration import Enumeration
from inference.backends.junction_tree.oracle import JunctionTree
from inference.backends.loopy_bp.oracle import LoopyBP
from inference.backends.pgmpy.oracle import Pgmpy
from inference.backends.smc.oracle import SMC
from inference.backends.smc.settings import checked_target_error
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle, as_oracle
from runtime.arrays import Seed
from runtime.errors import AfegError
from runtime.plugins import Registry

Backend = str | Callable[..., Any]
"""A backend's name, or anything that makes an oracle from a ``PairwiseMRF``."""

BACKENDS = Registry(
    "backend",
    "afeg.backends",
    {
        "auto": Auto,
        "junction-tree": JunctionTree,
        "enumeration": Enumeration,
        "smc": SMC,
        "loopy-bp": LoopyBP,
        "pgmpy": Pgmpy,
    },
)


def backend_names() -> list[str]:
    """The built-in backends, then those added through the ``afeg.backends`` entry point.

    Returns:
        The names that ``oracle_for`` takes.

    >>> backend_names()[:2]
    ['auto', 'junction-tree']
    """
    return BACKENDS.names()


def oracle_for(
    mrf: PairwiseMRF,
    backend: Backend = "auto",
    *,
    seed: Seed = None,
    target_error: float | None = None,
    repeated: bool = False,
    **options: Any,
) -> Oracle:
    """The named backend on ``mrf``. "auto" is exact on each piece whose tables fit 1 GiB, and samples the others.

    Args:
        mrf: the model.
        backend: one of ``backend_names()``, or anything that makes an oracle from a model.
        seed: for a backend that samples. The others ignore it, and None leaves the backend's own default.
        target_error: the standard error wanted of every marginal. An exact backend meets it as it is.
        repeated: the answers will be updated thousands of times, so a backend may give up some accuracy for speed.
        options: the backend's own, such as ``memory_limit``.

    Returns:
        An oracle with the whole protocol.

    Raises:
        AfegError: if the backend is unknown, or cannot take the options or the target error.
        TooLargeError: if an exact backend's tables would not fit.

    >>> oracle_for(PairwiseMRF([[0.0, 0.0]], [], [])).exact
    True
    """
    mrf = mrf.checked() if isinstance(mrf, PairwiseMRF) else mrf
    factory = BACKENDS.load(backend) if isinstance(backend, str) else backend
    if not callable(factory):
        raise AfegError(f'A backend is a name, such as "auto", or a class, not {type(backend).__name__}.')
    wishes = {"seed": seed, "target_error": checked_target_error(target_error), "repeated": repeated or None}
    taken = {name: wish for name, wish in wishes.items() if wish is not None and _takes(factory, name)}
    try:
        inspect.signature(factory).bind(mrf, **options)
    except TypeError as error:
        raise AfegError(f"The backend {backend!r} cannot take these options ({error}). Leave them out.") from None
    oracle = as_oracle(factory(mrf, **options, **taken))
    if target_error is not None and "target_error" not in taken and not oracle.exact:
        raise AfegError(f'The backend {backend!r} cannot aim at a target error. Leave it out, or use "auto" or "smc".')
    return oracle


@dataclass(frozen=True)
class Aimed:
    """A backend with a target error."""

    backend: Backend
    target_error: float

    def __call__(self, mrf: PairwiseMRF, *, seed: Seed = 0, repeated: bool = False) -> Oracle:
        return oracle_for(mrf, self.backend, seed=seed, repeated=repeated, target_error=self.target_error)


def _takes(factory: Callable[..., Any], name: str) -> bool:
    try:
        inspect.signature(factory).bind_partial(**{name: None})
    except TypeError:
        return False
    return True
