"""A `model.onnx`: a shipped U-Net, or one that a user taught. It holds no code, and is never unpickled."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.segmentation.learned.inputs import SLABS, STRIDE
from angioglyph.metrics.support import joint_checksum

FORMAT, FORMAT_VERSION = "angioglyph-segmenter", 1

SHIPPED = {2: Path(__file__).with_name("flat.onnx"), 3: Path(__file__).with_name("stack.onnx")}
"""For flat images and for stacks."""

DOWNSAMPLINGS = (0.25, 64.0)
"""The least and the most by which an image is ever reduced for a U-Net."""

_MAX_BYTES = 2**26
_REMEDY = "give the model.onnx that `angioglyph train` wrote, or one of auto, learned and rule"


@dataclass(frozen=True, eq=False)
class Model:
    """A U-Net that is ready to run. What it was taught on is None for a shipped one."""

    source: str
    content: bytes = field(repr=False)
    session: Any = field(repr=False)
    record: Mapping[str, Any] = field(repr=False)  # how it was made
    ndim: int
    polarity: str | None = None
    downsampling: float | None = None  # pixels of the images that it was taught on, to one of its own
    pixel_size: float | None = None  # of those images, in µm
    z_step: float | None = None
    channel: int | str | None = None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def run(self, slabs: Greys) -> tuple[Greys, Greys]:
        """From (channels, y, x), the log-odds of vessel for each pixel, and of bright vessels for each 16 × 16."""
        vessel, polarity = self.session.run(None, {"grey": slabs[None]})
        return vessel[0, 0], polarity[0, 0]


@cache
def shipped_checksum() -> str:
    """Of all the shipped weights."""
    return joint_checksum(SHIPPED.values())


def read_model(path: str | os.PathLike[str]) -> Model:
    """Open a model, or refuse a file that is none."""
    file = Path(path)
    if not file.is_file():
        cause = "it is a folder" if file.is_dir() else "there is no such file"
        raise ValueError(f"{file}: {cause}; as the segmenter, {_REMEDY}")
    if file.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{file}: it is far larger than any model of angioglyph's; {_REMEDY}")
    return model_from(file.read_bytes(), str(file))


@lru_cache(maxsize=4)
def model_from(content: bytes, source: str) -> Model:
    """The model in a file's bytes. It runs on one thread, so its answers do not depend on the number of cores."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    options.enable_mem_pattern = False  # it would plan anew, in fresh memory, for every size of tile
    try:
        session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"], enable_fallback=False)
    except Exception as error:  # onnxruntime's errors share no narrower class
        raise ValueError(f"{source}: it is no ONNX model, or is damaged; {_REMEDY}") from error
    header = session.get_modelmeta().custom_metadata_map
    if header.get("format") != FORMAT:
        raise ValueError(f"{source}: it is an ONNX model, but not one of angioglyph's; {_REMEDY}")
    if header.get("format_version") != str(FORMAT_VERSION):
        raise ValueError(
            f"{source}: its format version is {header.get('format_version')}, and this angioglyph reads "
            f"{FORMAT_VERSION}; upgrade angioglyph"
        )
    try:
        record = json.loads(header["record"])
        taught = {name: record.get(name) for name in ("polarity", "downsampling", "pixel_size", "z_step", "channel")}
        model = Model(source, content, session, record, record["ndim"], **taught)
        _check(model)
    except Exception as error:
        raise ValueError(f"{source}: its weights or its record are damaged; train it again, or copy it anew") from error
    return model


def _check(model: Model) -> None:
    trial, _ = model.run(np.zeros((len(SLABS[model.ndim]), STRIDE, STRIDE), np.float32))
    sizes = [size for size in (model.pixel_size, model.z_step) if size is not None]
    if not (
        trial.shape == (STRIDE, STRIDE)
        and np.isfinite(trial).all()
        and model.polarity in (None, "bright", "dark")
        and (model.downsampling is None or DOWNSAMPLINGS[0] <= model.downsampling <= DOWNSAMPLINGS[1])
        and (model.channel in (None, "dab") or int(str(model.channel)) >= 1)
        and all(0 < size < math.inf for size in sizes)
    ):
        raise ValueError("impossible values")
