"""`import epilib` against scipy.integrate and matplotlib.pyplot together. Target: within 1.5×."""

import statistics
import subprocess
import sys

STATEMENTS = (
    "import scipy.integrate, matplotlib.pyplot",
    "import epilib",
    "from epilib import plot",
    "from epilib import *",  # with pandas and the widgets, which otherwise wait for their first use
)


def seconds(statement):
    script = f"import time; began = time.perf_counter(); {statement}; print(time.perf_counter() - began)"
    return float(subprocess.check_output([sys.executable, "-c", script]))


def main():
    rounds = [[seconds(statement) for statement in STATEMENTS] for _ in range(7)]
    medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for statement, median in zip(STATEMENTS, medians, strict=True):
        print(f"{statement:42} {median:.2f} s  {median / medians[0]:.2f}×")


if __name__ == "__main__":
    main()
