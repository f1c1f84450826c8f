"""Contact matrices: an entry is the daily contacts of one person in the row's group with the column's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epilib.core.parts import check_name
from epilib.errors import InputError, finite_number

MOST_GROUPS = 30


def checked_shares(groups: Any) -> dict[str, float]:
    """Each group's share of the population, from its people or its share."""
    if not hasattr(groups, "items") or not 1 <= len(groups) <= MOST_GROUPS:
        raise InputError(
            f'groups must give the sizes of 1 to {MOST_GROUPS} groups, as in {{"young": 0.7, "old": 0.3}}.'
        )
    sizes: dict[str, float] = {}
    for group, size in groups.items():
        if str(group) in sizes:
            raise InputError(f"groups lists {group!r} twice. Keep one.")
        sizes[str(group)] = finite_number(f"The size of group {group!r}", size)
        if sizes[str(group)] <= 0:
            raise InputError(f"Group {group!r} has a size of {size}. Leave out groups with nobody in them.")
    return {group: size / sum(sizes.values()) for group, size in sizes.items()}


def mixing_weights(shares: dict[str, float], contacts: Any) -> tuple[list[str], np.ndarray]:
    """The settings' names, and by setting, group and other group the weight of one case in that other.

    Every meeting has two sides, but surveys disagree about them, so the two totals are averaged. The
    weights are scaled by the largest eigenvalue, which leaves R₀ as it is when all groups are alike.
    """
    named = isinstance(contacts, Mapping)
    for setting in contacts if named else ():
        check_name("setting", setting)
    matrices = [
        _checked_matrix(f"The {name} matrix", matrix, list(shares))
        for name, matrix in (contacts if named else {"contact": contacts}).items()
    ]
    sizes = np.array(list(shares.values()))
    meetings = np.array(matrices).reshape(-1, len(sizes), len(sizes)) * sizes[:, None]
    reciprocal = (meetings + meetings.transpose(0, 2, 1)) / 2 / sizes[:, None]
    largest = np.abs(np.linalg.eigvals(reciprocal.sum(axis=0))).max()
    if largest == 0:
        raise InputError("In these contacts nobody meets anybody. Give at least one entry above zero.")
    return list(contacts) if named else [], reciprocal / sizes / largest


def _checked_matrix(label: str, given: Any, groups: list[str]) -> np.ndarray:
    # A table that names its rows is read by name, so that another order does no harm.
    if hasattr(given, "columns") and list(given.index) != list(range(len(given))):
        given = given.rename(index=str, columns=str)
        if not sorted(given.index) == sorted(given.columns) == sorted(groups):
            raise InputError(f"{label} must name the same groups along both sides: {', '.join(groups)}.")
        given = given.loc[groups, groups]
    try:
        matrix = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (len(groups),) * 2:
        raise InputError(
            f"{label} must be {len(groups)} rows of {len(groups)} numbers, one for each pair of groups."
        )
    for row, column in np.argwhere(~np.isfinite(matrix) | (matrix < 0)):
        raise InputError(
            f"{label} has {matrix[row, column]} contacts of {groups[row]!r} with {groups[column]!r}. "
            "Give 0 or more."
        )
    return matrix
