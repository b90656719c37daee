"""The options for reading a command's inputs."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from angioglyph.imaging.support import ImageOptions
from angioglyph.workflows.messages import suggestion


@dataclass(frozen=True, kw_only=True)
class InputOptions(ImageOptions):
    """How images and graphs are read.

    Parameters
    ----------
    slices
        Take each folder as one stack of slices.
    thickness
        What a graph file means by thickness.
    """

    slices: bool = False
    thickness: Literal["radius", "diameter"] | None = None


Options = InputOptions | Mapping[str, Any] | None


def as_options(options: Options) -> InputOptions:
    """The record, from whatever a public function was given."""
    if isinstance(options, InputOptions):
        return options
    known = [field.name for field in dataclasses.fields(InputOptions)]
    for name in (options or {}).keys() - known:
        raise ValueError(f"{name!r} is no image option; {suggestion(name, known)}")
    return InputOptions(**options or {})
