"""A Dask cluster as a standard executor, which says so when nobody is there to do the work."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from runtime.errors import AfegError

ResultT = TypeVar("ResultT")

CONNECT_SECONDS = 15
WORKERLESS_SECONDS = 30  # long enough for Dask to restart a worker
POLL_SECONDS = 1.0


@contextmanager
def cluster_at(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise AfegError('--scheduler needs Dask. In a clone of afeg, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise AfegError(f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running.") from None
    with client:
        cluster = _WatchedCluster(client, address)
        try:
            yield cluster
        finally:
            cluster.shutdown(wait=False, cancel_futures=True)


class _WatchedCluster(Executor):
    """Dask's own futures wait for a worker for ever. These stand in for them, and can be failed from here."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._waiting: set[Future[Any]] = set()
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable[..., ResultT], /, *arguments: Any, **keywords: Any) -> Future[ResultT]:
        remote = self._executor.submit(function, *arguments, **keywords)
        local: Future[ResultT] = Future()
        self._waiting.add(local)
        local.add_done_callback(partial(self._release, remote))
        remote.add_done_callback(partial(self._pass_on, local))
        return local

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for future in self._waiting.copy():
            if cancel_futures:
                future.cancel()
            elif wait:
                future.exception()
        self._closed.set()

    def _release(self, remote: Future[Any], local: Future[Any]) -> None:
        self._waiting.discard(local)
        if local.cancelled():
            local.set_running_or_notify_cancel()  # wakes whoever waits for it
        remote.cancel()

    def _pass_on(self, local: Future[Any], remote: Future[Any]) -> None:
        from distributed import KilledWorker

        with suppress(InvalidStateError):  # it was cancelled or failed here first
            if remote.cancelled():
                local.set_exception(self._lost())
            elif isinstance(remote.exception(), KilledWorker):
                local.set_exception(AfegError("A task killed several Dask workers. Give the workers more memory."))
            elif remote.exception():
                local.set_exception(remote.exception())
            else:
                local.set_result(remote.result())

    def _watch(self) -> None:
        deadline = None
        while not self._closed.wait(POLL_SECONDS):
            try:
                stalled = bool(self._waiting) and not self._client.nthreads()
            except Exception:  # Dask raises many kinds for a closed connection
                self._fail_all(self._lost())
                continue
            if not stalled:
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + WORKERLESS_SECONDS
                print(f"{self._no_workers()} Waiting {WORKERLESS_SECONDS} s for one.", file=sys.stderr)
            elif time.monotonic() > deadline:
                remedy = f"Start some with `dask worker {self._address}`, or run with no scheduler."
                self._fail_all(AfegError(f"{self._no_workers()} {remedy}"))
                deadline = None

    def _fail_all(self, error: AfegError) -> None:
        for future in self._waiting.copy():
            with suppress(InvalidStateError):
                future.set_exception(error)

    def _no_workers(self) -> str:
        return f"The Dask scheduler at {self._address} has no workers."

    def _lost(self) -> AfegError:
        return AfegError(f"The Dask scheduler at {self._address} dropped the work. Check that it is still running.")
