"""Forecasts of weekly deaths for India and five states, made every Sunday from May to December 2020.

Run as `python -m tests.benchmarks.backtest`, optionally with the names of regions. Needs the published data.
"""

import sys

import pandas as pd

import epilib as epi

REGIONS = ["India", "Maharashtra", "Gujarat", "Delhi", "Tamil Nadu", "Rajasthan"]
ORIGINS = pd.date_range("2020-05-03", "2020-12-27", freq="7D")
TARGET_SCORE, TARGET_COVERAGE = 0.7, 0.8


def backtest(region):
    cases = epi.datasets.country(region) if region == "India" else epi.datasets.state(region)
    population = epi.datasets.population(region)
    return epi.backtest(
        epi.models.seird, {"D": cases["deaths"]}, {"r0": (0.1, 8)}, origins=ORIGINS, population=population
    )


def main():
    print(
        f"Targets: a relative score of at most {TARGET_SCORE}, and {TARGET_COVERAGE:.0%} within the 95% band"
    )
    for region in sys.argv[1:] or REGIONS:
        test = backtest(region)
        bare, scores = test.vary(fade=0, drift=0), test.scores
        met = {"score": test.relative_score <= TARGET_SCORE, "coverage": test.coverage >= TARGET_COVERAGE}
        print(
            f"{region:<14} {len(test.forecasts)} origins, score {test.relative_score:.3f} "
            f"(by week {', '.join(f'{score:.2f}' for score in scores['relative score'].iloc[:-1])}), "
            f"coverage {test.coverage:.1%} (baseline {scores.loc['all', 'baseline coverage']:.0%}); "
            f"model alone {bare.relative_score:.2f}, {bare.coverage:.0%}; "
            f"missed: {', '.join(name for name in met if not met[name]) or 'none'}"
        )


if __name__ == "__main__":
    main()
