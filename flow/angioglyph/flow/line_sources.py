"""Vessels as sources on a grid that is too coarse to resolve their walls."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import exp1

from angioglyph.flow.arrays import Floats, Indices
from angioglyph.flow.tissue_grid import Grid


@dataclass(frozen=True)
class Elements:
    """Edges cut into lengths no longer than a cell, each numbered from its edge's first end."""

    edges: Indices  # the one that each belongs to
    centres: Floats
    directions: Floats
    lengths: Floats
    radii: Floats

    @classmethod
    def of(cls, ends: Floats, radii: Floats, grid: Grid) -> "Elements":
        """`ends` is (n_edges, 2, 3)."""
        spans = ends[:, 1] - ends[:, 0]
        lengths = np.linalg.norm(spans, axis=1)
        counts = np.maximum(np.ceil(np.linalg.norm(spans / grid.spacing, axis=1) - 1e-9), 1).astype(np.int64)
        edges, places = _each(counts)
        directions = np.where(lengths[:, None] > 0, spans / np.maximum(lengths, 1e-300)[:, None], [1, 0, 0])
        centres = ends[edges, 0] + places[:, None] * spans[edges]
        return cls(edges, centres, directions[edges], (lengths / counts)[edges], radii[edges])

    def walls(self, grid: Grid) -> tuple[csr_array, Indices]:
        """What takes the cells' values to their mean over each patch of wall, and each patch's element.

        A wide vessel has up to sixteen sectors, so that it can give more to the side that needs it.
        """
        n_sectors = np.array([1, 4, 8, 16])[np.digitize(self.radii / grid.spacing.min(), [1.5, 3, 6])]
        owners, middles = _each(n_sectors)
        shares = 1 / n_sectors[owners]
        return self._arcs(grid, owners, self.radii[owners], np.ones(len(owners)), middles, shares), owners

    def lumens(self, grid: Grid) -> Floats:
        """The share of each cell that is blood."""
        counts = np.ceil(self.radii / grid.spacing.min()).astype(np.int64).clip(1, 20)
        owners, places = _each(counts)
        whole = np.ones(len(owners))
        volumes = (np.pi * self.radii**2 * self.lengths * self.inside(grid) / counts)[owners]
        blood = self._arcs(grid, owners, self.radii[owners] * np.sqrt(places), volumes, whole / 2, whole).sum(axis=0)
        shares: Floats = np.minimum(blood / grid.spacing.prod(), 1)
        return shares

    def inside(self, grid: Grid) -> Floats:
        """1 for an element in the box, falling to 0 as its lumen leaves it."""
        beyond = np.maximum(grid.low - self.centres, self.centres - grid.low - grid.counts * grid.spacing).max(axis=1)
        shares: Floats = np.clip(1 - beyond / np.maximum(self.radii, 1e-9), 0, 1)
        return shares

    def unresolved_resistance(self, grid: Grid) -> Floats:
        """The fall in PO2 beside the wall that the grid smooths away, per outflow per length, for a Dα of 1.

        Spreading, solving and averaging blur the logarithmic field of a line by a variance of 3h²/8 on each axis.
        The mean of ln r under such a blur exceeds ln r by E₁(r²/2σ²)/2, which is averaged over the wall's chords.
        """
        variances = 3 / 8 * ((1 - self.directions**2) @ grid.spacing**2) / 2
        ratios, places = np.geomspace(1e-6, 1e3, 200), (np.arange(200) + 0.5) / 200
        chords = 2 * ratios[:, None] * np.sin(np.pi / 2 * places**3)  # crowded towards 0, where E₁ is steep
        excess = (exp1(chords**2 / 2) / 2 * 3 * places**2).mean(axis=1)
        resistances: Floats = np.interp(np.log(self.radii / np.sqrt(variances)), np.log(ratios), excess) / (2 * np.pi)
        return resistances

    def _arcs(
        self, grid: Grid, owners: Indices, radii: Floats, weights: Floats, middles: Floats, spans: Floats
    ) -> csr_array:
        """A row for each arc round an element's axis. Its middle and its span are in turns."""
        counts = np.ceil(4 * np.ceil(2 * radii / grid.spacing.min()).clip(1, 50) * spans).astype(np.int64)
        rings, places = _each(counts)
        across = np.cross(self.directions, np.eye(3)[np.abs(self.directions).argmin(axis=1)])
        across /= np.linalg.norm(across, axis=1)[:, None]
        own, angles = owners[rings], 2 * np.pi * (middles[rings] + (places - 0.5) * spans[rings])[:, None]
        offsets = np.cos(angles) * across[own] + np.sin(angles) * np.cross(self.directions, across)[own]
        points = self.centres[own] + radii[rings, None] * offsets
        return grid.spread(points, rings, (weights / counts)[rings], len(owners))


def _each(counts: Indices) -> tuple[Indices, Floats]:
    """For things that are each cut into equal parts: every part's owner, and its middle from 0 to 1."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[owners]
