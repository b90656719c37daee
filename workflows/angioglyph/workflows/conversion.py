"""Save networks in another format."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from angioglyph.metrics import Network, read_network, write_network, write_series
from angioglyph.metrics.support import companions, is_network
from angioglyph.workflows.metrics_table import run_id
from angioglyph.workflows.running.folders import PathLike
from angioglyph.workflows.sheets import find_inputs


def convert_files(
    inputs: Iterable[PathLike],
    output: PathLike,
    *,
    thickness: Literal["radius", "diameter"] | None = None,
    graph_scale: float | None = None,
    segment_types: str | None = None,
    overwrite: bool = False,
) -> tuple[list[Path], list[str]]:
    """Write one network, or a `.pvd` series for each run among several. Gives the files written, and warnings."""
    files, target = find_inputs(inputs), Path(output)
    for file in files:
        if not is_network(file):
            raise ValueError(f"{file}: it is no network; make one from an image with `angioglyph extract`")
    series = target.suffix.lower() == ".pvd"
    if len(files) > 1 and not series:
        raise ValueError(f"{target}: it holds one network, and {len(files)} were given; give one, or name a .pvd")
    networks = [
        read_network(file, thickness=thickness, graph_scale=graph_scale, segment_types=segment_types) for file in files
    ]
    warnings = [
        f"{f}: {text}" for f, n in zip(files, networks, strict=True) for text in n.provenance.get("warnings", ())
    ]
    sources = [part for file in files for part in (file, *companions(file))]
    if not series:
        _refuse_losses([target, *companions(target)], sources, overwrite)
        write_network(networks[0], target)
        return [target, *companions(target)], warnings
    runs = _runs(networks)
    names = [target.with_stem(f"{target.stem}_run{n}") for n in range(1, len(runs) + 1)] if runs[1:] else [target]
    for name, run in zip(names, runs, strict=True):
        frames = [name.with_name(f"{name.stem}_{n:04}.vtp") for n in range(len(run))]
        _refuse_losses([name, *frames], sources, overwrite)
    for name, run in zip(names, runs, strict=True):
        write_series([run[time] for time in sorted(run)], name, times=sorted(run))
    return names, warnings


def _runs(networks: list[Network]) -> list[dict[int, Network]]:
    """Each simulation's states by step. Networks from elsewhere make one series, in the order given."""
    if not all("step" in network.provenance for network in networks):
        return [dict(enumerate(networks))]
    runs: dict[str, dict[int, Network]] = {}
    for network in networks:
        runs.setdefault(run_id(network), {})[network.provenance["step"]] = network
    return list(runs.values())


def _refuse_losses(targets: list[Path], sources: list[Path], overwrite: bool) -> None:
    for target in filter(Path.exists, targets):
        if any(source.exists() and target.samefile(source) for source in sources):
            raise ValueError(f"{target}: writing this would change an input; choose another name")
        if not overwrite:
            raise ValueError(f"{target}: it exists; choose another name, or add --overwrite to replace it")
