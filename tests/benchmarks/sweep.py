"""How Model.sweep compares with a loop over hand-written odeint, and the memory that summaries need.

Run as `python -m tests.benchmarks.sweep`.
"""

import multiprocessing
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import odeint

import epilib as epi
from tests import reference

DAYS, POPULATION = 1000, reference.INDIA
TOLERANCES = 10 ** -np.arange(6, 11, 0.25)
CHECKED = 40  # runs compared with the reference solution


def inputs(runs):
    rng = np.random.default_rng(1)
    return {"r0": rng.uniform(1.5, 4, runs), "fatality": rng.uniform(0.005, 0.05, runs)}


def seird(state, t, contact, onset, recovery, death):
    S, E, I, _, _ = state.tolist()
    infections, onsets, recoveries, deaths = contact * S * I, onset * E, recovery * I, death * I
    return -infections, infections - onsets, onsets - recoveries - deaths, recoveries, deaths


def loop(r0, fatality, tolerance):
    solved, days = np.empty((len(r0), DAYS + 1, 5)), np.arange(DAYS + 1.0)
    for run, (r, f) in enumerate(zip(r0.tolist(), fatality.tolist(), strict=True)):
        rates = (r / 14 / POPULATION, 1 / 6, (1 - f) / 14, f / 19.5)
        solved[run] = odeint(seird, [POPULATION - 1, 1, 0, 0, 0], days, rates, rtol=tolerance, atol=tolerance)
    return dict(zip("SEIRD", solved.transpose(2, 0, 1), strict=True))


def sweep(**swept):
    return epi.models.seird.sweep(DAYS, POPULATION, {"E": 1}, **swept)


def error(solved, truth):
    """The largest error on any day, relative to that day's value or to one person."""
    return max(
        np.max(abs(solved[name][run] - true[name]) / np.maximum(true[name], 1))
        for run, true in enumerate(truth)
        for name in true
    )


def seconds(work, repeats=3):
    """The best of several, in processor time, so that other work on the machine counts little."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def summarise_many():
    many = sweep(**inputs(100_000))
    for name, work in [("summary", many.summary), ("quantiles", lambda: many.quantiles("daily infection"))]:
        taken = seconds(work, repeats=1)
        status = Path("/proc/self/status").read_text()  # Linux; getrusage would count the parent's peak too
        peak = int(status.partition("VmHWM:")[2].split()[0]) * 1024
        print(f"100,000 runs, {name}: {taken:.1f} s, peak memory of the process {peak / 1e6:.0f} MB")


def main():
    swept = inputs(10_000)
    few = {name: values[:CHECKED] for name, values in swept.items()}
    truth = [reference.seird(r0, fatality) for r0, fatality in zip(*few.values(), strict=True)]
    ours = error(sweep(**swept).series(), truth)
    errors = {tolerance: error(loop(**few, tolerance=tolerance), truth) for tolerance in TOLERANCES}
    print(f"largest error of the sweep: {ours:.1e}")
    baselines = []
    for name, wanted in [("as accurate as the sweep", ours), ("just within 1e-6", 1e-6)]:
        tolerance = max(tolerance for tolerance, found in errors.items() if found <= wanted)
        baselines.append(seconds(partial(loop, **swept, tolerance=tolerance), repeats=2))
        print(
            f"loop {name} (tolerance {tolerance:.0e}, error {errors[tolerance]:.1e}): {baselines[-1]:.1f} s"
        )
    for name, work in [
        ("all five compartments", lambda: sweep(**swept).series()),
        ("one compartment", lambda: sweep(**swept)["I"]),
        ("the summary table", lambda: sweep(**swept).summary()),
    ]:
        taken = seconds(work)
        ratios = " and ".join(f"{base / taken:.1f}" for base in baselines)
        print(f"sweep, {name}: {taken:.2f} s, {ratios} times quicker (target 10)")


if __name__ == "__main__":
    main()
    alone = multiprocessing.get_context("spawn").Process(target=summarise_many)
    alone.start()
    alone.join()
