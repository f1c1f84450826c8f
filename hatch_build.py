"""Puts the lessons into the wheel.

A plain force-include would also take checkpoints and stray files, and copy it all into editable installs.
"""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class IncludeLessons(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            for lesson in Path(self.root, "notebooks").glob("[0-9][0-9]_*.ipynb"):
                if lesson.stem.replace("_", "").isalnum():  # not JupyterLab's "01_sir-Copy1"
                    build_data["force_include"][str(lesson)] = f"epilib/notebooks/{lesson.name}"
