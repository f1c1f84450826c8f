"""What can be known of an epidemic without simulating it."""

import math
from collections.abc import Mapping
from typing import Any

from scipy.optimize import brentq

from epilib.core.parts import Parameter
from epilib.errors import InputError, unknown_name

_R0 = Parameter("r0", 1)
_SHARE = Parameter("share", 0, limits=(0, 1))
_RISK = Parameter("risk", 0, limits=(0, 1))


def herd_immunity_threshold(r0: float) -> float:
    """The share of people who must be immune for cases to fall: 1 - 1/R₀, or 0 if R₀ is 1 or less."""
    r0 = _R0.check_number(r0)
    return 1 - 1 / r0 if r0 > 1 else 0.0


def final_size(r0: float, *, immune: float = 0.0, infected: float = 0.0) -> float:
    """The share of the whole population that an unchecked epidemic infects, first cases included.

    `immune` and `infected` are the shares at the start; `infected=0` stands for a handful of cases.
    It solves z = infected + susceptible * (1 - exp(-r0 * z)), which holds for SIR, SEIR and SEIRD.
    """
    r0 = _R0.check_number(r0)
    immune, infected = _SHARE.check_number(immune, " immune"), _SHARE.check_number(infected, " infected")
    if immune + infected > 1:
        raise InputError(f"immune and infected add up to {immune + infected:g}. Shares cannot exceed 1.")
    susceptible = max(1 - immune - infected, 0.0)
    if infected == 0 and r0 * susceptible <= 1:
        return 0.0

    def excess(size: float) -> float:  # divided by the size, to be rid of the root at zero
        return (infected - susceptible * math.expm1(-r0 * size)) / size - 1

    smallest, largest = infected or 1e-200, infected + susceptible
    if excess(smallest) <= 0:
        return infected
    if excess(largest) >= 0:
        return largest
    return float(brentq(excess, smallest, largest, xtol=1e-300, rtol=1e-14, maxiter=2000))


def age_weighted_fatality(shares: Mapping[Any, float], risks: Mapping[Any, float]) -> float:
    """The average risk of death: each group's share of the population times its risk, summed.

    Both map the same groups to numbers between 0 and 1, as dictionaries or as columns of a table.
    """
    shares, risks = _by_group("shares", shares, _SHARE), _by_group("risks", risks, _RISK)
    for name, given, other in (("risks", risks, shares), ("shares", shares, risks)):
        for group in given:
            if group not in other:
                raise InputError(
                    f"shares and risks must list the same groups, but only {name} has {group!r}. "
                    f"{unknown_name('group', group, map(str, other))}"
                )
    total = math.fsum(shares.values())
    if not math.isclose(total, 1, abs_tol=1e-6):
        raise InputError(
            f"The shares add up to {total:.7g}, but everyone is in exactly one group, so they must sum to 1. "
            "Look for a missing group or a slip, or divide each share by their sum."
        )
    return min(math.fsum(shares[group] * risks[group] for group in shares), 1.0)


def _by_group(argument: str, table: Any, kind: Parameter) -> dict[Any, float]:
    if not hasattr(table, "items"):
        raise InputError(f"{argument} must name each group, such as {{'0-29': 0.57, ...}}, not {table!r}.")
    checked = {}
    for group, value in table.items():
        if group in checked:
            raise InputError(f"{argument} lists the group {group!r} twice. Keep one row for each group.")
        checked[group] = kind.check_number(value, f" of {group!r}")
    return checked
