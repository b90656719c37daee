"""The engine's time for a whole step beside LAMMPS's for the mechanics alone; its memory; its use of all cores.

    python benchmarks/engine_speed.py [--peer ../shared/peers/lammps_chains.py] [--cells 10000 100000 1000000]

The peer needs `pip install lammps mpich`. Each figure comes from a process of its own and is the best of several
tries, as the peer's is. A step has ten sweeps (`tolerance=0`), noise, the cycle, division and anastomosis; vessels
start with 50 cells, and are timed over 50 steps in which they grow by about a third.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from angioglyph.engine import PRESETS, Parameters, simulate
from angioglyph.engine.kernels.state import N_CELLS
from angioglyph.engine.run import Run

STEPS = 50


def chains(n_cells):
    return Parameters(initial_cells=50, initial_vessels=n_cells // 50, tolerance=0, steps=STEPS)


def peak_bytes():
    """Of this process alone. On Linux, `ru_maxrss` would start from the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def cost_per_cell(n_cells):
    """CPU nanoseconds a step on one thread, and the peak bytes of a whole `simulate`."""
    simulate(steps=1)
    before = peak_bytes()
    n_grown = len(simulate(chains(n_cells), seed=0, threads=1).positions)
    memory, costs = (peak_bytes() - before) / n_grown, []
    for seed in range(max(2, min(15, 1_000_000 // n_cells))):
        run, work, start = Run(chains(n_cells), seed, threads=1), 0, time.process_time()
        for step in range(5, STEPS + 1, 5):
            first = run.cells.tally[N_CELLS]
            run.grow(step)
            work += 5 * (first + run.cells.tally[N_CELLS]) / 2
        costs.append((time.process_time() - start) * 1e9 / work)
    return min(costs), memory


def wall_seconds(parameters, threads):
    """Of the growth alone, without building the start or the result."""
    Run(parameters, 1, threads=threads).grow(1)
    seconds = []
    for _ in range(2):
        run, start = Run(parameters, 1, threads=threads), time.perf_counter()
        run.grow(parameters.steps)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def grown_tissue():
    """With its branch points, tips and walls: its cells, the cost of its last steps, and a whole `simulate`."""
    parameters = PRESETS["tissue"].replace(domain=(1000, 1000, 1000), tolerance=0)
    simulate(steps=1)
    start = time.process_time()
    simulate(parameters, seed=0, threads=1)
    whole, run = time.process_time() - start, Run(parameters, 0, threads=1)
    run.grow(parameters.steps - STEPS)
    first, start = int(run.cells.tally[N_CELLS]), time.process_time()
    run.grow(parameters.steps)
    last = int(run.cells.tally[N_CELLS])
    return last, (time.process_time() - start) * 1e9 / (STEPS * (first + last) / 2), whole


def apart(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def first_step_seconds():
    """CPU time of the first call in a process, with an empty cache and then with a full one."""
    script = (
        "from time import process_time as now; from angioglyph.engine import simulate;"
        "start = now(); simulate(steps=1); print(now() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        return [float(subprocess.check_output([sys.executable, "-c", script], env=environment)) for _ in range(2)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--peer", type=Path, default=Path(__file__).resolve().parents[2] / "shared/peers/lammps_chains.py"
    )
    parser.add_argument("--peer-python", default=sys.executable, help="one that has LAMMPS")
    parser.add_argument("--cells", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    options = parser.parse_args()
    if not options.peer.exists():
        parser.error(f"{options.peer} is missing; give the LAMMPS timing with --peer")
    simulate(steps=1)  # so that compiling counts towards no other process's memory

    print(f"{'Cells':>10} {'Ours, ns':>9} {'LAMMPS, ns':>11} {'Ratio':>6} {'Bytes a cell':>13}")
    for n_cells in options.cells:
        peer = float(subprocess.check_output([options.peer_python, options.peer, str(n_cells)]).split()[-1])
        ours, memory = apart(cost_per_cell, n_cells)
        print(f"{n_cells:10,} {ours:9.0f} {peer:11.0f} {peer / ours:6.1f} {memory:13.0f}", flush=True)

    print(f"\n{'Wall time, s':32} {'1 thread':>9} {f'{os.cpu_count()} threads':>10} {'Ratio':>6}")
    runs = {
        f"{max(options.cells):,} cells, {STEPS} steps": chains(max(options.cells)),
        "gel preset, 600 steps": PRESETS["gel"].replace(steps=600),
    }
    for name, parameters in runs.items():
        one, every = (apart(wall_seconds, parameters, threads) for threads in (1, None))
        print(f"{name:32} {one:9.2f} {every:10.2f} {one / every:6.1f}", flush=True)
    print(
        "\nA grown tissue of 1 mm³: {:,} cells, {:.0f} ns a cell a step; the whole call, {:.1f} s".format(
            *apart(grown_tissue)
        )
    )
    print(f"A default run of 900 steps: {1000 * wall_seconds(Parameters(), 1):.0f} ms")
    print("The first step in a process: {:.1f} s to compile, {:.1f} s from the cache".format(*first_step_seconds()))


if __name__ == "__main__":
    main()
