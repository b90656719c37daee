"""Draw the steps of tracing, on a synthetic mask.

python docs/scripts/tracing.py
"""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import ndimage

from angioglyph.imaging import voxelise
from angioglyph.imaging.tracing import clean_mask, trace
from angioglyph.imaging.tracing.distances import depth_levels
from angioglyph.imaging.tracing.grid import as_grid
from angioglyph.imaging.tracing.thinning import thin
from angioglyph.metrics import Field, Network

rng = np.random.default_rng(0)
nodes = [[-10, 72], [45, 62], [150, 18], [150, 92], [92, 10], [110, 106]]
true = Network(nodes, [[0, 1], [1, 2], [1, 3], [4, 5]], [8, 5, 5, 3.5])
smooth = ndimage.gaussian_filter(voxelise(true, pixel_size=1, field=Field((0, 0), (140, 115))).astype(float), 2)
bumps = ndimage.gaussian_filter(rng.standard_normal(smooth.shape), 1.3)
mask = (smooth + 0.15 * bumps / bumps.std() > 0.5) & (rng.random(smooth.shape) > 0.015)
clean = clean_mask(mask, (1, 1))
grid = as_grid(clean, (1, 1), copy=False)
levels = depth_levels(grid)
thin(levels, grid.spacing)
network = trace(clean, (1, 1))

figure = Figure((11, 2.6), layout="constrained")
pictures = {"Mask": mask, "Cleaned": clean, "Thinned": clean + 3 * (levels[1, 1:-1, 1:-1] > 0), "Network": clean}
for ax, (title, picture) in zip(figure.subplots(1, 4), pictures.items(), strict=True):
    ax.imshow(picture, cmap="Greys", vmax=3, interpolation="nearest")
    ax.set(title=title, xticks=[], yticks=[])
points, ends = network.positions[:, :2], network.degrees == 1
ax.add_collection(LineCollection(points[network.edges], colors="#c1272d"), autolim=False)
for chosen, marker, name in [
    (network.degrees > 2, "o", "branch point"),
    (ends & ~network.cut, "^", "tip"),
    (network.cut, "s", "cut end"),
]:
    ax.plot(*points[chosen].T, marker, color="#0b4f9e", markersize=5, label=name, clip_on=False)
ax.legend(loc="upper left", fontsize=7, frameon=False)
figure.savefig(Path(__file__).parents[1] / "figures/tracing.png", dpi=110)
