"""PNG, JPEG, GIF and BMP."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import BmpImagePlugin, GifImagePlugin, JpegImagePlugin, PngImagePlugin

from angioglyph.imaging.reading.scales import is_print_resolution
from angioglyph.imaging.reading.scene import Refusal, Scene, check_held, take
from angioglyph.metrics.support import coded

# Not Image.open: it would try formats that start other programs, and has a lower limit on pixels than ours.
_OPENERS: dict[bytes, Any] = {
    b"\x89P": PngImagePlugin.PngImageFile,
    b"\xff\xd8": JpegImagePlugin.JpegImageFile,
    b"GI": GifImagePlugin.GifImageFile,
    b"BM": BmpImagePlugin.BmpImageFile,
}


@contextmanager
def open_picture(path: Path) -> Iterator[list[Scene]]:
    """The one scene of a picture, on its stored grid, as Fiji shows it."""
    with path.open("rb") as stream:
        header = stream.read(26)
    if header[:2] not in _OPENERS:
        raise ValueError("it does not begin as one does")
    with _OPENERS[header[:2]](path) as picture:
        if getattr(picture, "is_animated", False):
            raise Refusal("it is an animation; save its frames as a TIFF stack")
        # Pillow keeps only the upper 8 bits of a 16-bit PNG with colour or transparency.
        deep = picture.format == "PNG" and header[24] == 16 and header[25] != 0
        coloured = header[25] in (2, 6) if deep else picture.mode not in ("1", "L", "LA", "P", "I", "I;16", "F")
        sizes = {"Y": picture.height, "X": picture.width} | ({"S": 3} if coloured else {})

        @cache
        def pixels() -> NDArray[Any]:
            if picture.format == "PNG":
                check_held(picture.height * picture.width * header[24] // 8, path)
            if deep:
                import imagecodecs

                return _without_alpha(imagecodecs.png_decode(path.read_bytes()))
            if picture.mode == "1":
                return np.array(picture.convert("L")) > 0  # Pillow's own booleans hold 255
            return _without_alpha(np.array(picture.convert("RGB") if picture.mode == "CMYK" else picture))

        steps = [25400 / float(dots) for dots in picture.info.get("dpi", ()) if dots > 0]
        scale = dict(zip("XY", steps, strict=True)) if len(steps) == 2 and not is_print_resolution(steps[0]) else {}
        warning = coded(
            "scale-doubtful", "Its pixel size comes from a dots-per-inch tag, which may be no calibration; check it."
        )
        yield [
            Scene(
                sizes,
                lambda picks: take(pixels(), list(sizes), picks),
                scale=scale,
                scale_warning=warning,
                palette=_palette(picture),
            )
        ]


def _palette(picture: Any) -> NDArray[np.uint8] | None:
    if picture.mode != "P":
        return None
    _, listed = picture.palette.getdata()
    # BMP stores blue first, and pads each entry to four bytes.
    step = 4 if picture.format == "BMP" and picture.palette.rawmode == "BGRX" else 3
    colours = np.frombuffer(bytes(listed).ljust(256 * step, b"\0"), np.uint8).reshape(-1, step)
    return colours[:, 2::-1] if picture.format == "BMP" else colours


def _without_alpha(pixels: NDArray[Any]) -> NDArray[Any]:
    if pixels.ndim == 2 or pixels.shape[2] == 3:
        return pixels
    colour, alpha = pixels[..., :-1], pixels[..., -1:]
    # A drawing in one colour on a transparent ground is all in its alpha.
    if (colour == colour[0, 0]).all() and (alpha != alpha[0, 0]).any():
        colour = np.broadcast_to(alpha, colour.shape)
    return colour[..., 0] if colour.shape[2] == 1 else colour
