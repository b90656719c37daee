"""A network growing, as a GIF."""

import io
from collections.abc import Sequence

from PIL import Image

from angioglyph.glyphs.canvas import figure_bytes, new_figure
from angioglyph.glyphs.drawings import draw_network, shared_limits
from angioglyph.metrics import Network


def growth_gif(networks: Sequence[Network]) -> bytes:
    """One frame per network, at one scale, with a pause on the last. That comes first too, for print."""
    limits, frames = shared_limits(list(networks)), []
    figure = new_figure(4, 4, layout="none")
    for network in networks:
        figure.clear()
        ax = draw_network(figure.add_axes((0, 0, 1, 1)), network, limits=limits)
        ax.text(0.96, 0.03, f"step {network.provenance['step']}", transform=ax.transAxes, ha="right", fontsize=9)
        frames.append(Image.open(io.BytesIO(figure_bytes(figure, "png", dpi=110))).convert("RGB"))
    stream = io.BytesIO()
    durations = [2000] + [160] * (len(frames) - 1)
    frames[-1].save(stream, "GIF", save_all=True, append_images=frames[:-1], duration=durations, loop=0)
    return stream.getvalue()
