"""Each test imports a small package of kernels afresh, as a later command would."""

import errno
import importlib
import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from runtime import compiled, kernel_cache

SOURCES = {
    "toy_constants": "from typing import NamedTuple\nSCALE = 2\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "toy_callee": "from runtime.compiled import subkernel\n@subkernel\ndef shift(x):\n    return x + 1\n",
    "toy_caller": (
        "from runtime.compiled import kernel\nfrom toy_callee import shift\nfrom toy_constants import SCALE, Pair\n"
        "@kernel\ndef answer(pair):\n    return shift(SCALE * pair.a)\n"
    ),
}


@pytest.fixture
def run(write, tmp_path, monkeypatch):
    """Gives the kernel's answer, and whether it had to be compiled."""
    for name, source in SOURCES.items():
        write(f"{name}.py", source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run():
        kernel_cache.fingerprint.cache_clear()
        for name in SOURCES:
            sys.modules.pop(name, None)
        module, compilations = importlib.import_module("toy_caller"), []
        run.folder = tmp_path / module.answer.stats.cache_path
        with compiled.announcing_compilation(lambda: compilations.append(1)):
            return module.answer(module.Pair(a=3, b=10)), bool(compilations)

    return run


def zeros_in_the_code(content):
    """It still unpickles."""
    start = content.index(b"\x7fELF") + 64 if b"\x7fELF" in content else len(content) // 2
    return content[:start] + bytes(64) + content[start + 64 :]


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(0).bytes(len(content)),
    "zeroed": zeros_in_the_code,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc", "crc"])
def test_a_damaged_cache_is_compiled_again_and_then_remembered(run, suffix, damage):
    assert run() == (7, True)
    (file,) = run.folder.glob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [run(), run()] == [(7, True), (7, False)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_damage_is_survived_without_the_checksum(run, suffix):
    run()
    next(run.folder.glob("*.crc")).unlink()
    next(run.folder.glob(f"*.{suffix}")).write_bytes(b"")
    assert [run(), run()] == [(7, True), (7, False)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_full_disk_costs_only_the_cache(run, monkeypatch, suffix):
    def replace(source, target, real=os.replace):
        if str(target).endswith(suffix):
            raise OSError(errno.ENOSPC, "No space left on device")
        real(source, target)

    with monkeypatch.context() as full:
        full.setattr(os, "replace", replace)
        assert run() == (7, True)
    assert list(run.folder.iterdir()) == []
    assert [run(), run()] == [(7, True), (7, False)]


@pytest.mark.parametrize(
    ("module", "old", "new", "answer"),
    [
        ("toy_callee", "x + 1", "x + 5", 11),
        ("toy_constants", "SCALE = 2", "SCALE = 4", 13),
        ("toy_constants", "a: int\n    b: int", "b: int\n    a: int", 7),
    ],
)
def test_a_change_in_another_file_compiles_the_kernel_again(run, write, module, old, new, answer):
    assert [run(), run()] == [(7, True), (7, False)]
    write(f"{module}.py", SOURCES[module].replace(old, new))
    assert run() == (answer, True)


def test_a_later_process_runs_a_kernel_that_allocates_without_importing_the_compiler(write, tmp_path):
    imports = "from runtime.compiled import kernel\nimport numpy as np\n"
    write("toy_total.py", imports + "@kernel\ndef total(n):\n    return np.ones(n).sum()\n")
    program = (
        f"import sys; sys.path.append({str(tmp_path)!r}); from toy_total import total; "
        "print(total(3), 'numba.np.polynomial.polynomial_core' in sys.modules)"
    )
    printed = [subprocess.check_output([sys.executable, "-c", program], text=True).strip() for _ in range(2)]
    assert printed == ["3.0 True", "3.0 False"]


def test_a_cache_that_numba_arranges_otherwise_is_left_alone():
    for dispatcher in (SimpleNamespace(), SimpleNamespace(_cache="something new")):
        before = vars(dispatcher).copy()
        kernel_cache.guard_cache(dispatcher, "name")
        assert vars(dispatcher) == before


def test_kernels_work_with_a_numba_that_lacks_the_private_option(run, monkeypatch):
    assert compiled._without_reference_counts(), "numba has dropped the option: measure the loss, and remove it"
    with monkeypatch.context() as changed:
        changed.delattr(numba.core.cpu, "CPUTargetOptions")
        options = compiled._without_reference_counts()
    assert options == {}
    monkeypatch.setattr(compiled, "_without_reference_counts", lambda: options)
    assert run() == (7, True)
