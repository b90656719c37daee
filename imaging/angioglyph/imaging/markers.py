"""How much of the vessels a second stain covers, as pericytes or a perfused lectin do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from angioglyph.imaging.arrays import Flags, Greys, block_means, enlarged
from angioglyph.imaging.image import Image
from angioglyph.imaging.sections import Profiles
from angioglyph.imaging.segmentation.noise import blurred_noise
from angioglyph.imaging.tracing.pipeline import Tracing
from angioglyph.metrics import Network
from angioglyph.metrics.support import coded

Floats = NDArray[np.float64]

_REACH = 4  # pixels beyond a wall in which a marker still belongs to the vessel; or half its radius, if that is more
_SQUARE = 16  # pixels; the background is the median of five by five such squares
_SURE = 4.5  # standard deviations of the background
_COVERED = 0.2  # of a cross-section
_N_SLICES = 9  # from which the threshold is found
_FAINT = 0.12  # of the vessels' own contrast


@dataclass(frozen=True, eq=False)
class Coverage:
    """Which stretches of vessel, or which profiles, a marker covers."""

    voxels: tuple[NDArray[np.int64], ...]  # where each lies on the image's grid
    weights: Floats  # its length; 1 for a profile
    covered: Flags

    def share(self, region: Flags | None) -> float | None:
        """None for a region without vessels."""
        weights = self.weights if region is None else self.weights * region[self.voxels]
        return float(weights[self.covered].sum() / weights.sum()) if weights.any() else None


@dataclass(frozen=True, eq=False)
class Marker:
    """A second channel of an image, with the level from which it counts as stained."""

    name: str
    data: Any  # (z, y, x)
    mask: Flags  # the vessels, likewise
    reach: int  # pixels
    threshold: float  # over the background
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, name: str, data: Any, image: Image, mask: Flags, radius: float) -> "Marker":
        """The threshold is half the height of the stain on the vessels, and never within reach of the noise."""
        mask, reach = mask.reshape(data.shape), max(_REACH, round(radius / image.spacing[-1] / 2))
        shown = np.flatnonzero(mask.any(axis=(1, 2)))
        heights, noises, pairs = [np.empty(0, np.float32)], [0.0], []
        for z in shown[:: 1 + len(shown) // _N_SLICES].tolist():
            near, plane = ndimage.maximum_filter(mask[z], 2 * reach + 1), np.asarray(data[z])
            above = _heights(plane, near)
            heights.append(above[near])
            noises.append(blurred_noise(plane, above[~near]))
            own = np.asarray(image.data if image.data.ndim == 2 else image.data[z])
            pairs.append((above[near], np.abs(_heights(own, near)[near])))
        floor, stained = _SURE * float(np.median(noises[1:] or noises)), np.concatenate(heights)
        stained = stained[stained > floor]
        if not stained.size:
            return cls(name, data, mask, reach, floor, ())
        typical, (marker, vessel) = float(np.quantile(stained, 0.75)), np.hstack(pairs)
        is_copy = marker.std() > 0 < vessel.std() and np.corrcoef(marker, vessel)[0, 1] > 0.7
        bleed = coded(
            "marker-faint",
            f"The marker {name} is a faint copy of the vessels' own stain, so its coverage may be bleed-through; "
            "check it against a control without the marker.",
        )
        is_faint = typical < _FAINT * np.quantile(vessel, 0.9)
        return cls(name, data, mask, reach, max(floor, typical / 2), (bleed,) if is_copy and is_faint else ())

    def coverage(self, traced: Tracing | Profiles) -> Coverage:
        """Of all the vessels in the image."""
        if isinstance(traced, Profiles):
            return self._on(traced)
        return self._along(traced.within(None, None), tuple(traced.spacing))

    def _along(self, network: Network, spacing: tuple[float, ...]) -> Coverage:
        """Each stained voxel belongs to the nearest stretch of centreline, so no patch is made longer than it is."""
        counts = np.maximum(np.rint(network.edge_lengths / (2 * min(spacing))), 1).astype(int)
        edges = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(edges)) - np.repeat(counts.cumsum() - counts, counts) + 0.5) / counts[edges]
        tails, heads = (network.positions[network.edges[edges, side], : len(spacing)][:, ::-1] for side in (0, 1))
        points, radii = tails + shares[:, None] * (heads - tails), network.radii[edges]
        lengths, (hits, totals, beside) = (network.edge_lengths / counts)[edges], np.zeros((3, len(edges)))
        tree = KDTree(points)
        for z, near, stained in self._stained() if len(edges) else ():
            places = np.argwhere(near[None]) + np.array([z, 0, 0])
            distances, nearest = tree.query(places[:, -len(spacing) :] * spacing)
            is_own = distances <= 1.5 * radii[nearest] + self.reach * spacing[-1]
            for counted, flags in ((hits, stained), (totals, self.mask[z]), (beside, ~self.mask[z])):
                counted += np.bincount(nearest[is_own & flags[near]], minlength=len(edges))
        covered = hits > _COVERED * totals
        # A stretch within a fork has no wall of its own, and goes with the nearest that has.
        if (is_walled := (totals > 0) & (beside >= totals / 4)).any():
            covered[~is_walled] = covered[is_walled][KDTree(points[is_walled]).query(points[~is_walled])[1]]
        voxels = np.rint(points / spacing).astype(np.int64).clip(0, np.array(self.mask.shape[-len(spacing) :]) - 1)
        return Coverage(tuple(voxels.T), lengths, covered)

    def _on(self, profiles: Profiles) -> Coverage:
        """Each stained pixel belongs to the nearest profile."""
        count = len(profiles.areas)
        hits = np.zeros(count + 1)
        nearest = ndimage.distance_transform_edt(profiles.labels == 0, return_distances=False, return_indices=True)
        for _, _, stained in self._stained():
            hits += np.bincount(profiles.labels[*nearest[:, stained]], minlength=count + 1)
        covered = hits > _COVERED * np.bincount(profiles.labels.ravel(), minlength=count + 1)
        return Coverage(tuple(np.rint(profiles.centres).astype(np.int64).T), np.ones(count), covered[1:])

    def _stained(self) -> Iterator[tuple[int, Flags, Flags]]:
        """In each slice, the pixels on and beside the vessels, and those of them that are stained."""
        for z in range(len(self.mask)):
            near = ndimage.maximum_filter(self.mask[max(z - 1, 0) : z + 2].any(axis=0), 2 * self.reach + 1)
            if near.any():
                yield z, near, near & (_heights(np.asarray(self.data[z]), near) > self.threshold)


def _heights(plane: NDArray[Any], near: Flags) -> Greys:
    """A slice, lightly blurred, less its background away from the vessels."""
    grey = (plane - np.float64(plane.flat[0])).astype(np.float32)
    shares = block_means(~near, _SQUARE)
    if (clear := shares > 0.1).any():
        nearest = ndimage.distance_transform_edt(~clear, return_distances=False, return_indices=True)
        means = (block_means(grey * ~near, _SQUARE) / shares.clip(0.1))[*nearest]
        # On a slope the background is less sure, and is taken from its upper side.
        background = ndimage.maximum_filter(ndimage.median_filter(means, 5, mode="nearest"), 3)
        grey -= enlarged(background, _SQUARE, grey.shape)
    else:
        grey -= np.quantile(grey, 0.05)
    return np.asarray(ndimage.gaussian_filter(grey, 1))
