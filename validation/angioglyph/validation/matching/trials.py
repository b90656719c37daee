"""One simulation, seen through a view and measured, as a task."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.engine import Parameters, simulate
from angioglyph.metrics import Network, write_network
from angioglyph.metrics.vessels import find_vessels
from angioglyph.validation.matching.views import View
from angioglyph.validation.rows import row_of
from angioglyph.validation.running.folders import Record

QUARTILES = ("vessel_length_q1", "vessel_length_median", "vessel_length_q3")

LENGTHS = np.geomspace(1, 1e4, 65)
"""The vessel lengths, in µm, at which distributions are compared."""


def length_distribution(network: Network) -> tuple[dict[str, float], list[float]]:
    """The quartiles of vessel length, and the share of vessels up to each of `LENGTHS`."""
    lengths = np.sort(find_vessels(network).lengths)
    if not len(lengths):
        return dict.fromkeys(QUARTILES, math.nan), [math.nan] * len(LENGTHS)
    quartiles = dict(zip(QUARTILES, np.percentile(lengths, [25, 50, 75]).tolist(), strict=True))
    return quartiles, (np.searchsorted(lengths, LENGTHS, side="right") / len(lengths)).tolist()


@dataclass(frozen=True)
class Trial:
    """Calling it gives a `row` of metrics and the `shares` of `length_distribution`."""

    parameters: Parameters
    start: Network | None
    view: View
    seed: int
    distances: bool = True
    keep: Path | None = None  # an `.npz` to save the network as; an image's overlay goes beside it

    def __call__(self) -> Record:
        grown = simulate(self.parameters, seed=self.seed, start=self.start, threads=1)
        network, extraction = self.view.observe(grown, self.seed)
        if self.keep:
            write_network(network, self.keep)
            if extraction:
                from angioglyph.validation.pictures import save_overlay

                save_overlay(extraction, self.keep.with_suffix(".png"))
        quartiles, shares = length_distribution(network)
        run: dict[str, Any] = {name: grown.provenance[name] for name in ("step", "seed", "stopped")}
        return {"row": row_of(network, distances=self.distances) | quartiles | run, "shares": shares}
