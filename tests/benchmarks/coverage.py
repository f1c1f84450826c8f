"""How often the 95% intervals of `fit` hold the truth, in seeded trials on simulated SIR outbreaks.

Run as `python -m tests.benchmarks.coverage`, optionally with the number of trials.
"""

import sys

import numpy as np
import pandas as pd

import epilib as epi
from tests import reference

POPULATION, DAYS = 10_000, 50
FREE = {"r0": (1, 8), "infectious_days": (1, 15), "initial.I": (0.1, 100)}
TARGET = (0.90, 0.99)


def trial(loss, seed):
    """Whether each kind of interval holds each parameter. The truth differs from trial to trial."""
    random = np.random.default_rng(seed)
    r0, days, first = truth = random.uniform((1.8, 3, 2), (3.5, 6, 20))
    outbreak = reference.sir(r0, days, POPULATION, DAYS, infectious=first)
    daily = -np.diff(outbreak["S"], prepend=outbreak["S"][0])
    data = {
        "squares": {"I": outbreak["I"] + random.normal(0, 50, DAYS + 1)},
        "poisson": {"daily infection": random.poisson(daily)},
        "negative binomial": {"daily infection": random.negative_binomial(10, 10 / (10 + daily))},
    }[loss]
    fit = epi.fit(epi.models.sir, data, FREE, population=POPULATION, loss=loss, starts=2, seed=seed)
    tables = {"profile": fit.intervals(), "curvature": fit.intervals(profile=False)}
    return pd.concat({kind: (one["low"] <= truth) & (truth <= one["high"]) for kind, one in tables.items()})


def main():
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    losses = ("squares", "poisson", "negative binomial")
    shares = pd.DataFrame(
        {loss: pd.DataFrame(trial(loss, seed) for seed in range(trials)).mean() for loss in losses}
    )
    print(f"Coverage in {trials} trials:\n{shares.map('{:.1%}'.format)}")
    for kind in ("profile", "curvature"):
        met = shares.loc[kind].stack().between(*TARGET).all()
        print(
            f"Target for {kind}, {TARGET[0]:.0%} to {TARGET[1]:.0%} everywhere: {'met' if met else 'MISSED'}"
        )


if __name__ == "__main__":
    main()
