"""What a caller asks of the sampler, and the goals that follow."""

from dataclasses import dataclass
from numbers import Real

import numba

from inference.backends.smc.annealing import Effort, Goal
from runtime.arrays import Seed, as_count, as_generator, whole_number
from runtime.errors import AfegError
from runtime.notes import Sentences, note

CAREFUL = Goal(Effort(replicates=16, particles=64, stride=0.4, sweeps=8), error=0.005, tolerated=0.03, budget=2.4e9)
QUICK = Goal(Effort(replicates=8, particles=64, stride=0.5, sweeps=4), error=0.02, tolerated=0.05, budget=1e8)

# A caller who names an error gets this budget for it, and more for a smaller one, as the work needed grows.
NAMED_BUDGET, NAMED_ERROR = 3e10, 0.01
SMALLEST_ERROR = 1e-4


@note("replicates-disagree", "warning")
def replicates_disagree(target_error: float | None) -> Sentences:
    """The sampler's independent replicates disagree by more than is usual, or than the target error."""
    if target_error is None:
        return (
            "The sampler's replicates disagree, so some probabilities may be far off, even beyond their stated errors.",
            "Pass `target_error=0.01` to let it work for longer.",
        )
    return (
        f"The sampler's replicates still disagree by more than the target error of {target_error:g}, so some "
        "probabilities may be far off.",
        "A smaller `target_error=` lets it work for longer.",
    )


def checked_target_error(error: object) -> float | None:
    if error is None:
        return None
    if isinstance(error, Real) and SMALLEST_ERROR <= float(error) < 1:
        return float(error)
    raise AfegError(
        f"The target error must be at least {SMALLEST_ERROR:g} and below 1, not {error!r}. It is the standard error "
        "wanted of each probability, such as 0.01."
    )


@dataclass(frozen=True)
class SamplerSettings:
    seed: int
    target_error: float | None
    repeated: bool
    threads: int

    @classmethod
    def checked(cls, seed: Seed, target_error: float | None, repeated: bool, threads: int | None) -> "SamplerSettings":
        """A seed that is no whole number is drawn from once, so that every query of one oracle has the same."""
        rng, number = as_generator(seed), whole_number(seed)
        return cls(
            seed=int(rng.integers(2**63)) if number is None else number,
            target_error=checked_target_error(target_error),
            repeated=bool(repeated),
            threads=as_count(numba.config.NUMBA_NUM_THREADS if threads is None else threads, "threads"),
        )

    @property
    def goal(self) -> Goal:
        return self._aiming(QUICK if self.repeated else CAREFUL)

    @property
    def goal_for_samples(self) -> Goal:
        """A few hundred samples cannot show a smaller error than the quick goal's."""
        return self._aiming(Goal(QUICK.first, QUICK.error, QUICK.tolerated, self.goal.budget))

    @property
    def warning(self) -> str:
        return replicates_disagree(self.target_error)

    def _aiming(self, goal: Goal) -> Goal:
        if self.target_error is None:
            return goal
        budget = NAMED_BUDGET * max(NAMED_ERROR / self.target_error, 1.0) ** 2
        first = goal.first._replace(replicates=CAREFUL.first.replicates)  # fewer too often all miss the same mode
        return Goal(first, self.target_error, self.target_error, budget)
