"""One simulation, seen through a view and measured, as a task."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from angioglyph.engine import Parameters, simulate
from angioglyph.metrics import Network, write_network
from angioglyph.validation.equivalence.observation_model import ObservationModel
from angioglyph.validation.equivalence.vessel_shape import shape_of
from angioglyph.workflows.support import Record, Task, fingerprint, row_of


@dataclass(frozen=True)
class Trial:
    """Calling it gives a `row` of metrics and the `shares` of `shape_of`."""

    parameters: Parameters
    start: Network | None
    view: ObservationModel
    seed: int
    distances: bool = True
    keep: Path | None = None  # an `.npz` to save the network as; an image's overlay goes beside it

    def task(self, name: str, files: Sequence[str] = ()) -> Task:
        """One more specimen changes the views and the settings tried, so a saved record must match both."""
        return Task(name, self, files, fingerprint(self.parameters.model_dump(), asdict(self.view), self.seed))

    def __call__(self) -> Record:
        grown = simulate(self.view.boxed(self.parameters), seed=self.seed, start=self.start, threads=1)
        network, extraction = self.view.observe(grown, self.seed)
        if self.keep:
            write_network(network, self.keep)
            if extraction:
                from angioglyph.workflows.support import save_overlay

                save_overlay(extraction, self.keep.with_suffix(".png"))
        shape, shares = shape_of(network)
        run: dict[str, Any] = {name: grown.provenance[name] for name in ("step", "seed", "stopped")}
        return {"row": row_of(network, distances=self.distances) | shape | run, "shares": shares}
