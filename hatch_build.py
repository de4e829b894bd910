"""Build hook: nests the sibling packages under ``afeg`` so that the wheel installs one top-level name."""

import re
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SIBLINGS = ("inference", "learning", "policies", "runtime")
SIBLING_IMPORT = re.compile(rf"^([ \t]*(?:>>> )?from )(?=(?:{'|'.join(SIBLINGS)})[\w.]* import )", re.MULTILINE)


class NestSiblings(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.staging = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        for package in ("afeg", *SIBLINGS):
            for source in Path(self.root, package).rglob("*.py"):
                relative = source.relative_to(self.root)
                target = relative if package == "afeg" else "afeg" / relative
                staged = self.staging.name / target
                staged.parent.mkdir(parents=True, exist_ok=True)
                staged.write_text(SIBLING_IMPORT.sub(r"\1afeg.", source.read_text("utf-8")), "utf-8")
                build_data["force_include"][str(staged)] = target.as_posix()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.staging.cleanup()
