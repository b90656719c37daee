"""The sizes that a `.vtp` claims. VTK takes that memory unchecked, and ends the whole process if it cannot."""

import base64
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.metrics.formats.building import check_count
from angioglyph.metrics.formats.paths import MOST_PER_BYTE

_UNPACKERS: dict[bytes, Any] = {
    b"vtkZLibDataCompressor": zlib.decompressobj,
    b"vtkLZMADataCompressor": lzma.LZMADecompressor,
}


def check_claims(path: Path) -> None:
    """Refuse a file that is no whole PolyData, or that claims more than it could hold."""
    content = path.read_bytes()
    root = re.search(rb"<VTKFile[^>]*PolyData[^>]*", content[:4096])
    if not root:
        raise ValueError("it is no VTK PolyData file; save it from ParaView as .vtp")
    if b"</VTKFile>" not in content[-4096:]:
        raise ValueError("it is cut short; copy it again")
    xml, _, appended = content.partition(b"<AppendedData")
    claims = [(int(n), what.decode().lower()) for what, n in re.findall(rb"NumberOf(\w+)\s*=\s*.\s*(-?\d{1,30})", xml)]
    for count, what in claims:
        check_count(count, what)
    try:
        claims += _array_claims(_attributes(root[0]), xml, appended)
    except (ValueError, LookupError, TypeError, OverflowError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"it is damaged ({str(error)[:80]}); export it again") from error
    for count, what in claims:
        if not 0 <= count <= MOST_PER_BYTE * len(content):
            raise ValueError(f"it is damaged, and claims {count:,} {what}, which it cannot hold; export it again")


def _attributes(tag: bytes) -> dict[bytes, bytes]:
    return dict(re.findall(rb"\b(\w+)\s*=\s*[\"']([^\"']*)", tag))


def _array_claims(root: dict[bytes, bytes], xml: bytes, appended: bytes) -> Iterator[tuple[int, str]]:
    """Each packed array's blocks, and the last of the offsets, which says how many points the cells list."""
    order = ">" if root.get(b"byte_order") == b"BigEndian" else "<"
    word, packer = np.dtype(order + ("u8" if root.get(b"header_type") == b"UInt64" else "u4")), root.get(b"compressor")
    for array, data in _arrays(xml, appended):
        is_offsets = array.get(b"Name") == b"offsets" and b"Int" in array.get(b"type", b"")
        if array.get(b"format") not in (b"binary", b"appended"):
            if is_offsets and data.strip():
                yield int(data.split()[-1]), "points in cells"
            continue
        if not data:
            continue
        count = int(np.frombuffer(data, word, 1)[0])
        if not packer:
            last = data[word.itemsize :][:count]
        elif count:
            _, block, _, *sizes = np.frombuffer(data, word, 3 + count).tolist()
            end = word.itemsize * (3 + count) + sum(sizes)
            if end > len(data) or block >= 2**30:
                raise ValueError("an array's blocks are larger than the file")
            unpack = _UNPACKERS.get(packer) if is_offsets else None
            last = unpack().decompress(data[end - sizes[-1] : end], block) if unpack else b""
        else:
            last = b""
        if is_offsets and last:
            size = int(array[b"type"].partition(b"Int")[2]) // 8
            yield int(np.frombuffer(last[-size:], f"{order}u{size}")[0]), "points in cells"


def _arrays(xml: bytes, appended: bytes) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """Each array's attributes, and its text or its stored bytes."""
    tag, _, stored = appended.partition(b"_")
    stored = stored.rpartition(b"</AppendedData")[0]
    arrays = [(_attributes(start), text) for start, text in re.findall(rb"<(?:Data)?Array\b([^>]*)>([^<]*)", xml)]
    starts = sorted({int(array[b"offset"]) for array, _ in arrays if array.get(b"format") == b"appended"})
    ends = dict(zip(starts, [*starts[1:], None], strict=False))
    for array, data in arrays:
        if array.get(b"format") == b"appended":
            start = int(array[b"offset"])
            data = stored[start : ends[start]]
        if array.get(b"format") == b"binary" or (array.get(b"format") == b"appended" and b"base64" in tag):
            # An array's header may be encoded apart from its values.
            data = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", data.strip())))
        yield array, data
