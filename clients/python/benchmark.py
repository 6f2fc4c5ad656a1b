"""Times a million-row data frame against the same job from the file that is given."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import pandas as pd

import strataboot


def seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def main(file: str) -> None:
    frame, covariates = pd.read_csv(file), "x1,x2,x3,x4,g"
    flags = f"--treatment z --post s --outcome y --covariates {covariates} --density normal --reps 0 --format json"
    command = [str(strataboot.program()), "submit", "--data", file, *flags.split()]
    pairs = [(
        seconds(lambda: subprocess.run(command, check=True, capture_output=True)),
        seconds(lambda: strataboot.fit(frame, "z", "s", "y", covariates.split(","), density="normal", reps=0)),
    ) for _ in range(5)]
    print("Python: from the file {:.2f} s, from a data frame {:.2f} s".format(*map(statistics.median, zip(*pairs))))


if __name__ == "__main__":
    main(sys.argv[1])
