"""Runs the named benchmarks, or all of them."""

import sys
from importlib import import_module

from benchmarks.measuring import row

NAMES = ("peers", "loopy", "indices", "runs", "quality", "fitting", "surveys", "commands")

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name!r}. Choose from: {', '.join(NAMES)}.")
    module = import_module(f"benchmarks.{name}")
    print(f"\n{name}: {module.__doc__.splitlines()[0]}")
    row("", "afeg", "peer", None, "target")
    module.main()
