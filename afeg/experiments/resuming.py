"""Runs tasks, keeping each one's outcome under its key, so that an interrupted run resumes."""

import hashlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from afeg import __version__
from runtime.errors import AfegError
from runtime.execution import completed
from runtime.storage import PathLike, check_format, make_folder, write_atomically

FORMAT, VERSION = "afeg-experiment-task", 1


class Keyed(Protocol):
    @property
    def key(self) -> str:
        """A digest of everything that the outcome depends on."""


class Storable(Protocol):
    def _asdict(self) -> dict[str, Any]: ...


TaskT = TypeVar("TaskT", bound=Keyed)
OutcomeT = TypeVar("OutcomeT", bound=Storable)


class Finished(NamedTuple, Generic[OutcomeT]):
    outcomes: list[OutcomeT]  # in the order of the tasks
    distinct: int
    reused: int


def digest_of(described: list[Any], arrays: Sequence[np.ndarray] = ()) -> str:
    """A key, which includes afeg's version. Floats in ``arrays`` count to single precision, since fits vary."""
    shapes = [array.shape for array in arrays]
    digest = hashlib.sha256(json.dumps([__version__, VERSION, described, shapes], sort_keys=True).encode())
    for array in arrays:
        digest.update(array.astype(np.float32 if array.dtype == np.float64 else np.int64).tobytes())
    return digest.hexdigest()[:32]


def finish(
    tasks: Sequence[TaskT],
    run: Callable[[TaskT], OutcomeT],
    kind: Callable[..., OutcomeT],
    folder: PathLike,
    executor: Executor | None,
    description: str,
) -> Finished[OutcomeT]:
    """Runs those tasks whose outcome, a ``kind``, is not yet in the folder."""
    saved = make_folder(Path(folder, "tasks"))
    keys = [task.key for task in tasks]
    outcomes = {key: outcome for key in keys if (outcome := _saved(saved, key, kind)) is not None}
    waiting = {key: task for key, task in zip(keys, tasks, strict=True) if key not in outcomes}
    order = list(waiting)
    for place, outcome in completed(run, list(waiting.values()), executor, description):
        _save(saved, order[place], outcome._asdict())
        outcomes[order[place]] = outcome
    return Finished([outcomes[key] for key in keys], len(outcomes), len(outcomes) - len(waiting))


def _save(folder: Path, key: str, outcome: dict[str, Any]) -> None:
    document = {"format": FORMAT, "format_version": VERSION, "outcome": outcome, "checksum": _checksum(key, outcome)}
    write_atomically(folder / f"{key}.json", json.dumps(document))


def _saved(folder: Path, key: str, kind: Callable[..., OutcomeT]) -> OutcomeT | None:
    """None if the task is not finished, or its file is damaged, in which case it is simply run again."""
    path = folder / f"{key}.json"
    try:
        document = json.loads(path.read_bytes())
        check_format(document, FORMAT, VERSION, path)
        return kind(**document["outcome"]) if document["checksum"] == _checksum(key, document["outcome"]) else None
    except (OSError, AfegError, ValueError, KeyError, TypeError):
        return None


def _checksum(key: str, outcome: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([key, outcome]).encode()).hexdigest()[:16]
