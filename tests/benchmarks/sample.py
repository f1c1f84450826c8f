"""How Model.sample compares with a plain Python Gillespie loop, and how close its approximation is.

Run as `python -m tests.benchmarks.sample`.
"""

import random
from math import log

import numpy as np

import epilib as epi
from tests import reference
from tests.benchmarks.sweep import seconds

RUNS, PEOPLE, DAYS = 1000, 1000, 100


def gillespie(r0, gamma=0.25):
    """The three compartments on each day, as `sample` gives them."""
    uniform, contact, runs = random.Random(1).random, r0 * gamma / PEOPLE, []
    for _ in range(RUNS):
        S, I, t, rows, day = PEOPLE - 1, 1, 0.0, [], 0
        while I and day <= DAYS:
            infection = contact * S * I
            total = infection + gamma * I
            t -= log(1 - uniform()) / total
            while day < t and day <= DAYS:
                rows.append((S, I, PEOPLE - S - I))
                day += 1
            if uniform() * total < infection:
                S, I = S - 1, I + 1
            else:
                I -= 1
        runs.append(rows + [(S, I, PEOPLE - S - I)] * (DAYS + 1 - day))
    return np.array(runs)


def sample(r0):
    return epi.models.sir.sample(DAYS, PEOPLE, {"I": 1}, runs=RUNS, seed=1, r0=r0).series()


def main():
    for r0 in (4, 2):
        sizes = gillespie(r0)[:, -1, 2].mean(), sample(r0)["R"][:, -1].mean()
        base, taken = seconds(lambda r0=r0: gillespie(r0), 5), seconds(lambda r0=r0: sample(r0), 5)
        print(
            f"R0 = {r0}: loop {base:.3f} s, sample {taken:.3f} s, {base / taken:.1f} times quicker (target 5)"
        )
        print("  mean final size: loop {:.0f}, sample {:.0f}".format(*sizes))
    large = epi.models.sir.sample(60, 10**12, {"I": 10**7}, runs=10, seed=1)["I"].mean(axis=0)
    smooth = reference.sir(4, 4, 1e12, 60, infectious=1e7)["I"]
    print(f"leaps against the equations: {abs(large - smooth).max() / smooth.max():.2%} of the peak")
    early = epi.models.sir.sample(20, 10**9, {"I": 1}, runs=20_000, seed=1, r0=2, infectious_days=1)
    print(
        f"leaps, early extinction at R0 = 2: {(early.summary().infections < 1000).mean():.3f} (0.5 ± 0.004)"
    )


if __name__ == "__main__":
    main()
