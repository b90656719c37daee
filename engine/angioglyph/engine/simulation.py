"""Grow a network."""

import secrets
from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from angioglyph.engine.config import PRESETS
from angioglyph.engine.parameters import Parameters
from angioglyph.engine.run import Run
from angioglyph.metrics import Network

Seed = int | np.random.Generator | None


def simulate(
    parameters: Parameters | None = None,
    *,
    steps: int | None = None,
    seed: Seed = None,
    start: Network | None = None,
    threads: int | None = None,
) -> Network:
    """Grow one network.

    Parameters
    ----------
    parameters : Parameters, optional
        By default the `reference` preset.
    steps : int, optional
        By default `parameters.steps`.
    seed : int or numpy.random.Generator, optional
        From 0 to 2**64 - 1. By default a fresh one, which the provenance records.
    start : Network, optional
        Grow from this, in µm, instead of from straight vessels. Its vessels are divided into cells, and each end
        that the field did not cut becomes a tip.
    threads : int, optional
        Used from 20,000 cells and gel spheres up; by default all cores. The result does not depend on it.

    Returns
    -------
    Network
        One node per cell, in order of birth. If growth reached `max_cells`, this is the last whole step:
        `provenance["stopped"]` is then true, and `provenance["step"]` says which.

    Examples
    --------
    >>> simulate(Parameters(sprouting=4e-4), steps=0, seed=1)
    <Network: 6 nodes, 4 edges, 3D, um>
    """
    return _finished(_checked(parameters), steps, seed, start, threads).network()


def simulate_series(
    parameters: Parameters | None = None,
    *,
    save_at: Sequence[int],
    seed: Seed = None,
    start: Network | None = None,
    threads: int | None = None,
) -> list[Network]:
    """Grow one network, and give its state at each of the rising steps in `save_at`.

    Each state is what `simulate` gives for that many steps; the other options are the same. If growth reaches
    `max_cells`, the list ends with the last whole step.

    Parameters
    ----------
    parameters, seed, start, threads
        As for `simulate`.
    save_at : sequence of int
        The steps to keep.

    Returns
    -------
    list of Network
        In µm, one for each of those steps that was reached.

    Examples
    --------
    >>> [network.provenance["step"] for network in simulate_series(save_at=[5, 10], seed=1)]
    [5, 10]
    """
    parameters = _checked(parameters)
    steps = [parameters.replace(steps=step).steps for step in save_at]
    if not steps or steps != sorted(steps):
        raise ValueError(f"save_at={steps} cannot be followed; give one or more steps, in rising order")
    run = _begun(parameters.replace(steps=steps[-1]), seed, start, threads)
    states: list[Network] = []
    for step in steps:
        run.grow(step)
        if run.stopped:
            return [state for state in states if state.provenance["step"] < run.step] + [run.network()]
        states.append(run.network())
    return states


def simulate_gel(
    parameters: Parameters | None = None,
    *,
    steps: int | None = None,
    seed: Seed = None,
    start: Network | None = None,
    threads: int | None = None,
) -> tuple[Network, NDArray[np.float64]]:
    """Grow one network as `simulate` does, by default with the `gel` preset, and give the gel too.

    Parameters
    ----------
    parameters, steps, seed, start, threads
        As for `simulate`.

    Returns
    -------
    network : Network
    spheres : (n_spheres, 3) array
        The centres of the gel's spheres in µm, in the same order at every step.

    Examples
    --------
    >>> network, spheres = simulate_gel(Parameters(gel_spheres=500), steps=10, seed=1)  # doctest: +SKIP
    """
    run = _finished(_checked(parameters or PRESETS["gel"]), steps, seed, start, threads)
    return run.network(), np.empty((0, 3)) if run.gel is None else run.gel.positions.T.copy()


def _finished(parameters: Parameters, steps: int | None, seed: Seed, start: Network | None, threads: int | None) -> Run:
    run = _begun(parameters if steps is None else parameters.replace(steps=steps), seed, start, threads)
    run.grow(run.parameters.steps)
    return run


def _begun(parameters: Parameters, seed: Seed, start: Network | None, threads: int | None) -> Run:
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    elif seed is None:
        seed = secrets.randbits(53)  # which survives a reader that holds JSON numbers as floats
    elif not isinstance(seed, Integral) or not 0 <= seed < 2**64:
        raise ValueError(f"seed={seed!r} is refused; give a whole number from 0 to 2**64 - 1")
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise ValueError(f"threads={threads!r} is refused; give 1 or more, or None for all cores")
    return Run(parameters, int(seed), start, threads)


def _checked(parameters: object) -> Parameters:
    if parameters is not None and not isinstance(parameters, Parameters):
        kind = type(parameters).__name__
        raise TypeError(
            f"the model takes Parameters, not a {kind}; give Parameters(sprouting=4e-4), or PRESETS['tissue']"
        )
    return parameters or PRESETS["reference"]
