"""Independent tasks, run through the standard executor interface."""

import atexit
import gc
import multiprocessing
import operator
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from pickle import PicklingError
from typing import TypeVar

from runtime.arrays import as_count
from runtime.cluster import cluster_at
from runtime.errors import AfegError
from runtime.progress import progress, silence

TaskT = TypeVar("TaskT")
ResultT = TypeVar("ResultT")

MOST_DEFAULT_WORKERS = 8


@contextmanager
def executor_for(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor | None]:
    """Starts workers for ``evaluate`` or ``reproduce``, and stops them when the ``with`` block ends.

    Args:
        workers: the number of local processes. By default, one for each core, up to 8.
        scheduler: the address of a Dask cluster, to use in place of local processes.

    Returns:
        A ``concurrent.futures`` executor to pass as ``executor``, or None if there is just one worker.

    Raises:
        AfegError: if the cluster cannot be reached, or has had no workers for 30 seconds.

    >>> import afeg
    >>> with afeg.executor_for(workers=2) as executor:
    ...     list(executor.map(abs, [-1, -2]))
    [1, 2]
    """
    if scheduler is not None:
        with cluster_at(scheduler) as executor:
            yield executor
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(cores, MOST_DEFAULT_WORKERS) if workers is None else as_count(workers, "`workers=`")
    if workers == 1:
        yield None
        return
    earlier = set(multiprocessing.active_children())
    # JAX's threads do not survive a fork.
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent, gc.get_threshold()) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - earlier:
                worker.terminate()
            raise


def _follow_parent(*thresholds: int) -> None:
    """Collects garbage as rarely as the parent, leaves Ctrl-C to it, and exits if it is killed."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    gc.set_threshold(*thresholds)
    atexit.register(gc.freeze)  # the parent waits for the exit, which a search for cycles would prolong
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def completed(
    function: Callable[[TaskT], ResultT], tasks: Sequence[TaskT], executor: Executor | None, description: str
) -> Iterator[tuple[int, ResultT]]:
    """Each task's place and result, as it finishes. With no executor, they run here in turn."""
    if executor is not None and not hasattr(executor, "submit"):
        raise AfegError("executor must be a concurrent.futures executor. Use `with afeg.executor_for() as executor:`.")
    with progress(description, len(tasks)) as advance:
        if executor is None:
            for place, task in enumerate(tasks):
                yield place, function(task)
                advance(1)
            return
        futures = {executor.submit(_quietly, function, task): place for place, task in enumerate(tasks)}
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
                advance(1)
        except BrokenExecutor:
            raise AfegError("A worker process died, perhaps out of memory. Run again with `workers=1`.") from None
        except (PicklingError, AttributeError) as error:
            if "pickle" not in str(error):
                raise
            raise AfegError(
                f"A function of your own cannot be sent to other processes ({error}). Define it at the top level of "
                "a module, or leave out the executor."
            ) from None
        finally:
            if not isinstance(executor, ProcessPoolExecutor):  # which fails if it is cancelled and then broken
                for future in futures:
                    future.cancel()


def run_all(
    function: Callable[[TaskT], ResultT], tasks: Sequence[TaskT], executor: Executor | None, description: str
) -> list[ResultT]:
    """The results, in the order of the tasks."""
    results = dict(completed(function, tasks, executor, description))
    return [results[place] for place in range(len(tasks))]


def side_by_side(one: Callable[[], ResultT], other: Callable[[], ResultT]) -> tuple[ResultT, ResultT]:
    """Runs ``one`` here and, given a second core, ``other`` in a second process. If that dies, it is run here too."""
    with executor_for() as executor:
        if executor is None:
            return one(), other()
        second = executor.submit(_quietly, operator.call, other)
        first = one()
        try:
            return first, second.result()
        except BrokenExecutor:
            return first, other()


def _quietly(function: Callable[[TaskT], ResultT], task: TaskT) -> ResultT:
    with silence():
        return function(task)
