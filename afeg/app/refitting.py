"""Fits in a process of its own, which leaves the app's free for entries."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, cast

from learning.models.base import NetworkModel
from runtime.errors import AfegError

FITS_PER_PROCESS = 25  # JAX keeps the code that it compiles for each size of survey
CRASHED = "The model could not be updated, perhaps for lack of memory. It is tried again after the next result."

Work = Callable[[], NetworkModel]  # it must survive pickling


@dataclass(frozen=True, eq=False)
class Refit:
    """A model, or why there is none. After a crash, it has both the reason and any earlier model.

    Attributes:
        basis: the files and the guesses that it was made for. It will do for any later entries on them.
    """

    basis: object
    model: NetworkModel | None
    problem: str | None = None


class Refitter:
    """One thread calls ``fit``, and any may call ``close``."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._closed = False
        self._process: subprocess.Popen[bytes] | None = None
        self._fits = 0
        self._last: Refit | None = None

    def fit(self, basis: object, prepare: Callable[[], Work]) -> Refit:
        try:
            work, process = prepare(), self._running_process()
            _send(work, cast(IO[bytes], process.stdin))
            answer = pickle.load(cast(IO[bytes], process.stdout))
        except AfegError as error:
            answer = str(error)
        except Exception:  # whatever failed, the thread must live on, or the page would wait for it forever
            self._stop_process()
            return Refit(basis, self._last.model if self._last and self._last.basis == basis else None, CRASHED)
        self._fits += 1
        if self._fits >= FITS_PER_PROCESS:
            self._stop_process()
        self._last = Refit(basis, None, answer) if isinstance(answer, str) else Refit(basis, answer)
        return self._last

    def close(self) -> None:
        self._closed = True
        self._stop_process()

    def _running_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise EOFError
            if self._process is None:
                pipe, command = subprocess.PIPE, [sys.executable, "-P", "-m", __name__]
                self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
            return self._process

    def _stop_process(self) -> None:
        with self._lock:
            process, self._process, self._fits = self._process, None, 0
        if process:
            process.kill()
            with suppress(OSError), process:
                pass


def _send(value: object, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(value))
    stream.flush()


def _fit_on_request() -> None:
    """Ends when the app does, even if that is killed, because its pipe closes."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    if hasattr(os, "nice"):
        os.nice(10)  # the list and the browser come first
    warnings.simplefilter("ignore")  # a model's summary holds its warnings
    while True:
        try:
            answer = pickle.load(sys.stdin.buffer)()
        except EOFError:
            return
        except AfegError as error:
            answer = str(error)
        _send(answer, answers)


if __name__ == "__main__":
    _fit_on_request()
