"""One simulation as a task: grow it, save it and measure it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.engine import Parameters, simulate_series
from angioglyph.metrics import Network, read_network, write_network
from angioglyph.metrics.support import whole_file
from angioglyph.workflows.metrics_table import row_of
from angioglyph.workflows.running.folders import PathLike, Record, fingerprint

ANIMATION, PARAMETERS_FILE, FITTED_FILE = "growth.gif", "parameters.toml", "fitted.toml"
MAX_RUNS = 1_000_000

_N_FRAMES = 30
_MOST_NODES_ANIMATED = 200_000  # in all frames together


@dataclass(frozen=True)
class SimulationTask:
    """One replicate of one setting. Calling it gives a row for each saved step, and the files written."""

    stem: str
    parameters: Parameters
    varied: Mapping[str, Any]
    replicate: int
    seed: int
    save_at: Sequence[int]  # rising; the last is the run's end
    start: Network | None
    folder: Path
    threads: int | None
    animated: bool

    def file(self, step: int) -> str:
        """Where the state at a step is saved, within the folder."""
        suffix = f"_step{step:0{len(str(self.save_at[-1]))}}" if len(self.save_at) > 1 else ""
        return f"networks/{self.stem}{suffix}.npz"

    @property
    def files(self) -> list[str]:
        """All that it writes, unless it stops early."""
        return [*map(self.file, self.save_at), *([ANIMATION] if self.animated else [])]

    def __call__(self) -> Record:
        frames = np.linspace(0, self.save_at[-1], _N_FRAMES + 1).astype(int).tolist() if self.animated else []
        states = simulate_series(
            self.parameters,
            save_at=sorted({*self.save_at, *frames}),
            seed=self.seed,
            start=self.start,
            threads=self.threads,
        )
        rows = []
        files: list[str] = []
        for state in states:
            step = state.provenance["step"]
            if step in self.save_at or state is states[-1]:
                # A run that stopped early is saved under the step that it was heading for.
                name = self.file(self.save_at[min(len(files), len(self.save_at) - 1)])
                made = {"source": name, "replicate": self.replicate, "settings": self.varied}
                network = state.replace(provenance={**state.provenance, **made})
                write_network(network, self.folder / name)
                rows.append(row_of(network))
                files.append(name)
        if self.animated:
            self._animate(states)
        return {"rows": rows, "files": [*files, ANIMATION] if self.animated else files}

    def _animate(self, states: list[Network]) -> None:
        from angioglyph.glyphs.support import growth_gif

        stride = 1 + sum(len(state.positions) for state in states) // _MOST_NODES_ANIMATED
        with whole_file(self.folder / ANIMATION) as partial:
            partial.write_bytes(growth_gif(states[::-stride][::-1]))


def check_count(name: str, count: int, n_settings: int = 1, least: int = 1) -> None:
    """Refuse a number of runs that is impossible, or past the limit."""
    if not isinstance(count, Integral) or count < least:
        raise ValueError(f"{name}={count!r} is refused; give a whole number from {least} up")
    if count * n_settings > MAX_RUNS:
        raise ValueError(f"{name}={count} makes {count * n_settings:,} runs; the limit is {MAX_RUNS:,}, so give fewer")


def read_start(start: Network | PathLike | None) -> tuple[Network | None, str | None, list[Path]]:
    """The network to grow from, a fingerprint of it, and the file that it came from."""
    if start is None:
        return None, None, []
    network = start if isinstance(start, Network) else read_network(start)
    key = fingerprint(*(array.tolist() for array in (network.positions, network.edges, network.cut)))
    return network, key, [] if isinstance(start, Network) else [Path(start)]
