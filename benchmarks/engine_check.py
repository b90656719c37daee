"""How often the check against stored statistics passes a sound engine, and catches a changed one.

python benchmarks/engine_check.py [--seeds 20] [--fault-seeds 3]
"""

import argparse
import secrets

from angioglyph.validation.regression.checking import REPLICATES, compare_runs
from angioglyph.validation.regression.samples import SETTINGS, read_stored, sample
from angioglyph.workflows.running.tasks import Runner

CHANGES = {
    "none": lambda p: p,
    "flipped cycle exponent": lambda p: p.replace(cycle_rule="printed"),
    "no angular force": lambda p: p.replace(angular_stiffness=0),
    "no anastomosis": lambda p: p.replace(anastomosis=False),
    "sprouting × 1.25": lambda p: p.replace(sprouting=1.25 * p.sprouting),
    "sprouting × 0.75": lambda p: p.replace(sprouting=0.75 * p.sprouting),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="for the unchanged engine")
    parser.add_argument("--fault-seeds", type=int, default=3, help="for each change")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    first, stored = secrets.randbits(32), read_stored()
    print(f"Seeds from {first}\n{'Change':24} {'Checks passed':>14}  Smallest adjusted p of each check: range")
    for name, change in CHANGES.items():
        settings = {setting: change(parameters) for setting, parameters in SETTINGS.items()}
        checks = [
            compare_runs(sample(settings, REPLICATES, first + k, "check", Runner(options.jobs)), stored)
            for k in range(options.seeds if name == "none" else options.fault_seeds)
        ]
        passed = sum((tests["verdict"] == "passes").all() for tests in checks)
        smallest = [tests["p_adjusted"].min() for tests in checks]
        print(f"{name:24} {f'{passed} of {len(checks)}':>14}  {min(smallest):.1g} to {max(smallest):.1g}", flush=True)


if __name__ == "__main__":
    main()
