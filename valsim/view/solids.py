"""The posed scene as a file of solids, for CAD programs and other viewers."""

import base64
import json
import struct
from typing import Any

import numpy as np

from valsim.geometry import Array
from valsim.geometry.hull import face_normals
from valsim.view import colours
from valsim.view.playback import Playback
from valsim.view.scene import Shape, shapes_of

# glTF counts in metres, with Y up.
_TO_GLTF = [0.001, 0, 0, 0, 0, 0, -0.001, 0, 0, 0.001, 0, 0, 0, 0, 0, 1]
_FLOAT, _UNSIGNED = 5126, 5125


def _posed(playback: Playback, time_s: float) -> list[tuple[Shape, Array]]:
    """Return the shapes with their matrices in the world's frame."""
    moment = playback.moment(time_s)
    base = np.linalg.inv(moment.world)
    shapes = shapes_of(playback.arm, playback.setup)
    return [(shape, base @ shape.matrix(moment)) for shape in shapes if shape.is_present(moment)]


def stl(playback: Playback, time_s: float) -> bytes:
    """Binary STL in millimetres. Zones and beams are not solid, and are left out."""
    facets = []
    for shape, matrix in _posed(playback, time_s):
        if shape.opacity == 1 and shape.body >= 0:
            points, triangles = (
                shape.mesh.points @ matrix[:3, :3].T + matrix[:3, 3],
                shape.mesh.triangles,
            )
            facets.append(
                np.hstack([face_normals(points, triangles), points[triangles].reshape(-1, 9)])
            )
    records = np.zeros(sum(map(len, facets)), [("numbers", "<f4", 12), ("spare", "<u2")])
    records["numbers"] = np.concatenate(facets)
    return struct.pack("<80sI", b"valsim, in millimetres", len(records)) + records.tobytes()


def gltf(playback: Playback, time_s: float) -> bytes:
    document, data = _document(playback, time_s)
    document["buffers"][0]["uri"] = (
        "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    )
    return json.dumps(document).encode()


def glb(playback: Playback, time_s: float) -> bytes:
    document, data = _document(playback, time_s)
    text = json.dumps(document).encode()
    chunks = ((b"JSON", text + b" " * (-len(text) % 4)), (b"BIN", data))
    body = b"".join(struct.pack("<I4s", len(chunk), kind) + chunk for kind, chunk in chunks)
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


def _document(playback: Playback, time_s: float) -> tuple[dict[str, Any], bytes]:
    data = bytearray()
    lists: dict[str, list[Any]] = {
        name: [] for name in ("nodes", "meshes", "materials", "accessors", "bufferViews")
    }

    def add(kind: str, **entry: object) -> int:
        lists[kind].append(entry)
        return len(lists[kind]) - 1

    def accessor(values: Array) -> int:
        is_index = values.ndim == 1
        values = values.astype("<u4" if is_index else "<f4")
        view = add("bufferViews", buffer=0, byteOffset=len(data), byteLength=values.nbytes)
        data.extend(values.tobytes())
        return add(
            "accessors",
            bufferView=view,
            componentType=_UNSIGNED if is_index else _FLOAT,
            count=len(values),
            type="SCALAR" if is_index else "VEC3",
            min=np.atleast_1d(values.min(axis=0)).tolist(),
            max=np.atleast_1d(values.max(axis=0)).tolist(),
        )

    for shape, matrix in _posed(playback, time_s):
        linear = [each**2.2 for each in colours.rgb(shape.colour)]
        surface = {"baseColorFactor": [*linear, shape.opacity], "metallicFactor": 0}
        mode = "OPAQUE" if shape.opacity == 1 else "BLEND"
        primitive = {
            "attributes": {
                "POSITION": accessor(shape.mesh.points),
                "NORMAL": accessor(shape.mesh.normals),
            },
            "indices": accessor(shape.mesh.triangles.ravel()),
            "material": add("materials", pbrMetallicRoughness=surface, alphaMode=mode),
        }
        mesh = add("meshes", name=shape.name, primitives=[primitive])
        add("nodes", name=shape.name, mesh=mesh, matrix=matrix.T.ravel().tolist())
    root = add("nodes", name="cell", children=list(range(len(lists["nodes"]))), matrix=_TO_GLTF)
    document = {"asset": {"version": "2.0", "generator": "valsim"}, "scene": 0}
    whole = {"scenes": [{"nodes": [root]}], "buffers": [{"byteLength": len(data)}]}
    return document | whole | lists, bytes(data)
