"""How often `compare` errs when the groups are alike, and how many subjects a 20% difference needs.

python benchmarks/statistics_errors.py [--studies 2000] [--power-studies 400]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from angioglyph.validation import compare

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from studies import DESIGNS, error_rates, study

SIZES = (4, 6, 10, 20, 40)


def errors(count: int) -> None:
    print("| Design | Glyph row | Adjusted family | One metric | Intervals cover |\n|---|---|---|---|---|")
    for seed, design in enumerate(DESIGNS):
        rates = error_rates(compare, design, count, seed)
        print(f"| {design} | {' | '.join(f'{rate:.1%}' for rate in rates)} |", flush=True)


def power(count: int) -> None:
    print(f"\n| Spread between subjects | {' | '.join(map(str, SIZES))} |\n|---|{'---|' * len(SIZES)}")
    rng = np.random.default_rng(100)
    for cv in (0.1, 0.2, 0.3):
        cells = []
        for size in SIZES:
            tables = (study(rng, (size, size), cv=cv, length_ratio=1.2) for _ in range(count))
            tests = (compare(table, reference="a").tests.set_index("metric") for table in tables)
            found = np.mean([t.loc["total_length", ["p_value", "p_adjusted"]] < 0.05 for t in tests], axis=0)
            cells.append(f"{found[0]:.0%} ({found[1]:.0%})")
        print(f"| {cv:.0%} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--power-studies", type=int, default=400)
    arguments = parser.parse_args()
    if arguments.studies:
        errors(arguments.studies)
    if arguments.power_studies:
        power(arguments.power_studies)
