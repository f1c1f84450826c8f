"""PNG files for a moving picture."""

import struct
import zlib

import numpy as np


def quick_png(rgba: np.ndarray) -> bytes:
    """Lossless, in a third of Pillow's time: it tries five filters on every row, and a graph needs none."""
    height, width, _ = rgba.shape
    rows = np.zeros((height, 1 + 4 * width), dtype=np.uint8)  # each begins with 0, for no filter
    rows[:, 1:] = rgba.reshape(height, -1)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8 bits each of RGBA
        b"IDAT" + zlib.compress(rows.data, level=1),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
