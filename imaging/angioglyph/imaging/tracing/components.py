"""Connected components of a mask, held as runs along x: a small share of the memory that a volume of labels takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.tracing.grid import Integers, Voxels


@dataclass(frozen=True, eq=False)
class Components:
    """Runs of equal voxels, in the order of the mask's memory, and the piece that each belongs to."""

    mask: Voxels
    starts: Integers  # (n_runs,), indices into the flattened mask
    lengths: Integers  # (n_runs,)
    labels: Integers  # (n_runs,), counted from 0

    @cached_property
    def sizes(self) -> NDArray[np.float64]:
        """The number of voxels in each piece."""
        return np.bincount(self.labels, self.lengths).astype(np.float64)

    def touching_frame(self, *, top_and_bottom: bool) -> NDArray[np.bool_]:
        """Which pieces reach a side of the image, or also its first or last slice."""
        nz, ny, nx = self.mask.shape
        rows, columns = np.divmod(self.starts, nx)
        touching = (columns == 0) | (columns + self.lengths == nx) | ((rows + 1) % ny < 2)
        if top_and_bottom:
            touching |= (rows < ny) | (rows >= (nz - 1) * ny)
        return np.bincount(self.labels[touching], minlength=len(self.sizes)) > 0

    def count_set(self) -> NDArray[np.float64]:
        """How many of each piece's voxels are now set in the mask."""
        return np.bincount(self.labels, _sums(self.mask.reshape(-1), self.starts, self.lengths)).astype(np.float64)

    def paint(self, chosen: NDArray[np.bool_], value: int) -> None:
        """Set the chosen pieces of the mask to `value`."""
        runs = chosen[self.labels]
        _paint(self.mask.reshape(-1), self.starts[runs], self.lengths[runs], value)


def find_components(mask: Voxels, value: int, *, across_slices: bool = True) -> Components:
    """Pieces of vessel (`value` 1), which join at corners, or of tissue (0), which join only at faces."""
    starts, lengths = _runs(mask, value)
    firsts = starts.searchsorted(np.arange(0, mask.size + 1, mask.shape[2]))  # the first run of each row
    earlier = [(0, -1), (-1, 0), (-1, -1), (-1, 1)][: (4 if value else 2) if across_slices else 1]
    labels = np.arange(len(starts))
    _label(labels, firsts, starts, lengths, np.array(earlier), mask.shape[1], mask.shape[2], value)
    return Components(mask, starts, lengths, labels)


def _runs(mask: Voxels, value: int) -> tuple[Integers, Integers]:
    """Each run's start and length."""
    _, ny, nx = mask.shape
    padded, changes = np.zeros((ny, nx + 2), bool), []
    flat = padded.reshape(-1)
    for k, plane in enumerate(mask):
        np.equal(plane, np.uint8(value), out=padded[:, 1:-1])
        places = np.flatnonzero(flat[1:] != flat[:-1])
        changes.append(places - 2 * (places // (nx + 2)) + k * ny * nx)
    bounds = np.concatenate(changes)
    return bounds[::2].copy(), bounds[1::2] - bounds[::2]


@compiled
def _label(
    parents: Integers,
    firsts: Integers,
    starts: Integers,
    lengths: Integers,
    earlier: Integers,
    ny: int,
    nx: int,
    slack: int,
) -> None:
    """Run-based labelling (He, Chao and Suzuki 2008), by union-find with path halving. `parents` ends as the labels.

    Runs in neighbouring rows join if they overlap, or come within `slack`.
    """
    for row in range(len(firsts) - 1):
        for n in range(len(earlier)):
            other = row + earlier[n, 0] * ny + earlier[n, 1]
            if other < 0 or not 0 <= row % ny + earlier[n, 1] < ny:
                continue
            a, b = firsts[row], firsts[other]
            while a < firsts[row + 1] and b < firsts[other + 1]:
                a_start, b_start = starts[a] - row * nx, starts[b] - other * nx
                if a_start < b_start + lengths[b] + slack and b_start < a_start + lengths[a] + slack:
                    one, two = a, b
                    while parents[one] != one:
                        parents[one] = parents[parents[one]]
                        one = parents[one]
                    while parents[two] != two:
                        parents[two] = parents[parents[two]]
                        two = parents[two]
                    parents[max(one, two)] = min(one, two)
                if a_start + lengths[a] < b_start + lengths[b]:
                    a += 1
                else:
                    b += 1
    count = 0
    for run in range(len(parents)):  # a parent comes before its children, and so already holds its label
        is_root = parents[run] == run
        parents[run] = count if is_root else parents[parents[run]]
        count += is_root


@compiled
def _paint(voxels: Voxels, starts: Integers, lengths: Integers, value: int) -> None:
    for run in range(len(starts)):
        for voxel in range(starts[run], starts[run] + lengths[run]):
            voxels[voxel] = value


@compiled
def _sums(voxels: Voxels, starts: Integers, lengths: Integers) -> Integers:
    sums = np.zeros(len(starts), np.int64)
    for run in range(len(starts)):
        for voxel in range(starts[run], starts[run] + lengths[run]):
            sums[run] += voxels[voxel]
    return sums
