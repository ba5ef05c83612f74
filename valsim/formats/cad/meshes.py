"""STL and OBJ. Neither has units, so both are read as millimetres."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from valsim.diagnostics import Code, Fault, InputError, Span, count
from valsim.formats.cad.bodies import Drawing
from valsim.formats.reading import decode
from valsim.geometry import Array
from valsim.geometry.surfaces import triangles_of

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_OBJ_WITHOUT_SHAPE = {"vt", "vn", "vp", "g", "s", "usemtl", "mtllib", "usemap", "maplib", "mg"}


def _refusal(detail: str, span: Span) -> InputError:
    return Fault(Code.BAD_CAD, detail).refusal(span)


def _lines(data: bytes, file: str) -> Iterator[tuple[Span, list[str]]]:
    text = decode(data, file).text.replace("\\\n", " ")
    for number, line in enumerate(text.split("\n"), start=1):
        if words := line.partition("#")[0].lower().split():
            yield Span(file, number, line), words


def _point(words: list[str], span: Span) -> list[float]:
    try:
        x, y, z = (float(word.replace(",", ".")) for word in words[1:4])
    except ValueError:
        raise _refusal("a vertex needs three numbers", span) from None
    return [x, y, z]


def read_stl(data: bytes, file: str) -> Drawing:
    # A binary file may begin with `solid` too, so its length decides.
    stated = int.from_bytes(data[80:84], "little")
    if 0 <= len(data) - 84 - stated * _FACET.itemsize < _FACET.itemsize:
        with np.errstate(invalid="ignore"):
            return Drawing([np.frombuffer(data, _FACET, stated, 84)["corners"].astype(float)])
    if b"solid" not in data[:200].replace(b"\0", b"").lower() or b"\0\0\0" in data[:400]:
        raise _refusal("this is no STL file, or a binary one that was cut short", Span(file))
    shells: list[list[list[float]]] = [[]]
    last = "endsolid"
    for span, words in _lines(data, file):
        if (last := words[0]) == "vertex":
            shells[-1].append(_point(words, span))
        elif last == "endsolid":
            shells.append([])
        if last in ("endloop", "endsolid") and sum(map(len, shells[-2:])) % 3:
            raise _refusal("a facet needs three vertices", span)
    if last != "endsolid":
        raise _refusal("the file is cut short: `endsolid` is missing", Span(file))
    return Drawing([np.reshape(shell, (-1, 3, 3)) for shell in shells])


def read_obj(data: bytes, file: str) -> Drawing:
    points: list[list[float]] = []
    objects: list[list[Array]] = [[]]
    drawing = Drawing()
    unread: Counter[str] = Counter()
    for span, words in _lines(data, file):
        if words[0] == "v":
            points.append(_point(words, span))
            if not all(abs(each) < 1e12 for each in points[-1]):
                raise _refusal("this vertex is out of range", span)
        elif words[0] == "o":
            objects.append([])
        elif words[0] == "l":
            corners = _corners(words, points, 2, span)
            drawing.wires.append(np.stack([corners[:-1], corners[1:]], axis=1))
        elif words[0] == "f":
            corners = _corners(words, points, 3, span)
            objects[-1].append(corners[None] if len(corners) == 3 else triangles_of([corners]))
        elif words[0] not in _OBJ_WITHOUT_SHAPE:
            unread[words[0][:20]] += 1
    drawing.shells = [np.concatenate(each) for each in objects if each]
    for word, lines in unread.most_common(10):
        detail = f"left out: {count(lines, 'line')} with `{word}`"
        drawing.doubts.append(Fault(Code.CAD_LEFT_OUT, detail).at(Span(file)))
    return drawing


def _corners(words: list[str], points: list[list[float]], least: int, span: Span) -> Array:
    try:
        indices = [int(word.partition("/")[0]) for word in words[1:]]
        if len(indices) >= least and all(indices):
            return np.array([points[index - (index > 0)] for index in indices])
    except (ValueError, IndexError):
        pass
    raise _refusal(f"this needs at least {least} numbers of vertices that stand above it", span)
