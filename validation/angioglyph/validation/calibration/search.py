"""Spend a budget of simulations on finding the settings that fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import qmc

from angioglyph.engine import Parameters
from angioglyph.metrics import Network
from angioglyph.validation.calibration.distance import Distance
from angioglyph.validation.calibration.emulator import Emulator, Floats
from angioglyph.validation.calibration.posterior import estimates, quantiles, sample_posterior
from angioglyph.validation.calibration.priors import Prior, setting_at
from angioglyph.validation.calibration.summaries import of_study, summarised
from angioglyph.validation.calibration.tissue import default_budget, expected_cells
from angioglyph.validation.equivalence.specimens import Specimens
from angioglyph.validation.equivalence.trials import Trial
from angioglyph.workflows.support import Record, ResultFolder, Runner, child_seed

LEAST_BUDGET = 20
"""For each fitted parameter."""

_WAVES = (0.35, 0.65, 1.0)  # the share of the budget spent by the end of each
_GRAPH_BUDGET, _IMAGE_BUDGET = 600, 300
_LEAST_CELL_LIMIT, _ROOM_TO_GROW, _ROOM_IN_A_TISSUE = 30_000, 10, 6
_MOST_IN_A_BOX = 3  # parameters; more lie along ridges, which fill little of their box and miss their own medians
_CANDIDATES = 3, 8  # for each simulation of the second and the third wave


@dataclass(frozen=True, eq=False)
class Fit:
    """`places` and `weights` are the posterior in the unit cube; `parameters` is the setting at `place`."""

    priors: Sequence[Prior]
    places: Floats
    weights: Floats
    estimates: pd.DataFrame
    parameters: Parameters
    matched: list[str]
    budget: int
    reachable: bool
    stopped_share: float  # of the simulations nearest the estimates
    place: Floats
    emulator: Emulator
    subjects: pd.DataFrame  # the data's summaries

    def draws(self) -> pd.DataFrame:
        """The posterior in the parameters' own units, with a `weight` column."""
        values = {prior.name: prior.at(column) for prior, column in zip(self.priors, self.places.T, strict=True)}
        return pd.DataFrame(values).assign(weight=self.weights)


def search(
    specimens: Specimens,
    parameters: Parameters,
    start: Network | None,
    priors: Sequence[Prior],
    budget: int | None,
    runner: Runner,
    folder: ResultFolder,
) -> Fit:
    """The first wave covers the priors, and each later one what the data have not yet ruled out."""
    as_tissue = bool(parameters.fragment_density)
    usual = len(priors) * (_IMAGE_BUDGET if specimens.images else _GRAPH_BUDGET)
    budget = budget or (default_budget(specimens, parameters) if as_tissue else usual)
    data, seed = specimens.table, folder.seed
    summarise = partial(
        summarised, data=data, like_fields=specimens.like_fields, fitted=[p.name for p in priors], as_tissue=as_tissue
    )
    subjects = summarise(data).groupby(data["subject"]).mean()
    observed, limited = of_study(subjects.to_numpy()), _with_cell_limit(parameters, specimens)
    sequence, rng = qmc.Halton(len(priors), seed=seed), np.random.default_rng(seed)
    propose: Callable[[int], Floats] = sequence.random
    places, samples = np.empty((0, len(priors))), specimens.turns(budget)
    rows: list[Record] = []
    for wave, share in enumerate(_WAVES, 1):
        places = np.vstack([places, propose(round(share * budget) - len(rows))])
        tasks = []
        for number in range(len(rows), len(places)):
            setting, view = setting_at(limited, priors, places[number]), specimens.views[samples[number]]
            trial = Trial(setting, start, view, child_seed(seed, "calibrate", number), distances=as_tissue)
            tasks.append(trial.task(f"calibration {number + 1}"))
        rows += [record["row"] for record in runner.run(f"Searching, wave {wave} of {len(_WAVES)}", tasks, folder)]
        emulator = Emulator(places, summarise(pd.DataFrame(rows)).to_numpy(), len(subjects))
        distance = Distance.fitted(emulator, observed, rng)
        propose = partial(next_places, sequence, emulator, distance, _CANDIDATES[wave > 1])
    draws, weights = sample_posterior(emulator, distance, seed, partial(runner.tell, "Sampling the posterior"))
    medians = quantiles(draws, weights)[0]
    place = medians if len(priors) <= _MOST_IN_A_BOX else distance.best_near(emulator, medians)
    nearest = np.argsort(np.linalg.norm(places - place, axis=1))[: budget // 5]
    return Fit(
        priors=priors,
        places=draws,
        weights=weights,
        estimates=estimates(priors, draws, weights).assign(
            fitted=[p.at(x) for p, x in zip(priors, place, strict=True)]
        ),
        parameters=specimens.views[0].boxed(setting_at(parameters, priors, place)),
        matched=list(subjects),
        budget=budget,
        reachable=distance.reachable,
        stopped_share=float(np.mean([rows[number]["stopped"] for number in nearest])),
        place=place,
        emulator=emulator,
        subjects=subjects,
    )


def next_places(sequence: qmc.Halton, emulator: Emulator, distance: Distance, n_candidates: int, count: int) -> Floats:
    """The next wave's places."""
    if emulator.places.shape[1] <= _MOST_IN_A_BOX:
        low, high = distance.plausible_box()
        return np.asarray(low + (high - low) * sequence.random(count))
    candidates: Floats = sequence.random(n_candidates * count)
    return candidates[np.sort(np.argsort([distance(emulator.around(place).trend) for place in candidates])[:count])]


def _with_cell_limit(parameters: Parameters, specimens: Specimens) -> Parameters:
    """A corner of the priors where growth runs away must not use up the time."""
    if parameters.fragment_density:
        limit = max(_LEAST_CELL_LIMIT / 3, _ROOM_IN_A_TISSUE * expected_cells(specimens, parameters).max())
    else:
        cells = specimens.table["total_length"].max() / (2 * parameters.cell_radius)
        limit = max(
            _LEAST_CELL_LIMIT, _ROOM_TO_GROW * max(cells, parameters.initial_vessels * parameters.initial_cells)
        )
    return parameters if parameters.max_cells else parameters.replace(max_cells=int(limit))
