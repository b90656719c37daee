"""One random micrograph, from its vessels through its tissue and optics to its file. The vessels are bright."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.synthesis import artefacts, camera, geometry, tissue
from angioglyph.imaging.synthesis.canvas import Canvas, step
from angioglyph.imaging.synthesis.modalities import FLAT, STACKS, Modality
from angioglyph.imaging.synthesis.staining import Bed, stain
from angioglyph.metrics import Network

_VISIBLE = 1.3  # a vessel's signal over the noise; to ask for fainter ones teaches a network to invent them
_ARTEFACTS = {
    artefacts.motion_lines: 0.07,
    artefacts.banding: 0.06,
    artefacts.seams: 0.05,
    artefacts.offset_lines: 0.025,
    artefacts.hot_pixels: 0.07,
}


@dataclass(frozen=True, eq=False)
class Micrograph:
    """A grey image with its labels, each as (z, y, x)."""

    grey: Greys
    cover: Greys  # the share of each voxel that is vessel
    centreline: Greys  # 1 on and beside the vessels' axes
    known: Greys  # 0 where the labels are not to be learnt from


def draw_micrograph(
    shape: tuple[int, int, int], rng: np.random.Generator, networks: Sequence[Network] = ()
) -> Micrograph:
    """Draw a flat image (of one slice) or a stack. Some of the vessels are pieces of `networks`, if any are given."""
    modalities, shares = zip(*(FLAT if shape[0] == 1 else STACKS), strict=True)
    modality: Modality = modalities[rng.choice(len(shares), p=shares)]
    cubic = shape[0] == 1 or rng.random() < (0.12 if modality.unevenness else 0.45)
    canvas = Canvas(shape, 1.0 if cubic else float(np.exp(rng.uniform(*np.log(modality.z_step)))), rng)
    radius = canvas.log_uniform(*modality.radius)
    blur = canvas.log_uniform(*modality.blur) * (max(radius / 3, 1) if canvas.chance(0.35) else 1)
    if canvas.chance(0.035):
        return _bare_texture(canvas, modality)
    bed = _vessels(canvas, modality, networks, radius, blur)
    present = _tissue_extent(canvas, modality)
    if present is not None:
        bed = Bed(*(values * present for values in (bed.light, bed.cover, bed.centreline, bed.signal)))
    on_axis = np.abs(bed.light[bed.centreline > 0.5])
    contrast = max(float(np.median(on_axis)), 0.25) if on_axis.size else 1.0

    background, clutter = _background(canvas, modality, bed, contrast, radius, blur)
    light: Greys = bed.light / contrast + background + canvas.log_uniform(0.03, 3)
    if present is not None:
        light = _with_edge(canvas, light, present)
    lamp = _illumination(canvas, modality)
    if canvas.chance(modality.absorbing):  # dark vessels, inverted: they take a share of the light
        light = (light - float(np.median(light)) - canvas.log_uniform(3, 15)) * lamp
        light -= light.min()
    else:
        light *= lamp
    level = canvas.log_uniform(*modality.noise) if canvas.chance(0.92) else canvas.log_uniform(0.0003, 0.02)
    grey, noise = camera.add_noise(canvas, modality, light, level, float(np.median(light).clip(0.01)))
    if modality.unevenness and canvas.chance(0.15):  # denoised
        grey = canvas.blur(grey, canvas.uniform(0.5, max(0.6, 0.6 * blur + 0.15 * radius)))
    for artefact, probability in _ARTEFACTS.items():
        if canvas.chance(probability * (1 if modality.unevenness else 1.8)):
            artefact(canvas, grey)
    visible = bed.signal / contrast * lamp > _VISIBLE * np.hypot(noise, 2 * clutter * lamp)
    known = (visible | (bed.cover == 0)).astype(np.float32)
    if canvas.flat and canvas.chance(0.08):
        ink = artefacts.lettering(canvas)
        white = float(np.quantile(grey, 0.995)) + canvas.uniform(0, 1.5)
        grey += ink * ((white if canvas.chance(0.85) else float(grey.min())) - grey)
        known *= (ink < 0.3) | (bed.cover == 0)
    return Micrograph(camera.develop(canvas, modality, grey), bed.cover, bed.centreline * known, known)


def _bare_texture(canvas: Canvas, modality: Modality) -> Micrograph:
    """Blurred noise is full of short ridges, and none of them is a vessel."""
    scale = canvas.log_uniform(1, 6)
    grey = canvas.texture(scale) if canvas.chance(0.7) else canvas.fractal(scale)
    grey += canvas.log_uniform(0.001, 1) * canvas.white_noise()
    return Micrograph(camera.develop(canvas, modality, grey), canvas.zeros(), canvas.zeros(), canvas.zeros() + 1)


def _vessels(canvas: Canvas, modality: Modality, networks: Sequence[Network], radius: float, blur: float) -> Bed:
    """Up to three beds over one another, and perhaps a trunk; or no vessel at all."""
    if canvas.chance(0.04 if modality.unevenness else 0.09):
        return Bed(*(canvas.zeros() for _ in range(4)))
    profile = canvas.choose(modality.profiles)
    if profile in ("wall", "phase"):
        radius = max(radius, canvas.uniform(2.5, 8))
        blur = min(blur, 0.3 * radius)
    beds = []
    for layer in range(canvas.rng.choice([1, 2, 3], p=modality.layers)):
        kind, width = canvas.choose(modality.beds), radius * (canvas.log_uniform(0.55, 1.3) if layer else 1)
        if kind == "tree":
            tubes = geometry.tree(canvas, width * canvas.log_uniform(1.3, 3.5))
        elif kind == "mesh" and not (layer and canvas.chance(0.5)):
            tubes = geometry.mesh(canvas, width)
        elif kind == "grown" and networks:
            tubes = geometry.piece_of(canvas, width, networks)
        else:
            tubes = geometry.strands(canvas, width)
        bed = stain(canvas, tubes, modality, profile, blur * (canvas.uniform(1, modality.defocus) if layer else 1))
        beds.append((bed, canvas.log_uniform(0.3, 1) ** modality.unevenness if layer else 1.0))
    if canvas.chance(modality.trunk):
        trunks = geometry.strands(canvas, canvas.log_uniform(6, 50), count=1)
        brightness = canvas.log_uniform(0.45, 2.2) ** modality.unevenness
        del beds[2 if canvas.chance(0.65) else 0 :]
        beds.append((stain(canvas, trunks, modality, profile, blur), brightness))
    lights = np.array([gain * bed.light for bed, gain in beds])
    added = profile == "phase" or (canvas.flat and modality.unevenness and canvas.chance(0.4))
    return Bed(
        lights.sum(axis=0) if added else lights.max(axis=0),
        np.max([bed.cover for bed, _ in beds], axis=0),
        np.max([bed.centreline for bed, _ in beds], axis=0),
        np.max([gain * bed.signal for bed, gain in beds], axis=0),
    )


def _tissue_extent(canvas: Canvas, modality: Modality) -> Greys | None:
    """Where there is tissue, from 0 to 1; None when it fills the frame."""
    if canvas.chance(modality.lobes):
        return tissue.lobes(canvas)
    return step(tissue.outline(canvas), 2) if canvas.chance(modality.edge) else None


def _background(
    canvas: Canvas, modality: Modality, bed: Bed, contrast: float, radius: float, blur: float
) -> tuple[Greys, float]:
    """The tissue's light, and the strength of the texture in it."""
    clutter = canvas.log_uniform(*modality.texture)
    light = clutter * tissue.texture(canvas) if modality.unevenness else canvas.zeros()
    if canvas.chance(modality.fibres):
        light += clutter * canvas.uniform(0.3, 1) * tissue.fibres(canvas)
    if canvas.chance(0.6 if modality.unevenness else 0.25):
        clouds = canvas.texture(canvas.log_uniform(18, 70))
        light += canvas.log_uniform(0.05, 1.5 if modality.unevenness else 0.4) * clouds
    if canvas.chance(modality.cells):
        light += tissue.cells(canvas, blur, bed.cover)
    if canvas.chance(modality.haze):
        light += tissue.haze(canvas, bed.light / contrast)
    if canvas.chance(modality.choroid):
        light += tissue.choroid(canvas, radius)
    if canvas.chance(modality.capillaries):
        light += tissue.unresolved_capillaries(canvas) * (1 - bed.cover)
        clutter += 0.1
    if canvas.chance(modality.patch):
        light += tissue.patch(canvas)
    return light - float(np.quantile(light[:, ::4, ::4], 0.02)), clutter


def _illumination(canvas: Canvas, modality: Modality) -> Greys:
    strength = canvas.log_uniform(0.05, 0.8 if modality.unevenness else 0.4)
    logs = strength * canvas.texture(canvas.log_uniform(30, 120))
    logs *= canvas.chance(0.85 if modality.unevenness else 0.4)
    if canvas.chance(0.12):  # vignetting
        logs -= np.square(np.hypot(*canvas.rotated_axes()) / canvas.log_uniform(110, 300))
        logs -= logs.mean()
    if not canvas.flat and canvas.chance(0.4):  # light fades with depth
        logs += np.linspace(-1, 1, canvas.shape[0], dtype=np.float32)[:, None, None] * canvas.uniform(-0.8, 0.8)
    return np.asarray(np.exp(logs))


def _with_edge(canvas: Canvas, light: Greys, present: Greys) -> Greys:
    """Beyond the tissue lies dark glass, or white; the tissue glows, and its edge may shine."""
    light = light + canvas.log_uniform(0.1, 5) * canvas.chance(0.6)
    if canvas.chance(0.4):
        light += canvas.log_uniform(0.3, 2.5) * (1 - canvas.blur(present, canvas.log_uniform(2, 12)))
    outside = 0.0 if canvas.chance(0.88) else float(light.max()) * canvas.uniform(0.7, 1.5)
    return outside + canvas.blur(present, canvas.log_uniform(0.4, 5)) * (light - outside)
