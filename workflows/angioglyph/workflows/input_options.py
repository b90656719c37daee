"""The options for reading a command's inputs."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from angioglyph.imaging.support import ImageOptions
from angioglyph.workflows.messages import suggestion

if TYPE_CHECKING:
    Numbers = Sequence[float] | float | str
else:  # the command line gives text
    Numbers = str


@dataclass(frozen=True, kw_only=True)
class InputOptions(ImageOptions):
    """How images and graphs are read.

    Parameters
    ----------
    slices
        Take each folder as one stack of slices.
    thickness
        What a graph file means by thickness.
    graph_scale
        A graph file's unit in µm: 1000 for mm, or the voxel's size if its positions count voxels.
    segment_types
        Those of a .dat file that count, with commas between; by default 3,4,5, which carry flow.
    diameter_classes
        Diameters in µm with commas between, as 10,25. Gives length, density and tortuosity for each class.
    block_size
        The side in voxels of the blocks that a stack is worked in, or 0 for one piece. By default, one piece up to
        300 million voxels, and then blocks of 384.
    """

    slices: bool = False
    thickness: Literal["radius", "diameter"] | None = None
    graph_scale: float | None = None
    segment_types: str | None = None
    diameter_classes: Numbers | None = None
    block_size: int | None = None


GRAPH_OPTIONS = ("thickness", "graph_scale", "segment_types")

Options = InputOptions | Mapping[str, Any] | None


def as_options(options: Options) -> InputOptions:
    """The record, from whatever a public function was given."""
    if isinstance(options, InputOptions):
        return options
    known = [field.name for field in dataclasses.fields(InputOptions)]
    for name in (options or {}).keys() - known:
        raise ValueError(f"{name!r} is no image option; {suggestion(name, known)}")
    return InputOptions(**options or {})
