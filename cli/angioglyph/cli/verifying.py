"""The commands that hold the model against its paper and against its stored statistics."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from angioglyph import validation
from angioglyph.cli import terminal
from angioglyph.cli.options import Output, Overwrite, Seed, Workers


def reproduce(
    *,
    output: Output,
    replicates: int = 70,
    seed: Seed = None,
    overwrite: Overwrite = False,
    workers: Workers = Workers(),
) -> int:
    """Rerun the study of Perfahl et al. 2017, and judge its claims.

    Example: angioglyph reproduce --seed 1 -o paper

    Parameters
    ----------
    replicates
        Runs of each setting.
    """
    return terminal.run(
        validation.reproduce, workers, output=output, replicates=replicates, seed=seed, overwrite=overwrite
    )


def check(
    *,
    output: Annotated[Path | None, Parameter(name=("--output", "-o"), help="A folder for a report.")] = None,
    replicates: int = 80,
    seed: Seed = None,
    overwrite: Overwrite = False,
    workers: Workers = Workers(),
) -> int:
    """Check this installation's engine against stored statistics.

    Example: angioglyph check --replicates 80

    Parameters
    ----------
    replicates
        Runs of each of four settings.
    """
    return terminal.run(
        validation.check_engine, workers, output=output, replicates=replicates, seed=seed, overwrite=overwrite
    )
