"""Reading a camera's picture."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from valsim.diagnostics import Code, Fault, Span
from valsim.formats.reading import read_bytes
from valsim.geometry import Array

_MOST_PIXELS = 40_000_000
_LARGEST_FILE = 100_000_000


def read_grey(path: Path) -> Array:
    """Return brightness from 0 to 255, by row and column. What is transparent is bright."""
    data = read_bytes(path, _LARGEST_FILE)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(data), formats=["PNG", "JPEG"]) as image,
        ):
            if image.width * image.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            if image.mode.startswith("I"):
                return np.array(np.asarray(image) / 257, dtype=np.uint8)
            grey, opacity = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")), -1, 0)
    except Image.DecompressionBombError:
        detail, hint = f"this picture has over {_MOST_PIXELS:,} pixels", "scale it down"
    except (OSError, ValueError, SyntaxError):
        detail, hint = "this is no picture that can be read", "save it as PNG or JPEG"
    else:
        return np.array(255 - (255 - grey) * (opacity / np.float32(255)), dtype=np.uint8)
    raise Fault(Code.UNREADABLE, detail, hint=hint).refusal(Span(str(path)))
