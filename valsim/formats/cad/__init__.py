"""Solids from CAD files, as convex pieces in millimetres."""

from pathlib import Path

from valsim.diagnostics import Code, Fault, Span, listed
from valsim.formats.cad import kernel
from valsim.formats.cad.bodies import Body, Drawing, Model, model_of
from valsim.formats.cad.iges import read_iges
from valsim.formats.cad.meshes import read_obj, read_stl
from valsim.formats.reading import read_bytes

__all__ = ["Body", "Model", "read_cad"]

_LARGEST_FILE = 200_000_000


def _read_step(data: bytes, file: str) -> Drawing:
    if b"ISO-10303" not in data[:1000]:
        raise Fault(Code.BAD_CAD, "this is not a STEP file").refusal(Span(file))
    return kernel.meshed(data, "step", file)


_READERS = {
    ".igs": read_iges,
    ".iges": read_iges,
    ".stl": read_stl,
    ".obj": read_obj,
    ".step": _read_step,
    ".stp": _read_step,
}


def read_cad(path: Path, scale: float = 1.0) -> Model:
    reader = _READERS.get(path.suffix.lower())
    data = read_bytes(path, _LARGEST_FILE)
    if reader is None:
        hint = f"export it as {listed(_READERS, 'or')}"
        raise Fault(Code.BAD_CAD, "valsim reads no files of this kind", hint=hint).refusal(
            Span(str(path))
        )
    return model_of(reader(data, str(path)), str(path), scale)
