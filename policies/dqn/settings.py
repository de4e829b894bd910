"""Hyperparameters."""

from dataclasses import dataclass

from inference.support.arrays import as_count
from inference.support.errors import AfegError


@dataclass(frozen=True)
class Settings:
    """The defaults are the paper's, except ``edge_width``, the hidden size of the edge network."""

    episodes: int = 50
    width: int = 64
    edge_width: int = 8
    replay_size: int = 10_000
    batch_size: int = 32
    learning_rate: float = 1e-3
    exploration: float = 1.0
    exploration_decay: float = 0.995
    least_exploration: float = 0.05
    target_refresh: int = 10

    def __post_init__(self) -> None:
        as_count(self.episodes, "episodes", least=0)
        for name in ("width", "edge_width", "replay_size", "batch_size", "target_refresh"):
            as_count(getattr(self, name), name)
        for name in ("learning_rate", "exploration", "exploration_decay", "least_exploration"):
            if not 0 <= getattr(self, name) <= 1:
                raise AfegError(f"{name} must lie between 0 and 1, not {getattr(self, name)!r}.")
