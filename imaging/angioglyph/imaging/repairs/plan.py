"""What is to be repaired in one image, and doing it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.blocks import scratch
from angioglyph.imaging.repairs.ruled_lines import Line, find_ruled_lines, interpolate_across
from angioglyph.imaging.repairs.scan_lines import align_scan_lines, find_line_offset, shifted
from angioglyph.imaging.repairs.slice_shifts import find_slice_shifts
from angioglyph.metrics.support import coded

_LEAST_SIDE = 48  # pixels


@dataclass(frozen=True, eq=False)
class Repairs:
    """Each pair is for the rows and for the columns."""

    line_offsets: tuple[int, ...] = (0, 0)  # pixels by which the odd lines lie ahead of the even ones
    ruled_lines: tuple[list[Line], ...] = ([], [])
    slice_shifts: NDArray[np.int64] | None = None  # (z, 2), pixels along y and x

    def __bool__(self) -> bool:
        return any(self.line_offsets) or any(self.ruled_lines) or self.slice_shifts is not None

    def applied(self, data: Any) -> Any:
        """A repaired copy of a (z, y, x) image, or of another of its channels."""
        if not self:
            return data
        result = scratch(data.shape, data.dtype)
        for z, plane in enumerate(result):
            plane[:] = data[z]
            for view, offset, lines in zip((plane, plane.T), self.line_offsets, self.ruled_lines, strict=True):
                align_scan_lines(view, offset)
                interpolate_across(view, lines)
            if self.slice_shifts is not None:
                dy, dx = self.slice_shifts[z]
                plane[:] = shifted(shifted(plane, -dx).T, -dy).T
        return result

    def warnings(self, *, is_done: bool) -> Iterator[str]:
        """What was found, and whether it was repaired."""
        undone = "may add false branches; that is repaired unless --as-is or the rule is chosen."
        done = "look at the overlay, and give --as-is if that is wrong."
        if any(self.line_offsets):
            outcome = f"were aligned; {done}" if is_done else undone
            yield coded("scan-lines-offset", f"Its alternate scan lines lie offset, and {outcome}")
        if any(self.ruled_lines):
            outcome = f"were filled in from either side; {done}" if is_done else undone
            yield coded("ruled-lines", f"Straight lines cross it, such as seams or motion lines, and {outcome}")
        if self.slice_shifts is not None:
            outcome = f"were aligned, in the mask too; {done}" if is_done else undone
            yield coded("slices-shifted", f"Its slices are shifted against each other, and {outcome}")


def find_repairs(data: Any, planes: NDArray[Any], middle: int) -> Repairs:
    """For a (z, y, x) image, from some of its `planes`, and the slices round `middle`."""
    if min(planes.shape[1:]) < _LEAST_SIDE:
        return Repairs()
    views = (planes, planes.swapaxes(1, 2))
    return Repairs(
        tuple(map(find_line_offset, views)), tuple(map(find_ruled_lines, views)), find_slice_shifts(data, middle)
    )
