"""Hyperparameters."""

from dataclasses import dataclass, fields

from runtime.arrays import as_count, as_number
from runtime.errors import AfegError


@dataclass(frozen=True)
class DQNSettings:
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
        """Checks each setting, and makes it a plain number, which the weights file can hold."""
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is int:
                vars(self)[name] = as_count(value, name, least=0 if name == "episodes" else 1)
            elif 0 <= as_number(value, name) <= 1:
                vars(self)[name] = float(value)
            else:
                raise AfegError(f"{name} must lie between 0 and 1, not {value!r}.")
