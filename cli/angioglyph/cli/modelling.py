"""The commands that run the model."""

import re
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from angioglyph import validation, workflows
from angioglyph.cli import terminal
from angioglyph.cli.options import ModelOptions, Output, Overwrite, Reading, Seed, Workers, assignments
from angioglyph.workflows.support import InputOptions

Data = Annotated[
    list[Path], Parameter(help="Images, graphs or saved networks, a subject each; folders of them; or a sample sheet.")
]
GroupName = Annotated[str | None, Parameter(help="Which group of a sample sheet to take.")]
Margin = Annotated[float, Parameter(help="Ratios between 1/(1 + margin) and 1 + margin count as agreement.")]
Depth = Annotated[
    float | None, Parameter(help="For 2D data: the depth in µm of the slab that was projected. By default all of it.")
]


def simulate(
    *,
    output: Output,
    replicates: int = 12,
    vary: tuple[str, ...] | None = None,
    save_at: Annotated[tuple[str, ...] | None, Parameter(consume_multiple=True)] = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
    model: ModelOptions = ModelOptions(),
    workers: Workers = Workers(),
) -> int:
    """Grow networks with the model of Perfahl et al. 2017.

    Example: angioglyph simulate --vary sprouting=1e-4,2e-4,4e-4 --set chemotaxis=0 -o sweep

    Parameters
    ----------
    replicates
        Runs of each setting.
    vary
        NAME=A,B,C sweeps a parameter; repeat it for a grid.
    save_at
        Steps to record besides the last, as in 300,600.
    """
    swept = assignments("--vary", vary or (), "NAME=A,B,C")
    return terminal.run(
        workflows.simulate_ensemble,
        workers,
        output=output,
        replicates=replicates,
        vary={name: values.split(",") for name, values in swept.items()},
        save_at=_steps(",".join(save_at)) if save_at else (),
        seed=seed,
        overwrite=overwrite,
        **model.keywords(),
    )


def validate(
    inputs: Data,
    /,
    *,
    output: Output,
    group: GroupName = None,
    margin: Margin = 0.2,
    replicates: int | None = None,
    depth: Depth = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
    model: ModelOptions = ModelOptions(),
    options: Reading = InputOptions(),
    workers: Workers = Workers(),
) -> int:
    """Test whether the model grows networks like the data.

    Example: angioglyph validate images --config fit/fitted.toml -o validated

    Parameters
    ----------
    replicates
        Simulations to compare with; by default about 400 for graphs and 100 for images.
    """
    return terminal.run(
        validation.validate,
        workers,
        inputs,
        output=output,
        group=group,
        margin=margin,
        replicates=replicates,
        depth=depth,
        options=options,
        seed=seed,
        overwrite=overwrite,
        **model.keywords(),
    )


def calibrate(
    inputs: Data,
    /,
    *,
    output: Output,
    fit: tuple[str, ...] | None = None,
    budget: int | None = None,
    group: GroupName = None,
    reference: str | None = None,
    margin: Margin = 0.2,
    replicates: int | None = None,
    depth: Depth = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
    model: ModelOptions = ModelOptions(),
    options: Reading = InputOptions(),
    workers: Workers = Workers(),
) -> int:
    """Fit the model's parameters to the data, and validate the fit.

    Example: angioglyph calibrate samples.csv --preset tissue -o fit

    Example: angioglyph calibrate networks --fit sprouting=5e-5:8e-4 --fit steps=500:1200 -o fit

    Parameters
    ----------
    fit
        NAME=LOW:HIGH, the range to search for one parameter; repeat it for more. The tissue preset has its own.
    reference
        Of a sheet's groups, the one that the others are divided by; by default the first.
    budget
        Simulations to spend on the fit; by default 600 a parameter for graphs, and 300 for images.
    replicates
        Further simulations to validate the fit with; by default about 400 for graphs and 100 for images.
    """
    # Several ranges after one --fit arrive among the inputs.
    further = [path for path in inputs if re.fullmatch(r"\w+=.*:.*", str(path)) and not path.exists()]
    texts = assignments("--fit", [*(fit or ()), *map(str, further)], "NAME=LOW:HIGH")
    ranges = {name: _range(name, text) for name, text in texts.items()}
    return terminal.run(
        validation.calibrate,
        workers,
        [path for path in inputs if path not in further],
        output=output,
        fit=ranges,
        budget=budget,
        reference=reference,
        group=group,
        margin=margin,
        replicates=replicates,
        depth=depth,
        options=options,
        seed=seed,
        overwrite=overwrite,
        **model.keywords(),
    )


def _steps(text: str) -> list[int]:
    try:
        return [int(step) for step in text.split(",")]
    except ValueError:
        raise ValueError(f"--save-at {text!r} cannot be read; give whole steps, as in 300,600") from None


def _range(name: str, text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise ValueError(f"--fit {name}={text} cannot be read; write it as {name}=LOW:HIGH") from None
    return low, high
