"""The commands for images and graphs."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from angioglyph import validation, workflows
from angioglyph.cli import terminal
from angioglyph.cli.options import Design, Output, Overwrite, Reading, Workers, assignments
from angioglyph.validation.support import Plan
from angioglyph.workflows.support import InputOptions

Inputs = Annotated[list[Path], Parameter(help="Images, graphs or saved networks. A folder stands for its files.")]


def demo(
    *, output: Output = Path("demo"), seed: int = 1, overwrite: Overwrite = False, workers: Workers = Workers()
) -> int:
    """Run a whole study on synthetic images.

    Example: angioglyph demo -o demo

    Parameters
    ----------
    seed
        For the networks and the noise.
    """
    return terminal.run(validation.demo, workers, output=output, seed=seed, overwrite=overwrite)


def measure(inputs: Inputs, /, *, options: Reading = InputOptions(), workers: Workers = Workers()) -> int:
    """Print one CSV row of metrics for each image or graph.

    Example: angioglyph measure images --pixel-size 0.65 --z-step 2 > metrics.csv
    """
    from angioglyph.metrics.support import table_text

    with terminal.progress() as progress:
        results = workflows.measure_files(inputs, options=options, progress=progress, **asdict(workers))
    if len(results.metrics):
        terminal.write_whole(table_text(results.metrics).encode(errors="replace"))
    status = terminal.conclude(results, None)
    if len(results.metrics):
        terminal.say("Results are on standard output", sys.stderr)
    return status


def extract(
    inputs: Inputs,
    /,
    *,
    output: Output,
    overwrite: Overwrite = False,
    options: Reading = InputOptions(),
    workers: Workers = Workers(),
) -> int:
    """Save each image's mask, overlay, network and metrics.

    Example: angioglyph extract images --channel 2 -o extracted
    """
    return terminal.run(workflows.extract_files, workers, inputs, output=output, options=options, overwrite=overwrite)


def compare(
    samples: list[str],
    /,
    *,
    output: Output,
    reference: str | None = None,
    style: Literal["full", "paper"] = "full",
    seed: int = 0,
    overwrite: Overwrite = False,
    design: Design = Plan(),
    options: Reading = InputOptions(),
    workers: Workers = Workers(),
) -> int:
    """Find how groups of images, graphs or simulations differ.

    Example: angioglyph compare samples.csv --reference healthy -o results

    Example: angioglyph compare samples.csv --by day --adjust batch -o results

    Example: angioglyph compare healthy=images/healthy tumour=images/tumour -o results

    Parameters
    ----------
    samples
        A sample sheet with the columns path and group, a table of measurements, or GROUP=FOLDER for each group.
    reference
        The group that the others are divided by; by default the first.
    style
        Of the glyphs; paper leaves out diameter, tortuosity and the interval.
    seed
        For random permutations, when groups are too large for an exact test.
    """
    chosen = _sheet_or_groups(samples)
    return terminal.run(
        validation.compare_files,
        workers,
        chosen,
        output=output,
        reference=reference,
        options=options,
        style=style,
        seed=seed,
        overwrite=overwrite,
        **design.given(),
    )


def train(
    images: Annotated[list[Path], Parameter(help="One or two grey images, or more. A folder stands for its files.")],
    /,
    *,
    output: Output,
    scribbles: Path | None = None,
    steps: int | None = None,
    seed: int = 0,
    overwrite: Overwrite = False,
    options: Reading = InputOptions(),
    workers: Workers = Workers(),
) -> int:
    """Teach the segmenter from corrected masks or scribbles.

    Example: angioglyph train images/a.tif images/b.tif --mask corrected -o taught

    Parameters
    ----------
    scribbles
        In place of --mask: a folder of label images, with 0 for unlabelled, 1 for background and 2 for vessel.
    steps
        Of training; the default takes about two minutes on two cores.
    seed
        For the crops, and for which labels are held back.
    """
    own = {"scribbles": scribbles, "steps": steps, "seed": seed}
    return terminal.run(workflows.train, workers, images, output=output, options=options, overwrite=overwrite, **own)


def flow(
    inputs: Annotated[list[Path], Parameter(help="Graphs, images or simulations; folders of them; or a sample sheet.")],
    /,
    *,
    output: Output,
    oxygen: bool = False,
    boundaries: Path | None = None,
    set: tuple[str, ...] | None = None,
    config: Path | None = None,
    overwrite: Overwrite = False,
    options: Reading = InputOptions(),
    workers: Workers = Workers(),
) -> int:
    """Compute blood flow, wall shear stress and tissue oxygen.

    Example: angioglyph flow network.dat --oxygen --set inflow_po2=50 -o perfused

    Parameters
    ----------
    oxygen
        Compute the tissue's PO2 and hypoxic fraction too.
    boundaries
        A table of nodes with their pressure or flow, or a folder of such tables named like the inputs. By default
        those of a .dat file, or else estimates.
    set
        NAME=VALUE for one setting, such as viscosity=constant or oxygen_demand=0.001; repeat it for more.
    config
        A TOML file of settings.
    """
    from angioglyph.flow.support import load_settings

    settings = load_settings(config, assignments("--set", set or (), "NAME=VALUE"))
    own = {"oxygen": oxygen, "boundaries": boundaries, "settings": settings, "protected": [config] if config else []}
    return terminal.run(
        workflows.flow_files, workers, inputs, output=output, options=options, overwrite=overwrite, **own
    )


def view(folder: Path | None = None, /, *, blind: bool = False) -> None:
    """See, correct, teach and compare in napari.

    Example: angioglyph view results

    Parameters
    ----------
    folder
        A result folder, or a network's file. Without one, the window opens empty.
    blind
        Hide the samples' names and groups.
    """
    from angioglyph.viewer.support import view

    view(folder, blind=blind)


def convert(
    *files: Path,
    thickness: Literal["radius", "diameter"] | None = None,
    graph_scale: float | None = None,
    segment_types: str | None = None,
    overwrite: bool = False,
) -> None:
    """Save a network in another format: .npz, .vtp, .graphml, .csv, or .pvd for a time series.

    Example: angioglyph convert network.dat network.vtp

    Example: angioglyph convert simulated/networks growth.pvd

    Parameters
    ----------
    files
        IN OUT. For a .pvd, IN may be several files or a folder.
    thickness
        What a graph file means by thickness.
    graph_scale
        A graph file's unit in µm, such as 1000 for mm.
    segment_types
        Those of a .dat file that count; by default 3,4,5.
    overwrite
        Replace OUT if it exists.
    """
    from angioglyph.workflows.support import convert_files

    if len(files) < 2:
        raise ValueError("convert needs IN and OUT, as in: angioglyph convert network.dat network.vtp")
    written, warnings = convert_files(
        files[:-1],
        files[-1],
        thickness=thickness,
        graph_scale=graph_scale,
        segment_types=segment_types,
        overwrite=overwrite,
    )
    terminal.warn(warnings)
    terminal.say(f"Results are in {', '.join(map(str, written))}")


def _sheet_or_groups(arguments: list[str]) -> str | dict[str, list[str]]:
    from angioglyph.workflows.support import expanded

    arguments = [name for text in arguments for name in ([text] if "=" in text else expanded(text))]
    if len(arguments) == 1 and ("=" not in arguments[0] or Path(arguments[0]).is_file()):
        return arguments[0]
    groups: dict[str, list[str]] = {}
    for text in arguments:
        group, _, path = text.partition("=")
        if Path(text).is_dir():
            group, path = Path(text).resolve().name, text
            if group in groups:
                raise ValueError(f"two folders are called {group}; name their groups, as GROUP=FOLDER")
        if not (group.strip() and path):
            raise ValueError(
                f"{text!r} names no group; give one sample sheet, or GROUP=FOLDER for each group, "
                'in quotes if it has spaces: "control=wild type"'
            )
        groups.setdefault(group.strip(), []).append(str(Path(path).expanduser()))
    return groups
