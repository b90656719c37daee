"""Whether a comparison of two groups' fits names the parameter that was changed, and no other.

python benchmarks/mechanism_recovery.py [--trials 20] [--subjects 6 16] [--budget 1000] [--cache DIR]

`calibrate` would search anew for every group of every trial, which would take days. Here all trials share one set
of simulations, chosen in waves as `calibrate` chooses them, and each simulation is seen as a graph and as a stack.
No posterior is sampled, so only the comparison's own rule calls a parameter unconstrained.
The subjects are fresh in each trial, and every parameter varies between them by 10%.
"""

import argparse
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed
from scipy.stats import qmc

from angioglyph.engine import PRESETS, simulate
from angioglyph.metrics import measure
from angioglyph.validation.calibration.distance import Distance
from angioglyph.validation.calibration.emulator import Emulator
from angioglyph.validation.calibration.mechanisms import GroupEstimates, parameter_ratios
from angioglyph.validation.calibration.priors import Prior, setting_at
from angioglyph.validation.calibration.search import next_places
from angioglyph.validation.calibration.summaries import of_study, summarised
from angioglyph.validation.equivalence.observation_model import ObservationModel
from angioglyph.validation.equivalence.vessel_shape import shape_of

SIDES, N_SUBJECTS = (220.0, 220.0, 120.0), 6
VIEWS = {
    "graphs": ObservationModel(3, SIDES),
    "stacks": ObservationModel(3, SIDES, kind="grey", pixel_size=2.0, z_step=2.0, noise=0.1),
}
MODEL = VIEWS["graphs"].boxed(PRESETS["tissue"].replace(max_cells=12_000))
CONTROL = {
    "fragment_density": 700,
    "sprouting": 1.4e-4,
    "steps": 800,
    "noise": 0.5,
    "radius_spread": 0.25,
    "vessel_radius": 3.5,
}
PLANTED = {"sprouting": 2.5, "noise": 2.0, "vessel_radius": 1.4, "fragment_density": 3.0}
# The default ranges for such data.
RANGES = [(130, 3100), (4e-5, 8e-4), (350, 1400), (0.15, 1.5), (0.05, 1.5), (1.8, 5.6)]
PRIORS = [Prior(name, *ends) for name, ends in zip(CONTROL, RANGES, strict=True)]


def seen(setting, seed):
    grown = simulate(setting, seed=seed, threads=1)
    networks = {kind: view.observe(grown, seed)[0] for kind, view in VIEWS.items()}
    return {kind: measure(network) | shape_of(network)[0] for kind, network in networks.items()}


def summaries(rows, kind):
    table = pd.DataFrame([row[kind] for row in rows])
    return summarised(table, pilot_table[kind], True, list(CONTROL), as_tissue=True)


def subjects(changed, stream, count=N_SUBJECTS):
    rng, settings = np.random.default_rng(stream), []
    for _ in range(count):
        own = {
            name: x * rng.lognormal(0, 0.1) * (PLANTED[name] if name == changed else 1) for name, x in CONTROL.items()
        }
        settings.append((MODEL.replace(**own | {"steps": round(own["steps"])}), int(rng.integers(2**62))))
    return run(delayed(cached)(*setting) for setting in settings)


def estimated(own, emulator, distance, trends):
    distance = replace(distance, observed=of_study(own.to_numpy()))
    nearest = np.argsort([distance(trend) for trend in trends])[:20]
    return GroupEstimates.of(own, emulator, distance.best_near(emulator, places[nearest].mean(axis=0)), PRIORS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--subjects", type=int, nargs="+", default=[6, 16])
    parser.add_argument("--budget", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cache")
    given = parser.parse_args()
    cached, run, cases = Memory(given.cache, verbose=0).cache(seen), Parallel(-1), [None, *PLANTED]
    pilots = [subjects(case, [99, number]) for number, case in enumerate(cases)]
    pilot_table = {kind: pd.DataFrame([row[kind] for row in pilots[0]]) for kind in VIEWS}
    sequence = qmc.Halton(len(PRIORS), seed=0)
    places, rows = sequence.random(round(0.35 * given.budget)), []
    for pilot in [*pilots, None]:
        settings = [(setting_at(MODEL, PRIORS, places[n]), n) for n in range(len(rows), len(places))]
        rows += run(delayed(cached)(*setting) for setting in settings)
        emulators = {kind: Emulator(places, summaries(rows, kind).to_numpy(), N_SUBJECTS) for kind in VIEWS}
        if pilot:
            observed = of_study(summaries(pilot, "graphs").to_numpy())
            distance = Distance.fitted(emulators["graphs"], observed, np.random.default_rng(0))
            places = np.vstack(
                [places, next_places(sequence, emulators["graphs"], distance, 8, round(0.13 * given.budget))]
            )
    results, rng = [], np.random.default_rng(0)
    centres = {kind: of_study(summaries(pilots[0], kind).to_numpy()) for kind in VIEWS}
    fits = {kind: (emulators[kind], Distance.fitted(emulators[kind], centres[kind], rng)) for kind in VIEWS}
    fits = {kind: (*fit, [fit[0].around(place).trend for place in places]) for kind, fit in fits.items()}
    for trial in range(given.trials):
        control, *others = (
            subjects(case, [given.seed, trial, n], max(given.subjects)) for n, case in enumerate([None, *cases])
        )
        for kind, size in itertools.product(VIEWS, given.subjects):
            base = estimated(summaries(control[:size], kind), *fits[kind])
            for case, own in zip(cases, others, strict=True):
                group = estimated(summaries(own[:size], kind).rename(index=lambda n: f"other {n}"), *fits[kind])
                ratios = parameter_ratios({"control": base, "other": group}, PRIORS).set_index("parameter")
                named = set(ratios.index[ratios["status"] == "differs"])
                row = {"data": kind, "subjects": size, "changed": case or "nothing"}
                row |= {"named": case in named, "others": bool(named - {case})}
                if case:
                    found = ratios.loc[case]
                    row |= {status: int(found["status"] == status) for status in ("would_suffice", "unconstrained")}
                    row |= {"covered": int(found["low"] <= PLANTED[case] <= found["high"]), "ratio": found["ratio"]}
                results.append(row)
        print(f"trial {trial + 1}", end="\r", flush=True)
    totals = dict.fromkeys(("named", "others", "would_suffice", "unconstrained", "covered"), "sum")
    table = pd.DataFrame(results).groupby(["data", "subjects", "changed"], sort=False)
    print(table.agg(totals | {"ratio": "median"}).to_string())
