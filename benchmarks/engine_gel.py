"""Does the gel suppress buckling as the angular force does, if it is made stiffer?

    python benchmarks/engine_gel.py [--replicates 6] [--steps 400]

The gel shares its stiffness with compressed bonds, so each stiffness has a control with no gel. The bend is the mean
turn from one cell to the next, inside the ball.
"""

import argparse

import joblib
import numpy as np

from angioglyph.engine import PRESETS, simulate
from angioglyph.metrics.bending import mean_bend
from angioglyph.validation.reproduction.settings import inner_radius

GEL = PRESETS["gel"].replace(chemotaxis=0)
ARMS = {
    "neither": {"gel_spheres": 0},
    "gel": {},
    "angular force": {"gel_spheres": 0, "angular_stiffness": PRESETS["reference"].angular_stiffness},
}


def bend(parameters, seed):
    return mean_bend(simulate(parameters, seed=seed, threads=1), within=inner_radius(GEL))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replicates", type=int, default=6)
    parser.add_argument("--steps", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print("Bend in degrees ± standard error", *ARMS, sep=" | ")
    for factor in (1, 10, 100):
        base, cells = GEL.replace(steps=options.steps, compression_stiffness=factor * GEL.compression_stiffness), []
        for changes in ARMS.values():
            calls = (joblib.delayed(bend)(base.replace(**changes), seed) for seed in range(options.replicates))
            bends = joblib.Parallel(options.jobs)(calls)
            cells.append(f"{np.mean(bends):.1f} ± {np.std(bends, ddof=1) / len(bends) ** 0.5:.1f}")
        print(f"{factor} × Sc", *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
