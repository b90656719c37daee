"""The paper's results figures, drawn from our runs and numbered as there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from angioglyph.engine import simulate_series
from angioglyph.glyphs import plot_glyphs, save_figure
from angioglyph.glyphs.support import plot_cells, plot_galleries, plot_gel_sections, plot_networks, plot_sweep
from angioglyph.metrics import Network, read_network
from angioglyph.validation.reproduction import settings
from angioglyph.validation.reproduction.evidence import runs_of
from angioglyph.validation.reproduction.settings import BASE, DEFAULTS, END, GEL, SWEEPS, SYMBOLS, UNBENT, name_of
from angioglyph.workflows.support import Record, Runner, Task

_GROWTH_STEPS, _TREND_STEPS, _DIVISION_STEPS = (400, 600, 800, 1000), (300, 600, 900), (0, 10, 30, 100)
_CLOSE_UP = 300.0  # µm


@dataclass(frozen=True)
class Figures:
    """All that is drawn. `table` has a further column, `lengths`, with those of each row's vessels."""

    table: pd.DataFrame
    sections: Sequence[Sequence[Sequence[float]]]
    folder: Path

    def save_all(self, runner: Runner) -> None:
        """Write `FIGURE_FILES`."""
        runner.run("Drawing", [Task(plate.file, partial(self._save, plate.file)) for plate in PLATES])

    def _save(self, file: str) -> Record:
        plate = next(plate for plate in PLATES if plate.file == file)
        save_figure(plate.draw(self), self.folder / file, dpi=170)
        return {}

    def growth(self) -> Figure:
        return plot_networks({f"Step {step}": self._network(DEFAULTS, 1, step) for step in _GROWTH_STEPS})

    def growth_glyphs(self) -> Figure:
        return plot_glyphs(self._by_step(_GROWTH_STEPS), reference="Step 800", style="paper")

    def growth_trends(self) -> Figure:
        return plot_sweep(self._by_step(_TREND_STEPS), across="step")

    def gallery(self, parameter: str) -> Figure:
        runs = self._by_value(parameter, SWEEPS[parameter]).groupby("group", sort=False)
        return plot_galleries(
            {
                label: [read_network(self.folder / source) for source in group["source"][: settings.N_DRAWN]]
                for label, group in runs
            }
        )

    def glyphs(self, parameter: str) -> Figure:
        runs = self._by_value(parameter, SWEEPS[parameter])
        return plot_glyphs(runs, reference=runs["group"].unique()[1], style="paper")

    def trends(self, parameter: str) -> Figure:
        values = settings.SPROUTING_TRENDS if parameter == "sprouting" else SWEEPS[parameter]
        return plot_sweep(self._by_value(parameter, values), across=parameter)

    def division(self) -> Figure:
        """A straight vessel with no tips, noise or growth, just after a daughter has landed beside its middle."""
        positions = [[-20, 0], [-10, 0], [0, 0], [2, 4], [10, 0], [20, 0]]
        start = Network(positions, [[k, k + 1] for k in range(5)], cut=True)
        panels = {}
        for stiffness in (0, BASE.angular_stiffness):
            still = BASE.replace(noise=0, cycle_rate=0, tolerance=0, angular_stiffness=stiffness)
            for state in simulate_series(still, save_at=_DIVISION_STEPS, seed=0, start=start):
                panels[f"ωa = {stiffness:g}, step {state.provenance['step']}"] = state
        return plot_cells(panels, daughter=3, columns=len(_DIVISION_STEPS))

    def buckling(self) -> Figure:
        named = {"No angular force": UNBENT, "Angular force": DEFAULTS, "Gel, no angular force": GEL}
        panels = {label: self._network(setting, 1) for label, setting in named.items()}
        return plot_networks(panels, sides=(None, _CLOSE_UP))

    def tearing(self) -> Figure:
        panels = {
            f"{SYMBOLS[parameter]} = {value:g}, run {k}": self._network(name_of(parameter, value), k)
            for parameter, value in settings.TEARING.items()
            for k in (1, 2)
        }
        return plot_networks({"Defaults": self._network(DEFAULTS, 1), **panels}, sides=[_CLOSE_UP])

    def gel(self) -> Figure:
        steps = zip(settings.GEL_TIMES, self.sections, strict=True)
        panels = {f"Step {step}": (self._network(GEL, 1, step), np.array(section)) for step, section in steps}
        return plot_gel_sections(panels, radius=BASE.cell_radius)

    def _network(self, setting: str, replicate: int, step: int = END) -> Network:
        return read_network(self.folder / settings.network_file(setting, replicate, step))

    def _by_step(self, steps: Sequence[int]) -> pd.DataFrame:
        return pd.concat(runs_of(self.table, DEFAULTS, step).assign(group=f"Step {step}") for step in steps)

    def _by_value(self, parameter: str, values: Sequence[float]) -> pd.DataFrame:
        return pd.concat(
            runs_of(self.table, name_of(parameter, x)).assign(group=f"{SYMBOLS[parameter]} = {x:g}", **{parameter: x})
            for x in values
        )


@dataclass(frozen=True)
class Plate:
    """One figure: the report's section that shows it, its file, its caption, and how it is drawn."""

    section: str
    file: str
    caption: str
    draw: Callable[[Figures], Figure]


_TRENDS = "Vessel lengths, with all longer ones in the last bar, and the mean ± SD of four metrics"


def _sweep_plates(section: str, parameter: str, gallery: str, glyphs: str, trends: str) -> list[Plate]:
    kinds = (
        (gallery, "png", "Networks from different seeds, at one scale.", Figures.gallery),
        (glyphs, "svg", "Glyphs of the mean network.", Figures.glyphs),
        (trends, "svg", f"{_TRENDS}.", Figures.trends),
    )
    return [
        _plate(section, label, parameter, kind, text, partial(draw, parameter=parameter))
        for label, kind, text, draw in kinds
        if label
    ]


def _plate(section: str, label: str, name: str, kind: str, text: str, draw: Callable[[Figures], Figure]) -> Plate:
    prefix = f"figure_{label.replace('.', '')}_" if label else ""
    return Plate(section, f"figures/{prefix}{name}.{kind}", f"Figure {label}. {text}" if label else text, draw)


PLATES = (
    _plate("Growth", "6A", "growth", "png", "One network as it grows, seen along z.", Figures.growth),
    _plate("Growth", "6B", "growth", "svg", "Glyphs of the mean network.", Figures.growth_glyphs),
    _plate("Growth", "S.2", "growth", "svg", f"{_TRENDS}.", Figures.growth_trends),
    *_sweep_plates("Chemotaxis", "chemotaxis", "7A", "9A", "10"),
    *_sweep_plates("Mechanosensitivity", "mechanosensitivity", "7B", "9B", "11"),
    *_sweep_plates("Noise", "noise", "8A", "S.3A", ""),
    *_sweep_plates("Sprouting", "sprouting", "8B", "S.3B", "S.7"),
    _plate("Buckling", "S.4", "division", "svg", "A vessel takes in a daughter, drawn in blue.", Figures.division),
    _plate("Buckling", "S.5", "buckling", "png", "Whole networks, and their middles close up.", Figures.buckling),
    *_sweep_plates("Buckling", "angular_stiffness", "", "", "S.6"),
    _plate("Tear-off", "", "tear_off", "png", "Around the start: without tips, only clumps are left.", Figures.tearing),
    _plate(
        "Gel",
        "12",
        "gel",
        "png",
        "The ball of gel cut at z = 0. Cells in the cut are dark, and the rest of the network is pale.",
        Figures.gel,
    ),
)
FIGURE_FILES = tuple(plate.file for plate in PLATES)
