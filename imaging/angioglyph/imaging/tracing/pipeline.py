"""The steps from a clean mask to a network, in order."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.tracing.axial_blur import find_axial_blur
from angioglyph.imaging.tracing.centrelines import centre_vessels
from angioglyph.imaging.tracing.clipping import clip
from angioglyph.imaging.tracing.distances import depth_levels, tissue_distances
from angioglyph.imaging.tracing.graph import Graph
from angioglyph.imaging.tracing.grid import Grid, as_grid
from angioglyph.imaging.tracing.junctions import settle_junctions
from angioglyph.imaging.tracing.pruning import prune
from angioglyph.imaging.tracing.skeleton import skeleton_graph
from angioglyph.imaging.tracing.thinning import thin
from angioglyph.metrics import Field, Network
from angioglyph.metrics.support import Unit, distance_summary, lacunarity


def trace(
    mask: Any, spacing: Sequence[float], *, region: NDArray[np.bool_] | None = None, unit: Unit = "um"
) -> Network:
    """Find the centrelines, radii and branch points of the vessels in a mask.

    Parameters
    ----------
    mask : (y, x) or (z, y, x) array
        Non-zero in vessels, and usually from `clean_mask`. It may be a memory map, or a zarr or Dask array.
    spacing : sequence of float
        The voxel's size along each axis of `mask`, in `unit`.
    region : bool array of the same shape, optional
        The part to keep. Vessels are cut at its edge as they are at the frame.
    unit : {"um", "px"}

    Returns
    -------
    Network
        With the first voxel's centre at the origin, and a field that holds the mask's own volume fraction.

    Examples
    --------
    >>> mask = np.zeros((20, 50), bool)
    >>> mask[8:12] = True
    >>> network = trace(mask, (2.0, 2.0))
    >>> round(float(network.edge_lengths.sum())), round(float(network.radii.mean())), int(network.cut.sum())
    (100, 4, 2)
    """
    if region is not None:
        if region.shape != mask.shape:
            raise ValueError(f"the region has shape {region.shape} and the mask {mask.shape}; give both on one grid")
        if not region.any():
            raise ValueError("the region is empty; give one that covers part of the image")
    return Tracing.of(mask, spacing, unit).within(region, region)


@dataclasses.dataclass(frozen=True, eq=False)
class Tracing:
    """A whole mask's centrelines, from which those of any region can be cut."""

    network: Network  # in the grid's z, y, x
    grid: Grid
    spacing: Sequence[float]
    unit: Unit

    @classmethod
    def of(cls, mask: Any, spacing: Sequence[float], unit: Unit) -> "Tracing":
        graph, grid = pruned_skeleton(as_grid(mask, spacing, copy=False))
        centre_vessels(graph, grid)
        settle_junctions(graph, grid)
        return cls(_as_network(graph, grid), grid, spacing, unit)

    def within(self, region: NDArray[np.bool_] | None, field: NDArray[np.bool_] | None) -> Network:
        """The network cut at the edge of `region`, with densities over `field`. None stands for the whole frame."""
        grid, network = self.grid, self.network
        if region is not None:
            network = clip(network, grid, np.asarray(region, dtype=bool).reshape(grid.mask.shape))
        return network.replace(
            positions=network.positions[:, ::-1] * grid.scale,
            radii=network.radii * grid.scale,
            ndim=len(self.spacing),
            unit=self.unit,
            field=field_of(grid, self.spacing, field, self.unit, imaged=region),
        )


def pruned_skeleton(grid: Grid, axial_blur: float | None = None) -> tuple[Graph, Grid]:
    """The vessels as chains of voxels, and the grid with its axial blur, which is found unless it is given."""
    graph = Graph() if grid.mask.all() else _thinned(grid)  # with no wall in sight there is nothing to measure
    prune(graph, grid)
    if axial_blur := find_axial_blur(graph, grid) if axial_blur is None else axial_blur:
        grid = dataclasses.replace(grid, axial_blur=axial_blur)
        prune(graph, grid)
    return graph, grid


def _thinned(grid: Grid) -> Graph:
    levels = depth_levels(grid)
    thin(levels, grid.spacing)
    return skeleton_graph(levels, grid.spacing)


def _as_network(graph: Graph, grid: Grid) -> Network:
    """Still in the grid's z, y, x."""
    rows = {node: row for row, node in enumerate(node for node, arms in graph.arms.items() if arms)}
    points = [np.array([graph.positions[node] for node in rows]).reshape(-1, 3)]
    edges, radii, count = [np.empty((0, 2), np.int64)], [np.empty(0)], len(rows)
    for vessel in graph.vessels:
        first, last = (rows[node] for node in vessel.ends)
        inner, widths = vessel.points, vessel.radii
        if first == last and graph.degree(vessel.ends[0]) == 2:  # a bare ring, whose points go all the way round
            points[0][first], inner, widths = inner[0], inner[1:-1], widths[1:-1]
        chain = np.arange(count - 1, count + len(inner) + 1)
        chain[0], chain[-1] = first, last
        padded = np.concatenate([widths[:1], widths, widths[-1:]]) if len(inner) else np.repeat(widths[:1], 2)
        points.append(inner)
        edges.append(np.column_stack([chain[:-1], chain[1:]]))
        radii.append((padded[:-1] + padded[1:]) / 2)
        count += len(inner)
    cut = np.zeros(count, bool)
    cut[[rows[node] for node in graph.cut if node in rows]] = True
    inside = grid.confined(np.concatenate(points))
    return Network(inside, np.concatenate(edges), np.concatenate(radii), cut=cut, ndim=3)


def field_of(
    grid: Grid, spacing: Sequence[float], region: NDArray[np.bool_] | None, unit: Unit, imaged: NDArray[np.bool_] | None
) -> Field:
    """A region of a mask, or all of it, with the mask's own measurements. Gaps count wherever they were `imaged`."""
    if region is None:
        voxels, filled = grid.mask.size, int(np.count_nonzero(grid.mask))
    else:
        region = np.asarray(region, dtype=bool).reshape(grid.mask.shape)
        voxels = int(np.count_nonzero(region))
        filled = sum(int(np.count_nonzero(plane & within)) for plane, within in zip(grid.mask, region, strict=True))
    mean_distance, distance_p95 = distance_summary(tissue_distances(grid, region) * grid.scale)
    return dataclasses.replace(
        frame_of(grid.mask.shape, spacing, unit),
        size=None if region is None else float(voxels * math.prod(spacing)),
        volume_fraction=float(filled / voxels),
        mean_distance=mean_distance,
        distance_p95=distance_p95,
        lacunarity=_lacunarity(grid, imaged),
    )


def frame_of(shape: Sequence[int], spacing: Sequence[float], unit: Unit) -> Field:
    """The box of an image whose first voxel's centre is the origin."""
    sides = np.array(spacing[::-1], dtype=float)
    return Field(
        tuple(-sides / 2),
        tuple((np.array(shape[::-1][: len(sides)]) - 0.5) * sides),
        pixel_size=spacing[-1] if unit == "um" else None,
        z_step=spacing[0] if unit == "um" and len(spacing) == 3 else None,
    )


def _lacunarity(grid: Grid, region: NDArray[np.bool_] | None) -> float:
    """In a stack, each box runs through the whole depth."""
    vessel = np.zeros(grid.mask.shape[1:], np.min_scalar_type(len(grid.mask)))
    within = None if region is None else np.asarray(region, dtype=bool).reshape(grid.mask.shape)
    for z, plane in enumerate(grid.mask):
        vessel += plane != 0 if within is None else (plane != 0) & within[z]
    return lacunarity(vessel, None if within is None else within.sum(axis=0, dtype=vessel.dtype))
