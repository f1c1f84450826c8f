"""Sahu and Kumar's seven parameters, fitted to India's deaths up to 15 May 2020 from several seeds.

Run as `python -m tests.benchmarks.india_fit`. Needs the published data.
"""

import time

import epilib as epi

FREE = {
    "r0.start": (2, 5),
    "r0.steepness": (0.01, 5),
    "r0.midpoint": (0, 120),
    "r0.end": (0.3, 3.5),
    "p_critical": (0.01, 0.1),
    "p_critical_death": (0.05, 0.8),
    "bed_growth": (0.001, 0.01),
}
# The model's defaults are the published answer, so the search begins far from them.
FIRST_GUESS = {"r0": epi.logistic(3, 1, 60, 1), "p_critical": 0.05, "p_critical_death": 0.5}
TARGET_RMSE, TARGET_SECONDS = 24.0, 10


def main():
    deaths, fit = epi.datasets.country("India")["deaths"][:"2020-05-15"], epi.fit
    run = epi.models.critical_care.simulate(145, 1_379_956_000, {"E": 1}, "2019-12-22", **FIRST_GUESS)
    print(f"Targets: RMSE at most {TARGET_RMSE}, in under {TARGET_SECONDS} s of processor time")
    for seed in range(10):
        began = time.process_time()
        for _ in range(100):
            run.vary()
        one_run = (time.process_time() - began) / 100
        began = time.process_time()
        found = fit(run, {"D": deaths}, FREE, seed=seed)
        seconds = time.process_time() - began
        met = found.rmse <= TARGET_RMSE and seconds < TARGET_SECONDS and found.converged
        print(
            f"seed {seed}: RMSE {found.rmse:.2f} in {seconds:.1f} s, "
            f"the time of {seconds / one_run:,.0f} runs: {'met' if met else 'MISSED'}"
        )


if __name__ == "__main__":
    main()
