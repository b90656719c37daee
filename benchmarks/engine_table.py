"""The engine's ensemble means beside those of an independent implementation of the same model.

    python benchmarks/engine_table.py [--replicates 350]

The other's means are of 70 runs each. z is the difference in standard errors, taking our spread for both and
allowing for the other's rounding, so about one in twenty should lie beyond 2. The departures are then undone in turn.
"""

import argparse

import joblib
import numpy as np

from angioglyph.engine import PRESETS, simulate
from angioglyph.metrics import measure

OTHER_RUNS = 70
COLUMNS = {  # with the factor to the table's unit
    "total_length": 1e-3,
    "branch_points_per_length": 1e3,
    "mean_vessel_length": 1,
    "tortuosity": 1,
    "ellipse_area": 1e-6,
    "centre_x": 1,
}
OTHER = [
    ({}, "9.4 3.4 147 1.10 0.65 -1"),
    ({"chemotaxis": 0.05}, "8.2 3.3 153 1.13 0.47 -161"),
    ({"chemotaxis": 0.1}, "8.3 3.5 151 1.17 0.33 -255"),
    ({"chemotaxis": 0.15}, "8.3 3.6 144 1.13 0.28 -301"),
    ({"mechanosensitivity": 10}, "0.57 3.0 142 1.33 0.04 -2"),
    ({"mechanosensitivity": 1000}, "14.5 3.8 132 1.09 0.85 -5"),
    ({"sprouting": 1e-4}, "4.7 1.7 293 1.16 0.54 -4"),
    ({"sprouting": 4e-4}, "31.7 6.9 73 1.08 0.74 -2"),
    ({"noise": 0.2}, "9.5 3.4 144 1.06 0.79 3"),
    ({"noise": 0.8}, "6.6 3.6 147 1.31 0.34 7"),
    ({"angular_stiffness": 5.56e-7}, "12.3 3.0 174 1.37 0.64 2"),
    ({"angular_stiffness": 5.56e-3}, "3.1 4.2 129 1.05 0.56 15"),
]
VARIANTS = {
    "reference": {},
    "cycle_rule=printed": {"cycle_rule": "printed", "max_cells": 5000},
    "the same, chemotaxis=0.1": {"cycle_rule": "printed", "max_cells": 5000, "chemotaxis": 0.1},
    "both gains 1": {"noise_gain": 1, "persistence_gain": 1},
    "heading_rule=printed": {"heading_rule": "printed"},
    "P with max(0, l - 2R)": {"sprouting_rule": "compression", "sprouting": 2e-5, "sprouting_saturation": 1e-3},
    "compression-sprouting": PRESETS["compression-sprouting"].model_dump(exclude={"chemotaxis"}),
}
RECORDED = ("n_cells", "n_sprouts", "n_torn_tips", "stopped")


def one_run(changes, seed):
    network = simulate(PRESETS["reference"].replace(**{"chemotaxis": 0, **changes}), seed=seed, threads=1)
    row = measure(network, distances=False)
    return [row[name] * factor for name, factor in COLUMNS.items()] + [network.provenance[name] for name in RECORDED]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replicates", type=int, default=350)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    n, pool, scores = options.replicates, joblib.Parallel(options.jobs), []

    print(f"Ours ± standard error (theirs, z), {n} runs: {', '.join(COLUMNS)}")
    for place, (changes, text) in enumerate(OTHER):
        runs = np.array(pool(joblib.delayed(one_run)(changes, place * n + k) for k in range(n)))[:, : len(COLUMNS)]
        cells = []
        for values, other in zip(runs.T, text.split(), strict=True):
            mean, spread, decimals = np.nanmean(values), np.nanstd(values, ddof=1), len(other.partition(".")[2])
            variance = spread**2 * (1 / n + 1 / OTHER_RUNS) + 100.0**-decimals / 12
            scores.append((mean - float(other)) / np.sqrt(variance))
            cells.append(f"{mean:.{decimals + 1}f} ± {spread / n**0.5:.{decimals + 1}f} ({other}, {scores[-1]:+.1f})")
        print(changes or "defaults", *cells, sep=" | ", flush=True)
    sizes = np.abs(scores)
    print(f"{len(sizes)} means; root mean square z {np.sqrt(np.mean(sizes**2)):.2f}; {(sizes > 2).sum()} beyond 2\n")

    print(f"Means of {OTHER_RUNS} runs: length in mm, branch points per mm, {', '.join(RECORDED)}")
    for name, changes in VARIANTS.items():
        runs = np.array(pool(joblib.delayed(one_run)(changes, k) for k in range(OTHER_RUNS)))
        means = np.nan_to_num(runs).mean(axis=0)
        print(name, *(f"{x:.4g}" for x in (*means[:2], *means[len(COLUMNS) :])), sep=" | ")


if __name__ == "__main__":
    main()
