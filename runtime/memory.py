"""Memory that one stage of a large job has freed, and that its allocators would otherwise keep."""

import ctypes
import sys

LARGE = 100_000  # rows. After less work than this, there is little to give back


def give_back(rows: int) -> None:
    """The next stage's arrays are too large for the gaps that the last one left, so those would add to the peak."""
    if rows < LARGE:
        return
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):  # glibc alone has it
        trim(0)
