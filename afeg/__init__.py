"""afeg tells a health team whom to test next.

The public names are listed in :mod:`afeg.api`. They load on first use, which keeps ``afeg --help`` quick.
Type checkers find them through ``__init__.pyi``.
"""

from importlib import import_module

__version__ = "0.2.0"


def __getattr__(name: str) -> object:
    # `from afeg import cli` asks here before it looks for the submodule.
    from importlib.util import find_spec

    if name == "__all__" or not (name.startswith("_") or find_spec(f"afeg.{name}")):
        api = import_module("afeg.api")
        if name == "__all__" or name in api.__all__:
            return globals().setdefault(name, getattr(api, name))
    raise AttributeError(f"module 'afeg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*import_module("afeg.api").__all__, "__version__"]
