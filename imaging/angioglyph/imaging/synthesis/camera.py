"""From light to recorded grey levels: noise, denoising, gamma, saturation and compression."""

import io

import numpy as np
import PIL.Image

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.synthesis.canvas import Canvas
from angioglyph.imaging.synthesis.modalities import Modality


def add_noise(canvas: Canvas, modality: Modality, light: Greys, level: float, tissue: float) -> tuple[Greys, float]:
    """Noise of about `level` in a usual vessel, whose light is `tissue` + 1. Also gives its strength as white noise."""
    kind = canvas.rng.choice(["read", "shot", "photons", "speckle"], p=modality.noises)
    relative = light.clip(0.02 * (tissue + 1)) / np.float32(tissue + 1)
    if kind == "photons" and level > 0.1:
        photon = level**2 / (tissue + 1)
        return (photon * canvas.rng.poisson(light.clip(0) / photon)).astype(np.float32), 0.8 * level
    noise, grain = canvas.white_noise(), 1.0
    if kind == "speckle":
        noise = (np.hypot(noise, canvas.white_noise()) - 1.253) * float(canvas.rng.choice([1.53, 1.53, -1.53]))
    axial = canvas.uniform(0.5, 1.2) if canvas.z_step < 0.7 else 0.0
    if axial or canvas.chance(0.4):
        sigma = canvas.log_uniform(0.4, 1.4)
        noise = canvas.blur(noise, sigma, axial)
        noise /= noise.std()
        grain = 1 + sigma
        level /= 1 + 0.5 * sigma
    if kind != "read":
        noise *= np.sqrt(relative) if kind != "speckle" else relative ** canvas.uniform(0, 1)
    return light + level * noise, grain * level


def develop(canvas: Canvas, modality: Modality, grey: Greys) -> Greys:
    """The display curve and the file format."""
    low, high = np.quantile(grey[:, ::3, ::3], [0.002, 0.998]).tolist()
    span = max(high - low, 1e-6)
    grey = (grey - low) / span
    if canvas.chance(modality.saturated):  # saturated, though never below most of a usual vessel's height
        grey = np.minimum(grey, max(canvas.uniform(0.4, 1), float(np.median(grey)) + 0.8 / span))
    if canvas.chance(0.15):
        grey = np.maximum(grey, float(np.quantile(grey[:, ::3, ::3], canvas.uniform(0.02, 0.55))))
    if canvas.chance(0.25 * bool(modality.unevenness)):
        grey = (grey.clip(0) + 0.05) ** canvas.log_uniform(0.6, 1.6)
    if canvas.flat and canvas.chance(0.08):
        grey = grey + canvas.uniform(0.3, 1.5) * (grey - canvas.blur(grey, canvas.uniform(1, 3)))
    if canvas.chance(0.5):
        levels = min(max(canvas.log_uniform(15, 200), 4 * span), 200)
        grey = np.rint(grey * levels)
        if canvas.flat and canvas.chance(0.35):
            file = io.BytesIO()
            PIL.Image.fromarray((grey[0] + 20).clip(0, 255).astype(np.uint8)).save(
                file, "jpeg", quality=int(canvas.uniform(60, 96))
            )
            grey = np.asarray(PIL.Image.open(file), np.float32)[None]
    return grey
