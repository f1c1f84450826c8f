"""India's SEIRD: `simulate` against a hand-written `odeint` of equal accuracy. Target: within 2×."""

import statistics
import time

import numpy as np
from scipy.integrate import odeint

import epilib as epi
from tests import reference
from tests.reference import INDIA

DAYS = np.arange(1001.0)


def slope(state, _, beta, gamma, delta, alpha, rho, population):
    S, E, I, _, _ = state.tolist()  # plain floats: twice as quick as NumPy's
    infections, onsets = beta * S * I / population, delta * E
    recoveries, deaths = (1 - alpha) * gamma * I, alpha * rho * I
    return -infections, infections - onsets, onsets - recoveries - deaths, recoveries, deaths


def by_hand(tolerance):
    rates = (2.75 / 14, 1 / 14, 1 / 6, 0.034, 1 / 19.5, float(INDIA))
    return odeint(slope, [INDIA - 1, 1, 0, 0, 0], DAYS, rates, rtol=tolerance, atol=tolerance).T


def by_library():
    run = epi.models.seird.simulate(1000, INDIA, {"E": 1})
    return [run[name] for name in "SEIRD"]


def main():
    truth = np.array(list(reference.seird().values()))

    def error(solved):
        return (np.abs(solved - truth).max(axis=1) / truth.max(axis=1)).max()

    ours = error(by_library())
    # The loosest tolerance that comes within a factor of two of our error, which favours the baseline.
    tolerance = next(tol for tol in 10 ** np.arange(-6, -13, -0.25) if error(by_hand(tol)) <= 2 * ours)
    contenders = {"simulate": by_library, "odeint": lambda: by_hand(tolerance)}
    times = {name: [] for name in contenders}
    for _ in range(300):
        for name, solve in contenders.items():
            began = time.process_time()
            solve()
            times[name].append(time.process_time() - began)
    library, hand = (statistics.median(times[name]) for name in contenders)
    print(f"simulate: {library * 1e3:.2f} ms, error {ours:.1e} of each compartment's peak")
    print(f"odeint:   {hand * 1e3:.2f} ms, error {error(by_hand(tolerance)):.1e}, tolerance {tolerance:.1e}")
    print(f"ratio:    {library / hand:.2f} (target: 2 or less)")


if __name__ == "__main__":
    main()
