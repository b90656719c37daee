"""What validation and calibration measure beyond `measure`'s columns."""

import math

import numpy as np

from angioglyph.metrics import Network
from angioglyph.metrics.support import Vessels, find_vessels

QUARTILES = ("vessel_length_q1", "vessel_length_median", "vessel_length_q3")

LENGTHS = np.geomspace(1, 1e4, 65)
"""The vessel lengths, in µm, at which distributions are compared."""

_WINDOW = 40.0  # µm


def shape_of(network: Network) -> tuple[dict[str, float], list[float]]:
    """`waviness` and the quartiles of vessel length; and the share of vessels up to each of `LENGTHS`."""
    vessels = find_vessels(network)
    lengths = np.sort(vessels.lengths)
    if not len(lengths):
        return dict.fromkeys((*QUARTILES, "waviness"), math.nan), [math.nan] * len(LENGTHS)
    columns = dict(zip(QUARTILES, np.percentile(lengths, [25, 50, 75]).tolist(), strict=True))
    shares = np.searchsorted(lengths, LENGTHS, side="right") / len(lengths)
    return columns | {"waviness": _waviness(vessels)}, shares.tolist()


def shows_waviness(network: Network) -> bool:
    """A graph traced in long straight segments has lost the bends between them."""
    lengths = network.edge_lengths
    return bool(lengths @ lengths <= _WINDOW / 3 * lengths.sum())


def _waviness(vessels: Vessels) -> float:
    """Tortuosity − 1 within stretches of 40 µm. It tells buckling from the wide curves that tips steer."""
    counts = (vessels.lengths // _WINDOW).astype(np.int64)
    owners = np.repeat(np.arange(len(counts)), counts)
    if not len(owners):
        return math.nan
    ranks = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    along = np.asarray(_WINDOW * ranks + vessels.lengths[owners] % _WINDOW / 2, dtype=np.float64)
    chords = np.linalg.norm(vessels.points_at(owners, along + _WINDOW) - vessels.points_at(owners, along), axis=1)
    return max(float(_WINDOW / chords.mean()) - 1, 0)
