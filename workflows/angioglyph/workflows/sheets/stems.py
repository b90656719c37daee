"""The names of each sample's output files."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from angioglyph.imaging.support import is_image, split_region
from angioglyph.workflows.sheets.names import name_key
from angioglyph.workflows.sheets.samples import Sample

_ENDING = re.compile(r"(\.ome\.(tiff?|btf|tf[28]|zarr)|\.nii\.gz|\.companion\.ome|([._-]edges)?\.csv|\.\w{1,8})$", re.I)
_MAX_STEM = 120  # bytes; file systems allow 255, and endings are still to come


def unique_stems(samples: Sequence[Sample]) -> list[str]:
    """A name for each sample's output files: its file's stem, with more only where two would clash.

    Examples
    --------
    >>> unique_stems([Sample(Path(name), name, "", "") for name in ("a/x.ome.tif", "b/X.png", "b/y.nii.gz")])
    ['a_x', 'b_X', 'y']
    """
    details = [_details(sample) for sample in samples]
    stems = [_safe(_stem(sample.path)) for sample in samples]
    for kind in details[0] if details else ():
        values: dict[str, set[str]] = {}
        for stem, detail in zip(stems, details, strict=True):
            values.setdefault(name_key(stem), set()).add(name_key(detail[kind]))
        for index, (stem, detail) in enumerate(zip(stems, details, strict=True)):
            if len(values[name_key(stem)]) > 1 and detail[kind]:
                stems[index] = _safe(f"{detail[kind]}_{stem}" if kind.endswith("folder") else f"{stem}_{detail[kind]}")
    counts = Counter(map(name_key, stems))
    taken = {key for key, count in counts.items() if count == 1}
    for index, stem in enumerate(stems):
        if counts[name_key(stem)] > 1:
            stems[index] = next(f"{stem}_{n}" for n in range(1, 2 * len(stems)) if name_key(f"{stem}_{n}") not in taken)
            taken.add(name_key(stems[index]))
    return stems


def _stem(path: Path) -> str:
    name = Path(os.path.abspath(path)).name  # noqa: PTH100 - a link keeps its own name
    return name if path.is_dir() and not is_image(path) else _ENDING.sub("", name) or name


def _details(sample: Sample) -> dict[str, str]:
    """What can tell samples of one stem apart, in the order that it is tried."""
    parent, options = Path(os.path.abspath(sample.path)).parent, sample.options  # noqa: PTH100
    region, label = split_region(options.get("roi") or "")
    return {
        "folder": parent.name,
        "outer folder": parent.parent.name,
        "ending": sample.path.suffix[1:],
        **{
            name: f"{name}-{options[name]}" if options.get(name) else ""
            for name in ("channel", "time", "scene", "crop")
        },
        "region": label or region.stem,
        "group": sample.group,
    }


def _safe(stem: str) -> str:
    """A name that every common file system takes, and that is not hidden."""
    text = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]|^[.~]', "_", stem)
    text = text.encode()[:_MAX_STEM].decode(errors="ignore").rstrip(". ") or "_"
    return f"{text}_" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", text, re.IGNORECASE) else text
