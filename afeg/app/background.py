"""Slow work, done on a thread of its own so that no entry waits for it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

ValueT = TypeVar("ValueT")


@dataclass(frozen=True)
class Progress:
    """Seconds: how long the present job has run, and how long the last one took."""

    elapsed: float
    usual: float | None


class Background(Generic[ValueT]):
    """Works on the latest job that it was given, and holds the latest answer in ``value``.

    Entries come in bursts, so after its first job it waits ``pause`` seconds, and one job does for the burst.
    ``done`` is called on its thread after each.
    """

    def __init__(self, pause: float, done: Callable[[], None] = lambda: None) -> None:
        self.value: ValueT | None = None
        self._pause, self._done = pause, done
        self._wanted: tuple[object, Callable[[], ValueT]] | None = None
        self._answered: object = None
        self._changed = threading.Condition()
        self._closed = False
        self._started: float | None = None
        self._usual: float | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def request(self, key: object, work: Callable[[], ValueT] | None) -> None:
        """``key`` stands for everything that the answer depends on. ``work`` may raise nothing."""
        with self._changed:
            self._wanted = None if work is None else (key, work)
            self._changed.notify()

    def progress(self) -> Progress | None:
        """None once ``value`` is up to date."""
        started = self._started
        return Progress(time.monotonic() - started if started else 0.0, self._usual) if self._behind() else None

    def close(self) -> None:
        """Takes no further job. One that is under way runs on, for nobody."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _behind(self) -> bool:
        wanted = self._wanted
        return wanted is not None and wanted[0] != self._answered

    def _work(self) -> None:
        while job := self._next_job():
            self._started = time.monotonic()
            self.value = job[1]()
            self._usual, self._started = time.monotonic() - self._started, None
            self._answered = job[0]
            if not self._closed:
                self._done()

    def _next_job(self) -> tuple[object, Callable[[], ValueT]] | None:
        with self._changed:
            while True:
                self._changed.wait_for(lambda: self._closed or self._behind())
                if self.value is not None:
                    self._changed.wait_for(lambda: self._closed, self._pause)
                if self._closed or self._behind():
                    return None if self._closed else self._wanted
