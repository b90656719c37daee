"""Flow and oxygen against the Secomb laboratory's programs, and their times beside a plain SciPy solve.

python benchmarks/flow_accuracy.py
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg
from scipy.stats import spearmanr

from angioglyph.flow import FlowSettings, solve_flow, solve_oxygen
from angioglyph.flow.pressures import incidence
from angioglyph.metrics import read_network

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from circuits import krogh_cylinder, lattice

DATA = Path(__file__).parents[2] / "shared/data"
LAWS = {
    "constant": {"viscosity": "constant", "phase_separation": False},
    "invivo": {"phase_separation": False},
    "phase": {},
}
TUMOUR = {"flows": "file", "krogh_coefficient": 4.2e-10}
TISSUES = {
    "rat_brain_50": {"flows": "file", "oxygen_demand": 0.0025, "half_demand_po2": 10.5},
    "fadu_582": TUMOUR | {"flow_scale": 0.1736337},
    "r3230ac_1998_104": TUMOUR | {"flow_scale": 4 / 3},
}


def graph(name):
    return read_network(DATA / f"graphs/{name}.dat")


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def plain_solve(network):
    """The same linear problem, by conjugate gradients with a diagonal preconditioner, to a looser tolerance."""
    drops, fixed = incidence(network.edges, len(network.positions)), network.node_data["boundary_pressure"]
    matrix, free = (drops.T @ diags_array(network.radii**4 / network.edge_lengths) @ drops).tocsr(), np.isnan(fixed)
    inner = matrix[free][:, free]
    return cg(inner, -(matrix @ np.nan_to_num(fixed))[free], rtol=1e-10, M=diags_array(1 / inner.diagonal()))


def main():
    for name in ("rat_brain_50", "fadu_582", "rat_mesentery_546"):
        wanted = pd.read_csv(DATA / f"flow/netflow_{name}.csv")
        for law, values in LAWS.items():
            errors = np.abs(solve_flow(graph(name), FlowSettings(**values)).flow / wanted[f"{law}_flow"] - 1)
            print(f"{name}, {law}: {(errors < 0.01).mean():.1%} within 1%; the worst is off by {errors.max():.2%}")
    measured, mesentery = pd.read_csv(DATA / "flow/mesentery_measured.csv"), graph("rat_mesentery_546")
    bare = mesentery.replace(node_data={})
    for name, values in {
        "given": solve_flow(mesentery).speed,
        "estimated": solve_flow(bare).speed,
        "diameter": bare.radii,
    }.items():
        rank = spearmanr(values[measured["first_segment"] - 1], measured["measured_speed_mm_s"].abs())[0]
        print(f"rank correlation with measured speeds, {name}: {rank:.3f}")
    print(
        "Krogh", solve_oxygen(solve_flow(krogh_cylinder(), FlowSettings(flow_scale=1e4, half_demand_po2=0))).summary()
    )
    for name, values in TISSUES.items():
        for resists in (False, True):
            found, seconds = timed(
                solve_oxygen, solve_flow(graph(name), FlowSettings(intravascular_resistance=resists, **values))
            )
            print(f"{name}, resistance {resists}: {found.summary()}, {seconds:.1f} s")
    print(f"cortex: {timed(solve_flow, graph('mouse_cortex_gagnon2015_4908'))[1]:.2f} s")
    large = lattice(70)
    (found, ours), plain = timed(solve_flow, large, FlowSettings(viscosity="constant")), timed(plain_solve, large)[1]
    print(f"{len(large.edges):,} edges: {ours:.1f} s, {ours / plain:.1f} times SciPy's; converged: {found.converged}")


if __name__ == "__main__":
    main()
