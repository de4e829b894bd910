"""Public data sets and solved cases, which are kept outside the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(os.environ.get("AFEG_DATA", Path(__file__).parents[2] / "shared"))


def shared(relative):
    """The path of a file or folder under AFEG_DATA. The test skips where it is absent."""
    path = ROOT / relative
    if not path.exists():
        pytest.skip(f"{relative} is not distributed with afeg; set AFEG_DATA to the folder that holds it")
    return path
