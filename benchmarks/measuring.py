"""Timing, peak memory, and the lines that every benchmark prints."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

DATA = Path(os.environ.get("AFEG_DATA", Path(__file__).parents[2] / "shared")) / "data"


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The fastest of a few runs, which is the least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def memory_mib(field: str = "VmHWM") -> float:
    """This process's peak resident memory, or with "VmRSS" its present one. It needs Linux."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def in_fresh_process(function: Callable[..., Any], *arguments: Any, limit: float | None = None) -> Any:
    """The function's JSON result, or None if it passes ``limit`` seconds or is killed."""
    call = f"import json, {function.__module__} as m; print(json.dumps(m.{function.__name__}(*{arguments!r})))"
    try:
        done = subprocess.run([sys.executable, "-c", call], capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return None
    if done.returncode > 0:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.splitlines()[-1]) if done.returncode == 0 else None


def seconds(value: float | None) -> str:
    if value is None:
        return "not finished"
    return f"{value * 1e6:.3g} us" if value < 1e-3 else f"{value * 1e3:.3g} ms" if value < 1 else f"{value:.3g} s"


def row(what: str, ours: str, peer: str = "", ratio: float | None = None, target: str = "") -> None:
    times = "" if ratio is None else f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.3g}x"
    print(f"{what:<58}{ours:>22}{peer:>28}{times:>10}  {target}", flush=True)


def has_data(name: str) -> bool:
    if not (DATA / name).exists():
        print(f"Skipped: {name} is not distributed with afeg. Set AFEG_DATA to the folder that holds data/{name}.")
    return (DATA / name).exists()
