"""The steps from a large stack to its network. Each block's step is a call of its own that returns plain JSON."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.blocks import Block, one_thread, tiled
from angioglyph.imaging.extraction import provenance_of
from angioglyph.imaging.fields import Fields
from angioglyph.imaging.image import Image
from angioglyph.imaging.image_quality import image_quality
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.quality_checks import NO_VESSELS, check_depth, check_quality
from angioglyph.imaging.segmentation.pipeline import segment, segment_alike
from angioglyph.imaging.tracing import clean_mask
from angioglyph.imaging.tracing.distances import lattice_distances, tissue_lattice
from angioglyph.imaging.tracing.grid import as_grid
from angioglyph.imaging.tracing.pipeline import Tracing, frame_of, pruned_skeleton
from angioglyph.imaging.volumes import mask_store
from angioglyph.imaging.volumes.pieces import Piece, joined, piece_of
from angioglyph.metrics import Network
from angioglyph.metrics.support import code_of, coded, distance_summary, lacunarity, whole_file

Record = Mapping[str, Any]

_HALO, _MOST_HALO, _LEAST_SLICES = 32, 96, 16  # in the voxel's shortest side; and along a coarse axis, in voxels
_RADII = 5  # of the widest vessel, that a halo must hold
_CONTEXT = 96  # pixels of a slice that a grey block's background is judged with
_SURVEYED = 384  # voxels on a side
_MOST_PIXELS = 4096  # on a side of the projections
_OF_THE_FRAME = ("stack-thin", "field-filled", "scale-bar", "no-vessels", "mask-inverted")
_BARE = 0.1  # of the volume


@dataclass(frozen=True)
class Volume:
    """A stack whose data is read a box at a time; where its mask goes; and a folder for what the blocks leave."""

    image: Image
    given: ImageOptions
    side: int
    mask_path: Path
    folder: Path

    @property
    def blocks(self) -> list[Block]:
        return tiled(self.image.data.shape, (self.side,) * 3)

    def prepare(self) -> None:
        """Start the mask afresh."""
        mask_store.create_store(self.mask_path, self.image, self.side)

    def scan(self, block: Block) -> dict[str, Any]:
        """What a block holds. Its projections are saved for the overlay."""
        data = self.image.data[block.core]
        darkest, brightest = data.min(axis=0), data.max(axis=0)
        low, high = float(darkest.min()), float(brightest.max())
        if not math.isfinite(high - low):
            raise ValueError(f"{self.image.source}: some of its voxels are NaN or infinite; set them to the background")
        self._save("seen", block, darkest=darkest, brightest=brightest)
        sample = data[::3, ::3, ::3].astype(np.float32) if high > low else np.array([low])
        return {
            "low": low,
            "high": high,
            "mean": float(sample.mean()),
            "spread": float(sample.std()),
            "size": data.size,
        }

    def survey(self, scans: Sequence[Record]) -> dict[str, Any]:
        """Analyse one typical block in full, for the settings that all are to share, and for the warnings."""
        given = dataclasses.replace(self.given, as_is=True, field="frame")
        interests = np.array(
            [(scan["spread"] + 1e-6 * (scan["high"] - scan["low"])) * scan["size"] ** 0.25 for scan in scans]
        )
        busy = np.flatnonzero(interests >= interests.max() / 2)
        block = self.blocks[busy[np.argsort(interests[busy], kind="stable")[len(busy) // 2]]]
        with one_thread():
            part = self._part(self.image.data[self._padded(block, max(_SURVEYED - self.side, 0) // 2).padded])
            found = segment(part, given)
            recipe, warnings = dict(found.recipe), []
            if "level" in recipe and given.polarity is None:  # the lesser part of the whole, not of one block
                low, high = min(scan["low"] for scan in scans), max(scan["high"] for scan in scans)
                mean = np.average([scan["mean"] for scan in scans], weights=[scan["size"] for scan in scans])
                if bool(mean > (low + high) / 2) != recipe["dark"] and low < high:
                    found = segment(part, dataclasses.replace(given, polarity="bright" if recipe["dark"] else "dark"))
                    recipe = dict(found.recipe)
                warnings = [_INVERTED] if recipe["dark"] else []
            found = dataclasses.replace(
                found, mask=clean_mask(found.mask, part.spacing, hollow=given.hollow), imaged=None
            )
            traced = Tracing.of(found.mask, part.spacing, part.unit)
            fields, quality = Fields(None, None, None), image_quality(found)
            doubts = check_quality(found, quality, fields, traced.within(None, None), given)
        warnings += [text for text in doubts if code_of(text) not in _OF_THE_FRAME]
        provenance: dict[str, Any] = {**provenance_of(found, fields, self.given, warnings), **quality}
        provenance["block_size"] = self.side
        return {"recipe": recipe, "axial_blur": traced.grid.axial_blur, "provenance": provenance}

    def is_blank(self, scan: Record, survey: Record) -> bool:
        """Whether a block is all of one value that is no vessel."""
        if scan["low"] < scan["high"]:
            return False
        recipe, voxel = survey["recipe"], Image(np.full((1, 1, 1), scan["low"]))
        return survey["provenance"]["settings"]["kind"] == "grey" or not segment_alike(voxel, recipe, self.given).any()

    def segment(self, block: Block, recipe: Record) -> dict[str, Any]:
        """Write a block's part of the mask."""
        block = self._padded(block, _HALO, in_plane=0 if {"level", "classes"} & recipe.keys() else _CONTEXT)
        with one_thread():
            part = self._part(self.image.data[block.padded])
            mask = clean_mask(segment_alike(part, recipe, self.given), part.spacing, hollow=self.given.hollow)[
                block.inner
            ]
        mask_store.write_block(self.mask_path, block.core, mask)
        counts = mask.sum(axis=0, dtype=np.int32)
        self._save("counts", block, counts=counts)
        return {"n_voxels": int(counts.sum(dtype=np.int64))}

    def trace(self, block: Block, axial_blur: float) -> dict[str, Any]:
        """Save a block's piece of the network. Where vessels are wide, it is traced again with a wider halo."""
        halo = min(_HALO + 4 * int(max(self.image.spacing) / min(self.image.spacing) - 1), _MOST_HALO)
        while True:
            padded = self._padded(block, halo)
            with one_thread():
                mask = mask_store.read_box(self.mask_path, padded.padded)
                graph, grid = pruned_skeleton(as_grid(mask, self.image.spacing, copy=False), axial_blur)
            widest = max(
                (float(np.median(vessel.radii)) for vessel in graph.vessels if vessel.radii.max() * _RADII > halo),
                default=0,
            )
            needed = 2 * _MOST_HALO if mask.all() else math.ceil(_RADII * widest)
            if needed <= halo or halo == _MOST_HALO:
                break
            halo = min(needed + _HALO // 2, _MOST_HALO)
            del graph, grid, mask
        self._save("piece", block, **piece_of(graph, grid, padded, self.image.data.shape)._asdict())
        own = [places[span] - padded.padded[axis].start for axis, (places, span) in enumerate(self._lattice_in(block))]
        distances = lattice_distances(grid, *own) if all(map(len, own)) else np.zeros(list(map(len, own)))
        self._save("distances", block, distances=np.where(distances < halo - 1, distances * grid.scale, np.inf))
        return {"is_too_wide": needed > halo}

    def network(self, survey: Record, traced: Mapping[int, Record]) -> Network:
        """Join the pieces. `traced` has both records of each block with vessels, by its number."""
        image, blocks = self.image, self.blocks
        pieces = (Piece(**self._load("piece", blocks[number])) for number in traced)
        network, n_broken = joined(pieces, _HALO * min(image.spacing))
        n_voxels, warnings = math.prod(image.data.shape), list(survey["provenance"]["warnings"])
        bare = 1 - sum(math.prod(span.stop - span.start for span in blocks[n].core) for n in traced) / n_voxels
        warnings += _of_blocks(network, n_broken, bare, any(record["is_too_wide"] for record in traced.values()))
        counts = self._mosaic("counts", "counts", np.add, (blocks[number] for number in traced))
        mean_distance, distance_p95 = self._distances(network, [blocks[number] for number in traced])
        field = dataclasses.replace(
            frame_of(image.data.shape, image.spacing, image.unit),
            volume_fraction=sum(record["n_voxels"] for record in traced.values()) / n_voxels,
            mean_distance=mean_distance,
            distance_p95=distance_p95,
            lacunarity=lacunarity(counts) if counts.shape == image.data.shape[1:] else None,
        )
        network = network.replace(unit=image.unit, field=field)
        return network.replace(provenance={**survey["provenance"], "warnings": [*warnings, *check_depth(network)]})

    def projections(self, survey: Record, traced: Iterable[int]) -> tuple[NDArray[Any], Flags]:
        """The image and the mask seen along z, with pixels left out if there are very many."""
        blocks, is_dark = self.blocks, survey["provenance"]["settings"]["polarity"] == "dark"
        picture = self._mosaic("seen", "darkest" if is_dark else "brightest", np.fmin if is_dark else np.fmax, blocks)
        return picture, self._mosaic("counts", "counts", np.add, (blocks[number] for number in traced)) > 0

    def _lattice_in(self, block: Block) -> list[tuple[NDArray[np.int64], slice]]:
        """Along each axis, the whole stack's lattice and the stretch of it in a block's core."""
        spans = zip(tissue_lattice(self.image.data.shape), block.core, strict=True)
        return [(places, slice(*places.searchsorted([span.start, span.stop]))) for places, span in spans]

    def _distances(self, network: Network, blocks: Sequence[Block]) -> tuple[float, float]:
        """From the mask, as in one piece; but from the network where the nearest wall is beyond a block's halo."""
        lattice = tissue_lattice(self.image.data.shape)
        distances = np.full(list(map(len, lattice)), np.inf)
        for block in blocks:
            distances[*(span for _, span in self._lattice_in(block))] = self._load("distances", block)["distances"]
        far = np.isinf(distances)
        if far.any() and len(network.edges):
            voxels = np.column_stack([places[at] for places, at in zip(lattice, np.nonzero(far), strict=True)])
            distances[far] = _to_walls(network, np.multiply(voxels, self.image.spacing, dtype=np.float64)[:, ::-1])
        return distance_summary(distances[(distances > 0) & np.isfinite(distances)])

    def _part(self, data: NDArray[Any]) -> Image:
        return dataclasses.replace(self.image, data=data)

    def _padded(self, block: Block, halo: int, in_plane: int = 0) -> Block:
        """By an even number of voxels, since thinning tells odd from even."""
        spacing = np.array(self.image.spacing)
        reaches = 2 * np.ceil(np.maximum(halo * spacing.min() / spacing, min(halo, _LEAST_SLICES)) / 2).astype(int)
        reaches[1:] = np.maximum(reaches[1:], in_plane)
        spans = zip(block.core, reaches.tolist(), self.image.data.shape, strict=True)
        return Block(block.core, tuple(slice(max(s.start - reach, 0), min(s.stop + reach, n)) for s, reach, n in spans))

    def _file(self, kind: str, block: Block) -> Path:
        return self.folder / f"{kind}-{'-'.join(str(span.start) for span in block.core)}.npz"

    def _save(self, kind: str, block: Block, **arrays: Any) -> None:
        with whole_file(self._file(kind, block)) as partial, partial.open("wb") as stream:
            (np.savez if kind == "piece" else np.savez_compressed)(stream, **arrays)

    def _load(self, kind: str, block: Block) -> dict[str, Any]:
        with np.load(self._file(kind, block)) as arrays:
            return dict(arrays)

    def _mosaic(self, kind: str, name: str, combine: np.ufunc, blocks: Iterable[Block]) -> NDArray[Any]:
        step = -(-max(self.image.data.shape[1:]) // _MOST_PIXELS)
        whole = np.full(
            [-(-n // step) for n in self.image.data.shape[1:]], 0 if combine is np.add else np.nan, np.float32
        )
        for block in blocks:
            box = tuple(slice(-(-span.start // step), -(-span.stop // step)) for span in block.core[1:])
            own = self._load(kind, block)[name][*(slice(-span.start % step, None, step) for span in block.core[1:])]
            combine(whole[box], own, out=whole[box], casting="unsafe")
        return whole.astype(np.int32) if combine is np.add else whole


_INVERTED = coded(
    "mask-inverted",
    "White fills most of this mask, so black was taken as the vessels; "
    "give --polarity dark to confirm that, or --polarity bright if they are white.",
)


def _to_walls(network: Network, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """From far off, a few of the nodes stand well enough for the vessels."""
    tree = KDTree(network.positions[network.edges[::4, 0]], balanced_tree=False)
    gaps, nearest = tree.query(points, eps=0.02)
    return np.asarray(gaps - network.radii[::4][nearest])


def _of_blocks(network: Network, n_broken: int, bare: float, is_too_wide: bool) -> list[str]:
    warnings = []
    if not len(network.edges):
        warnings.append(NO_VESSELS)
    elif bare > _BARE:
        text = (
            f"{bare:.0%} of it lies in blocks with no vessel, yet densities and distances are over the whole frame; "
            "if that is no tissue, divide the totals by the organ's own volume, or use a coarser --level."
        )
        warnings.append(coded("blocks-empty", text))
    if is_too_wide or n_broken:
        text = (
            "Some of its vessels are too wide for the overlap between its blocks, and may be broken or doubled at the "
            "seams; look at the overlay, and use a coarser --level, or --block-size 0."
        )
        warnings.append(coded("seams-unsure", text))
    return warnings
