"""What a file's own lengths say of its positions: that its edges are curved, or that it counts in voxels."""

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.formats.building import with_warnings
from angioglyph.metrics.network import Network
from angioglyph.metrics.warning_codes import coded

Floats = NDArray[np.float64]

POSITION_SCALE = "position_scale"
"""In the provenance: what the file's positions, and not its radii, were multiplied by along each axis."""

_STRAIGHTEST = 0.1  # the share of edges that show the scale
_SHORTER, _LONGER = 0.9, 1.4  # their stated over their straight length
_VOXELS = 0.05, 100.0  # µm


def with_stated_lengths(network: Network, lengths: Floats, tortuosities: Floats) -> Network:
    """The network on the scale of these, which are one to an edge and NaN where the file gives none."""
    known = (lengths > 0) & (lengths < np.inf) & (network.edge_lengths > 0)
    if not known.any() or np.ptp(lengths[known]) == 0:  # equal lengths are only weights
        return with_warnings(network, straightening_warning(lengths, network))
    chords = (lengths / np.where(tortuosities >= 1, tortuosities, np.nan))[known]
    steps = np.diff(network.positions[network.edges[known]], axis=1)[:, 0]
    ratio = float(np.quantile(lengths[known] / network.edge_lengths[known], _STRAIGHTEST))
    scale = _fitted_scale(steps, chords)
    if scale is None and (ratio < _SHORTER or (ratio > _LONGER and known.sum() * _STRAIGHTEST >= 1)):
        scale = np.full(3, ratio)
    if scale is None or np.allclose(scale, 1, atol=0.03):
        return with_warnings(network, straightening_warning(lengths, network))
    is_on_a_grid = (network.positions * 2 % 1 == 0).all() and _VOXELS[0] < scale.min() and scale.max() < _VOXELS[1]
    if not is_on_a_grid:
        text = (
            f"Even its straightest edges state {ratio:.3g} times the length between their ends, so its positions may "
            "be in another unit; if so, give their size in µm with --graph-scale."
        )
        return with_warnings(network, [coded("lengths-disagree", text)], **{POSITION_SCALE: [1.0] * 3})
    scaled = network.replace(positions=network.positions * scale)
    text = (
        f"Its positions seem to count voxels, which by its stated lengths are "
        f"{' × '.join(f'{size:.3g}' for size in scale[: network.ndim])} µm, and were scaled so; "
        "if that is wrong, give --graph-scale."
    )
    warnings = [coded("lengths-disagree", text), *straightening_warning(lengths, scaled)]
    return with_warnings(scaled, warnings, **{POSITION_SCALE: scale.tolist()})


def _fitted_scale(steps: Floats, chords: Floats) -> Floats | None:
    """The voxel's sides, if the distances between the edges' ends determine them."""
    known = chords > 0
    if known.sum() < 2:
        return None
    steps, chords = steps[known], chords[known]
    # Pixels are square. A flat network says nothing of the z step.
    squares = np.column_stack([(steps[:, :2] ** 2).sum(axis=1), steps[:, 2] ** 2]) / chords[:, None]
    across, down = np.linalg.lstsq(squares, chords)[0]
    down = down if steps[:, 2].any() else across
    if min(across, down) <= 0 or np.median(np.abs(squares @ (across, down) / chords - 1)) > 0.1:
        return None
    return np.array([float(f"{value:.3g}") for value in np.sqrt([across, across, down])])


def straightening_warning(
    stated: Floats, network: Network, remedy: str = "export the points along each vessel"
) -> list[str]:
    """A warning when a file's own lengths show that its edges stand for curved vessels."""
    total, straight = float(np.nansum(stated)), float(network.edge_lengths.sum())
    if not total > 1.01 * straight:
        return []
    return [
        coded(
            "edges-straightened",
            f"Its stated lengths sum to {total:.6g}, but its edges were measured as straight lines, {straight:.6g}; "
            f"{remedy}.",
        )
    ]
