"""Draw two small networks for each metric, with the values that angioglyph gives them.

python docs/scripts/metric_pictures.py
"""

import io
from pathlib import Path

import numpy as np
import PIL.Image
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from angioglyph.flow import FlowSettings, solve_flow, solve_oxygen
from angioglyph.imaging import extract, voxelise
from angioglyph.metrics import Field, Network, measure
from angioglyph.metrics.catalogue import METRICS, OF_FLOW
from angioglyph.metrics.definitions import DEFINITIONS

FOLDER, SIDE = Path(__file__).parents[1] / "figures/metrics", 300
BOX = Field((0, 0), (SIDE, SIDE))


def mesh(
    n=4,
    radius=3.0,
    wave=0.0,
    uneven=0.0,
    keep=1.0,
    size=(260, 260),
    centre=(150, 150),
    skew=0.0,
    turn=0.0,
    gap=1.0,
    rows_only=False,
):
    """An n × n grid. `uneven` varies the radii, `gap` bunches the rows, and `keep` is the share of vessels kept."""
    rng, (ny, nx) = np.random.default_rng(3), np.broadcast_to(n, 2)
    x, y = np.meshgrid(*(np.linspace(0, 1, count) ** gap - 0.5 for count in (nx, ny)))
    angle, numbers = np.radians(turn), np.arange(nx * ny).reshape(ny, nx)
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = np.column_stack([(x + skew * y).ravel(), y.ravel()]) * size @ rotation + centre
    pairs = np.vstack([np.column_stack([rows[:-1].ravel(), rows[1:].ravel()]) for rows in (numbers, numbers.T)])
    pairs = pairs[np.diff(pairs)[:, 0] == 1] if rows_only else pairs
    points, edges, radii, shares = [*corners], [], [], np.linspace(0, 1, 13)[1:-1, None]
    for first, last in pairs[rng.random(len(pairs)) < keep]:
        span = corners[last] - corners[first]
        chain = [first, *range(len(points), len(points) + len(shares)), last]
        points += [*(corners[first] + shares * span + wave * np.sin(2 * np.pi * shares) * span[::-1] * (1, -1))]
        edges += np.column_stack([chain[:-1], chain[1:]]).tolist()
        radii += [radius * np.exp(uneven * rng.normal())] * (len(chain) - 1)
    return Network(points, edges, radii, field=BOX, origin=(150, 150))


def section(n=3, radius=8.0):
    centres = (np.indices((n, n)).reshape(2, -1).T + np.random.default_rng(0).uniform(0.3, 0.7, (n * n, 2))) * SIDE / n
    return Network(np.vstack([centres, centres + 0.1]), np.arange(2 * n * n).reshape(2, -1).T, radius, field=BOX)


def raised(z):
    return mesh().replace(positions=mesh().positions + np.array([0, 0, z]))


def perfused(network, drop=5.0):
    pressures = np.full(len(network.positions), np.nan)
    pressures[[0, np.flatnonzero(network.positions.sum(axis=1) > 559)[0]]] = 30 + drop, 30
    return network.replace(node_data={"boundary_pressure": pressures})


SMALL, LONG = (120, 120), {"n": (5, 2), "size": (240, 70)}
PAIRS = {
    "total_length length_density branch_points_per_length n_vessels n_branch_points n_loops vessel_density "
    "branch_point_density loop_density n_meshes fractal_dimension": (mesh(3), mesh(6)),
    "mean_vessel_length mean_distance intervessel_distance mean_mesh_area": (mesh(6), mesh(3)),
    "volume_fraction mean_diameter surface_area": (mesh(radius=2), mesh(radius=7)),
    "tortuosity": (mesh(rows_only=True), mesh(rows_only=True, wave=0.17)),
    "branch_angle": (mesh(skew=0.8, size=(150, 200)), mesh(size=(150, 200))),
    "profile_density n_profiles": (section(), section(6)),
    "mean_profile_area": (section(), section(radius=18)),
    "n_tips tip_density n_components component_density": (mesh(6), mesh(6, keep=0.45)),
    "extent_x ellipse_area field_span": (mesh(size=SMALL), mesh(size=(260, 120))),
    "extent_y": (mesh(size=SMALL), mesh(size=(120, 260))),
    "displacement centre_x": (mesh(size=SMALL), mesh(size=SMALL, centre=(225, 150))),
    "centre_y": (mesh(size=SMALL), mesh(size=SMALL, centre=(150, 225))),
    "centre_z": (raised(0), raised(50)),
    "diameter_cv": (mesh(uneven=0.05), mesh(uneven=0.6)),
    "alignment": (mesh(), mesh(**LONG)),
    "orientation": (mesh(**LONG, turn=15), mesh(**LONG, turn=70)),
    "mesh_area_cv distance_p95 lacunarity": (mesh(5, gap=1.05), mesh(5, gap=2.5)),
    "perfused_fraction": (perfused(mesh(6, keep=0.7)), perfused(mesh(5))),
    "mean_speed mean_shear": (perfused(mesh(), 5), perfused(mesh(), 20)),
    "mean_po2": (perfused(mesh(2)), perfused(mesh(5))),
    "hypoxic_fraction": (perfused(mesh(5)), perfused(mesh(2))),
}


def value_of(name, network):
    """And the edges' colours, with any map of the tissue."""
    if name in OF_FLOW:
        flow = solve_flow(network, FlowSettings(grid_spacing=10))
        oxygen = solve_oxygen(flow)
        colours = [(0.7, 0.09, 0.17, min(0.25 + speed / 0.4, 1)) if speed else "0.7" for speed in flow.speed]
        return (flow.summary() | oxygen.summary())[name], colours, oxygen.po2[0] if name in OF_FLOW[3:] else None
    if name == "lacunarity" or "profile" in name:
        network = extract(voxelise(network, pixel_size=1), pixel_size=1, section="profile" in name)
    row, count = measure(network), METRICS[name].density_of
    return row[count] / row["field_size"] if count else row[name], "#b2182b", None


def draw(name, pair):
    figure, values = Figure(figsize=(2.6, 1.5)), []
    for side, network in enumerate(pair):
        ax = figure.add_axes((0.01 + side / 2, 0.155, 0.48, 0.83), xlim=(0, SIDE), ylim=(SIDE, 0), xticks=[], yticks=[])
        value, colours, po2 = value_of(name, network)
        if po2 is not None:
            ax.imshow(po2, "Blues_r", vmin=0, vmax=30, extent=(0, SIDE, SIDE, 0), aspect="auto")
        lines = network.positions[network.edges, :2]
        ax.add_collection(LineCollection(lines, linewidths=0.6 * network.radii, colors=colours, capstyle="round"))
        figure.text(
            0.25 + side / 2, 0.03, f"{value:,.0f}" if value >= 1000 else f"{round(value, 9):.3g}", ha="center", size=9
        )
        values.append(value)
    assert values[0] < values[1], (name, values)
    figure.savefig(stream := io.BytesIO(), dpi=100)
    PIL.Image.open(stream).convert("RGB").quantize(24).save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    pairs = {name: pair for names, pair in PAIRS.items() for name in names.split()}
    for name in DEFINITIONS:
        draw(name, pairs[name])
