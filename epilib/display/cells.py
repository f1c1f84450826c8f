"""Tying something's life to the notebook cell that made it."""

from collections.abc import Callable
from typing import Any

from IPython import get_ipython


def when_cell_runs_again(action: Callable[[], None]) -> None:
    """Call `action` once, when the cell now running is run again or has been deleted.

    ipywidgets keeps every widget until it is closed, so without this each run would leave one behind.
    """
    shell: Any = get_ipython()
    if not hasattr(shell, "kernel"):
        return

    def current() -> tuple[str | None, list[str]]:
        request = shell.kernel.get_parent()
        metadata = request.get("metadata") or {}
        # Some front ends send no cell id; there, the same code counts as the same cell.
        cell = metadata.get("cellId") or request.get("content", {}).get("code")
        return cell, metadata.get("deletedCells") or []

    owner, _ = current()

    def before_each_cell(_: object) -> None:
        cell, deleted = current()
        if cell == owner or owner in deleted:
            shell.events.unregister("pre_run_cell", before_each_cell)
            action()

    if owner is not None:
        shell.events.register("pre_run_cell", before_each_cell)
