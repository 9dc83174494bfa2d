"""A block as bytes. docs/store.md gives the layout."""

import struct

import numpy as np

from drivers.block import Block, SampleClock

_HEADER = struct.Struct("<BBHIddq")
_CLOCKED, _MARKED = 1, 2


def encode(block: Block) -> bytes:
    clocked = block.time if isinstance(block.time, SampleClock) else None
    marked = bool(block.quality.any())
    width = block.values.dtype.itemsize
    timing = (clocked.origin_s, clocked.rate_hz, clocked.first) if clocked else (0.0, 0.0, 0)
    flags = _CLOCKED * bool(clocked) | _MARKED * marked
    return b"".join(
        [
            _HEADER.pack(flags, width, len(block.values), len(block), *timing),
            b"" if clocked else block.t_s.astype("<f8").tobytes(),
            block.values.astype(f"<f{width}", copy=False).tobytes(),
            block.quality.tobytes() if marked else b"",
        ]
    )


def decode(source: str, data: bytes) -> Block:
    flags, width, rows, count, *timing = _HEADER.unpack_from(data)
    at = _HEADER.size + (0 if flags & _CLOCKED else 8 * count)
    time = (
        SampleClock(*timing)
        if flags & _CLOCKED
        else np.frombuffer(data, "<f8", count, _HEADER.size)
    )
    values = np.frombuffer(data, f"<f{width}", rows * count, at).reshape(rows, count)
    quality = np.zeros(count, np.uint8)
    if flags & _MARKED:
        quality = np.frombuffer(data, np.uint8, count, at + values.nbytes)
    return Block(source, time, values, quality)
