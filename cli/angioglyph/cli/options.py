"""The options that several commands share."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from angioglyph.validation.support import Plan
from angioglyph.workflows.support import InputOptions

Output = Annotated[Path, Parameter(name=("--output", "-o"), help="The folder for the results.")]
Overwrite = Annotated[bool, Parameter(help="Replace other results in that folder.")]
Seed = Annotated[int | None, Parameter(help="For the same results again. By default a fresh one, kept in run.json.")]


Design = Annotated[Plan, Parameter(name="*", group=Group("Study design", sort_key=1))]
Reading = Annotated[InputOptions, Parameter(name="*", group=Group("Input options, the common ones first", sort_key=0))]


@Parameter(name="*", group=Group("Model options", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """Which model is run.

    Parameters
    ----------
    preset
        reference (the default), tissue, printed, compression-sprouting or gel.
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

    def keywords(self) -> dict[str, Any]:
        """All of them together, as a workflow takes them."""
        from angioglyph.engine import load_parameters

        steps = [] if self.steps is None else [f"steps={self.steps}"]
        overrides = assignments("--set", [*(self.set or ()), *steps], "NAME=VALUE")
        parameters = load_parameters(preset=self.preset, config=self.config, overrides=overrides)
        return {"parameters": parameters, "start": self.start, "protected": [self.config] if self.config else []}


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
