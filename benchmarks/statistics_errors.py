"""How often `compare` errs when the groups are alike, and how often it finds what was planted.

python benchmarks/statistics_errors.py [--studies 2000] [--power-studies 400] [--permutation-studies 0] [--seed 0]
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from designs import ALIKE, errors_of, is_found, planted
from studies import DESIGNS, error_rates

SPREADS = (0.1, 0.15, 0.25)


def line(*cells: object) -> None:
    print(f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:.1%}' for cell in cells)} |", flush=True)


def header(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n|{'---|' * len(titles)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--power-studies", type=int, default=400)
    parser.add_argument("--permutation-studies", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the designs whose names hold this")
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    errors_of("3 against 3", 0)  # so that the workers need not import statsmodels again
    run = Parallel(given.jobs, backend="multiprocessing", batch_size=50)
    if given.studies:
        header("Design", "Any false finding", "One metric's p", "One interval covers")
        for place, name in enumerate(ALIKE):
            if given.only in name:
                seeds = ([given.seed, place, number] for number in range(given.studies))
                rates = pd.DataFrame(run(delayed(errors_of)(name, seed) for seed in seeds)).mean()
                line(name, *rates[["family", "metric", "alone"]])
    if given.power_studies:
        header("Planted in total length", *(f"Spread {cv:.0%}" for cv in SPREADS))
        seeds = [[given.seed, number] for number in range(given.power_studies)]
        for name in planted(0.1):
            line(name, *(np.mean(run(delayed(is_found)(name, cv, s) for s in seeds)) for cv in SPREADS))
    if given.permutation_studies:
        header("Design", "Glyph row", "Adjusted family", "One metric", "Intervals cover")
        for seed, design in enumerate(DESIGNS):
            line(design, *error_rates(design, given.permutation_studies, seed))
