"""Fit the `tissue` preset to four blocks of a mouse's cortex, and predict the other four.

python benchmarks/tissue_fit.py ../shared/data/graphs/mouse_cortex_gagnon2015_4908.dat -o cortex
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np

from angioglyph.engine import PRESETS, load_parameters
from angioglyph.metrics import Field, crop, read_network, write_network
from angioglyph.validation import calibrate, validate

SIDE = 265.0  # µm


def cut_blocks(file: Path, folder: Path) -> None:
    """Eight round the middle, dealt out as on a chessboard, so that each half has two of each depth."""
    network = read_network(file)
    middle = np.add(network.field.low, network.field.high) / 2
    for corner in itertools.product((-1, 0), repeat=3):
        low, half = middle + SIDE * np.array(corner), "held-out" if sum(corner) % 2 else "fitted"
        block = crop(network, Field(tuple(low), tuple(low + SIDE)))
        write_network(block, folder / half / f"block{''.join(str(c + 1) for c in corner)}.npz")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cortex", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--budget", type=int)
    given = parser.parse_args()
    cut_blocks(given.cortex, given.output)
    started = time.monotonic()
    fit = calibrate(
        given.output / "fitted",
        given.output / "fit",
        parameters=PRESETS["tissue"],
        budget=given.budget,
        seed=given.seed,
    )
    print(*fit.finding, fit.estimates.to_string(), f"{time.monotonic() - started:.0f} s", sep="\n")
    fitted = load_parameters(config=given.output / "fit" / "fitted.toml")
    for name, parameters in {"fitted": fitted, "unfitted": PRESETS["tissue"]}.items():
        held_out = validate(
            given.output / "held-out", given.output / f"{name} prediction", parameters=parameters, seed=2
        )
        print(name, held_out.tests[["metric", "ratio", "low", "high", "verdict"]].round(2).to_string(), sep="\n")
