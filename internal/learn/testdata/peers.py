"""Times another booster on a benchmark's rows, and prints the seconds and the held-out loss.

    peers.py xgboost|sklearn FILE COLUMNS TRAINED TREES LEAVES BINS RATE THREADS

FILE holds whole columns of little-endian doubles, the response last. The first TRAINED rows
are learned from, and the rest are held out.
"""

import importlib
import os
import sys
import time


def main(peer: str, path: str, *numbers: str) -> None:
    columns, trained, trees, leaves, bins = map(int, numbers[:5])
    rate, threads = float(numbers[5]), numbers[6]
    os.environ["OMP_NUM_THREADS"] = threads
    numpy = importlib.import_module("numpy")
    data = numpy.fromfile(path, "<f8").reshape(columns, -1)
    x, y = numpy.ascontiguousarray(data[:-1].T), data[-1]
    if peer == "xgboost":
        model = importlib.import_module("xgboost").XGBRegressor(
            tree_method="hist", grow_policy="lossguide", max_depth=0, max_leaves=leaves, max_bin=bins,
            n_estimators=trees, learning_rate=rate, min_child_weight=40, reg_lambda=0, n_jobs=int(threads))
    else:
        model = importlib.import_module("sklearn.ensemble").HistGradientBoostingRegressor(
            max_leaf_nodes=leaves, max_bins=bins, max_iter=trees, learning_rate=rate,
            min_samples_leaf=40, early_stopping=False)
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        model.fit(x[:trained], y[:trained])
        seconds.append(time.perf_counter() - start)
    print(min(seconds), numpy.mean((model.predict(x[trained:]) - y[trained:]) ** 2))


if __name__ == "__main__":
    main(*sys.argv[1:])
