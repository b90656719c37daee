"""The options that several commands share."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

if TYPE_CHECKING:
    from angioglyph.engine import Parameters

Output = Annotated[Path, Parameter(name=("--output", "-o"), help="The folder for the results.")]
Overwrite = Annotated[bool, Parameter(help="Replace other results in that folder.")]
Seed = Annotated[int | None, Parameter(help="For the same results again. By default a fresh one, kept in run.json.")]


@Parameter(name="*", group=Group("Input options", sort_key=1))
@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """How images and graphs are read.

    Parameters
    ----------
    pixel_size
        In µm, in place of the file's own.
    z_step
        In µm, between the slices of a stack.
    channel
        A name, or a number from 1.
    time
        Which time point, from 1.
    scene
        Which image of a file that holds several: a name, or a number from 1.
    slices
        Take each folder as one stack of slices.
    roi
        Measure only this region: a mask, a label image as FILE:LABEL, an ImageJ .roi, or RoiSet.zip:NAME.
    hollow
        Fill the lumens of vessels whose walls alone are stained.
    mask
        A corrected mask to use in place of segmentation, or a folder of them named like the images.
    kind
        Whether the images are ready masks. This and the next six are found from each image unless given.
    polarity
        Whether vessels are brighter or darker than their background.
    background
        One grey level for the whole background.
    noise
        The background's standard deviation, in grey levels.
    threshold
        How far a vessel must stand out from the background, in grey levels.
    min_diameter
        The thinnest vessel to keep, in µm.
    max_diameter
        The widest vessel to look for, in µm.
    thickness
        What a graph file means by thickness.
    """

    pixel_size: float | None = None
    z_step: float | None = None
    channel: int | str | None = None
    time: int | None = None
    scene: int | str | None = None
    slices: bool = False
    roi: str | None = None
    hollow: bool = False
    mask: Path | None = None
    kind: Literal["mask", "grey"] | None = None
    polarity: Literal["bright", "dark"] | None = None
    background: float | None = None
    noise: float | None = None
    threshold: float | None = None
    min_diameter: float | None = None
    max_diameter: float | None = None
    thickness: Literal["radius", "diameter"] | None = None

    def given(self) -> dict[str, Any]:
        """Those that the user set."""
        return {name: value for name, value in asdict(self).items() if value is not None and value is not False}


@Parameter(name="*", group=Group("Model options", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """Which model is run.

    Parameters
    ----------
    preset
        reference (the default), printed, compression-sprouting or gel.
    config
        A TOML file of parameters.
    set
        NAME=VALUE for one parameter; repeat it for more. It wins over the config, and that over the preset.
    steps
        The growth time; 900 steps by default.
    start
        A network to grow from, in place of two straight vessels.
    """

    preset: str | None = None
    config: Path | None = None
    set: tuple[str, ...] | None = None
    steps: int | None = None
    start: Path | None = None

    def parameters(self, output: Path) -> "Parameters":
        """All of them together, for a run into this folder."""
        from angioglyph.engine import load_parameters
        from angioglyph.validation.growth import spare_config

        if self.config:
            spare_config(self.config, output)
        steps = [] if self.steps is None else [f"steps={self.steps}"]
        overrides = assignments("--set", [*(self.set or ()), *steps], "NAME=VALUE")
        return load_parameters(preset=self.preset, config=self.config, overrides=overrides)


@Parameter(name="*", group=Group("Where to run", sort_key=3))
@dataclass(frozen=True, kw_only=True)
class Workers:
    """Where tasks run.

    Parameters
    ----------
    jobs
        Processes to use; all cores by default.
    scheduler
        The address of a Dask scheduler to run on instead.
    """

    jobs: int | None = None
    scheduler: str | None = None


def assignments(option: str, texts: Iterable[str], form: str) -> dict[str, str]:
    """Arguments like NAME=VALUE, by name."""
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise ValueError(f"{option} {text!r} cannot be read; write it as {form}")
        if name in values:
            raise ValueError(f"{option} gives {name} twice; give it once")
        values[name] = value
    return values
