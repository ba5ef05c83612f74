"""Curved surfaces, cut into triangles by OpenCASCADE. It can crash, so it runs in a child process."""

import json
import re
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from valsim.diagnostics import Code, Fault, Span
from valsim.diagnostics.extras import missing
from valsim.formats.cad.bodies import Drawing
from valsim.geometry import Array

SAG_MM = 0.05
_PATIENCE_S = 600
_JOB = f"""
import cascadio, pathlib, sys
glb = cascadio.load(sys.stdin.buffer.read(), file_type=sys.argv[1], tol_linear={SAG_MM}, tol_angular=0.4)
pathlib.Path(sys.argv[2]).write_bytes(glb)
"""
_TYPES = {5121: "u1", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TRIANGLES = 4


def is_installed() -> bool:
    return find_spec("cascadio") is not None


def meshed(data: bytes, kind: str, file: str) -> Drawing:
    if not is_installed():
        raise missing("cascadio", "cad", "STEP").refusal(Span(file))
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "meshed.glb"
        command = [sys.executable, "-P", "-c", _JOB, kind, str(result)]
        try:
            said = subprocess.run(
                command, input=data, capture_output=True, timeout=_PATIENCE_S
            ).stdout
        except subprocess.TimeoutExpired:
            said = b"ERR : it took over ten minutes"
        glb = result.read_bytes() if result.exists() else b""
    complaints = re.findall(r"ERR[^:]*: *([^*\x1b\n]*)", said.decode(errors="replace"))
    if not glb:
        fault = Fault(
            Code.BAD_CAD, "OpenCASCADE found no surfaces in it", note="".join(complaints[:1])
        )
        raise fault.refusal(Span(file))
    drawing = Drawing(
        doubts=[Fault(Code.CAD_LEFT_OUT, each.strip()).at(Span(file)) for each in complaints]
    )
    # cascadio gives IGES in millimetres, and STEP in metres.
    for mode, corners in _primitives(glb, 1000.0 if kind == "step" else 1.0):
        if mode == _TRIANGLES:
            drawing.shells.append(corners.reshape(-1, 3, 3))
        elif kind == "step":
            drawing.doubts.append(Fault(Code.CAD_LEFT_OUT, "left out: loose curves").at(Span(file)))
    return drawing


def _primitives(glb: bytes, to_mm: float) -> Iterator[tuple[int, Array]]:
    (length,) = struct.unpack_from("<I", glb, 12)
    document = json.loads(glb[20 : 20 + length])

    def values(index: int, width: int) -> Array:
        accessor = document["accessors"][index]
        view = document["bufferViews"][accessor["bufferView"]]
        start = 28 + length + view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        return np.frombuffer(
            glb, _TYPES[accessor["componentType"]], accessor["count"] * width, start
        )

    def below(index: int, outer: Array) -> Iterator[tuple[int, Array]]:
        node = document["nodes"][index]
        matrix = outer @ _matrix(node)
        for each in document["meshes"][node["mesh"]]["primitives"] if "mesh" in node else ():
            points = values(each["attributes"]["POSITION"], 3).reshape(-1, 3).astype(float)
            points = points[values(each["indices"], 1)] if "indices" in each else points
            yield each.get("mode", _TRIANGLES), (points @ matrix[:3, :3].T + matrix[:3, 3]) * to_mm
        for child in node.get("children", ()):
            yield from below(child, matrix)

    for scene in document.get("scenes", [])[:1]:
        for root in scene.get("nodes", ()):
            yield from below(root, np.eye(4))


def _matrix(node: dict[str, Any]) -> Array:
    if "matrix" in node:
        return np.reshape(node["matrix"], (4, 4)).T
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_quat(node.get("rotation", [0, 0, 0, 1])).as_matrix()
    matrix[:3, :3] *= node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix
