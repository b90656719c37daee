"""Draw the pictures of the page on analysing images, from one synthetic image.

python docs/scripts/images.py
"""

from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import Voronoi

from angioglyph.glyphs import save_figure
from angioglyph.glyphs.canvas import new_figure
from angioglyph.glyphs.drawings import draw_overlay
from angioglyph.imaging import analyse, voxelise
from angioglyph.imaging.segmentation.rule.background import find_background
from angioglyph.imaging.segmentation.rule.binning import Stack, at_pixels, bin_stack
from angioglyph.metrics import Field, Network

HERE, SIDE, ROW = Path(__file__).parents[1] / "figures", 300, 95

rng = np.random.default_rng(3)
seeds = 60.0 * (np.indices((9, 9)).reshape(2, -1).T - 1.5 + rng.uniform(-0.35, 0.35, (81, 2)))
mesh = Voronoi(seeds)
edges = [edge for edge in mesh.ridge_vertices if min(edge) >= 0 and abs(mesh.vertices[edge] - 150).max() < 260]
frame = {"pixel_size": 1, "field": Field((0, 0), (SIDE, SIDE))}
truth = voxelise(Network(mesh.vertices, edges, rng.uniform(2, 3.5, len(edges))), **frame)
truth |= voxelise(Network([[-40, 255], [340, 205]], [[0, 1]], 17.0), **frame)
y, x = np.indices(truth.shape) / SIDE
light = 0.2 + np.exp(-3 * ((x - 0.75) ** 2 + (y - 0.4) ** 2))
grey = rng.poisson(light * (45 + 70 * ndimage.gaussian_filter(1.0 * truth, 1)))

found = analyse(grey, pixel_size=1, segmenter="rule")
stack = Stack(grey[None], (1, 1, 1), None, offset=0, scale=1, step=1, hot=np.inf)
whole = (slice(0, 1), slice(0, SIDE), slice(0, SIDE))
background = at_pixels(find_background(bin_stack(stack, 1), None)[0], whole)[0]
blurred = ndimage.gaussian_filter(1.0 * grey, found.network.provenance["settings"]["min_diameter"] / 3)

figure = new_figure(10, 5.9)
panels = figure.subplot_mosaic("abcd;eeee", height_ratios=(1, 0.95))
steps = {
    "The image": grey,
    "Its background": background,
    "Height above it": blurred - background,
    "The mask": found.mask,
}
for name, (title, picture) in zip("abcd", steps.items(), strict=True):
    panels[name].imshow(picture, cmap="gray", vmin=0, vmax=grey.max() if name in "ab" else None)
    panels[name].set(title=title, xticks=[], yticks=[])
panels["a"].axhline(ROW, color="tab:orange", linewidth=0.8)
profile = panels["e"]
profile.fill_between(
    range(SIDE),
    0,
    1,
    found.mask[ROW],
    color="tab:cyan",
    alpha=0.25,
    lw=0,
    label="mask",
    transform=profile.get_xaxis_transform(),
)
profile.plot(grey[ROW], color="0.7", linewidth=0.7, label="image")
profile.plot(blurred[ROW], color="black", linewidth=1.2, label="blurred")
profile.plot(background[ROW], color="tab:red", linestyle="--", label="background")
profile.set(title="Along the orange line", xlabel="x (µm)", ylabel="Grey level", xlim=(0, SIDE - 1))
profile.legend(ncols=4, loc="upper left")
save_figure(figure, HERE / "images-steps.png", dpi=90)

figure = new_figure(9, 4.9)
in_region = analyse(grey, pixel_size=1, segmenter="rule", roi=np.hypot(x - 0.5, y - 0.4) < 0.3)
for ax, one, title in zip(figure.subplots(1, 2), (found, in_region), ("The whole frame", "With a region"), strict=True):
    draw_overlay(ax, grey, one.mask, one.network, region=one.region).set_title(title)
save_figure(figure, HERE / "images-overlay.png", dpi=80)
