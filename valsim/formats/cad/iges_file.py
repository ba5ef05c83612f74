"""The records of an IGES file: its units, and its entities with their numbers."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from valsim.diagnostics import Code, Fault, InputError, Span
from valsim.formats.reading import decode

_UNITS_MM = {
    1: 25.4,
    2: 1.0,
    4: 304.8,
    5: 1609344.0,
    6: 1e3,
    7: 1e6,
    8: 0.0254,
    9: 1e-3,
    10: 10.0,
    11: 2.54e-5,
}
_UNIT_FLAGS = {
    "IN": 1,
    "INCH": 1,
    "MM": 2,
    "FT": 4,
    "MI": 5,
    "M": 6,
    "KM": 7,
    "MIL": 8,
    "UM": 9,
    "CM": 10,
}
_HOLLERITH = re.compile(r" *([0-9]{1,6})H")


class Entity(NamedTuple):
    """`number` is its place in the directory, by which others point to it. Text reads as 0."""

    number: int
    kind: int
    form: int
    transform: int
    is_hidden: bool
    is_dependent: bool
    is_geometry: bool
    values: list[float]
    span: Span


class IgesFile:
    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        self._sections: dict[str, list[Span]] = defaultdict(list)
        for number, line in enumerate(_records(data, file), start=1):
            if len(line) > 72 and line[72] in "SGDPT":
                self._sections[line[72]].append(Span(file, number, line))
            elif line.strip():
                raise self._refusal(
                    "this is no record of a plain IGES file", Span(file, number, line[:80])
                )
        if not all(self._sections[letter] for letter in "GDPT"):
            raise self._refusal("a section is missing: the file is empty, or cut short", Span(file))
        header = "".join(each.text[:72] for each in self._sections["G"]).lstrip()
        comma = header[2] if header.startswith("1H") else ","
        rest = header[4:] if header.startswith("1H") else header[1:]
        self._marks = comma, rest[2] if rest.startswith("1H") else ";"
        self.unit_mm = self._unit_mm([*self._fields(header), *[""] * 15])
        directory = self._sections["D"]
        pairs = zip(range(1, len(directory), 2), directory[::2], directory[1::2], strict=False)
        self.entities = {number: self._entity(number, *lines) for number, *lines in pairs}

    def with_solids_as_instances(self) -> bytes:
        """Return the file with each solid's own transform moved to an instance of that solid.

        OpenCASCADE ignores a transform that is attached to a solid, but follows an instance's.
        """
        lines = {letter: [each.text[:72] for each in self._sections[letter]] for letter in "SGDP"}
        directory, parameters, (comma, end) = lines["D"], lines["P"], self._marks
        for solid in self.entities.values():
            if solid.kind != 186 or not solid.transform:
                continue
            # The instance takes the solid's place in the directory, so that pointers to it hold.
            moved, figure = len(directory) + 1, len(directory) + 3
            first, second = directory[solid.number - 1 : solid.number + 1]
            directory += [f"{first[:48]}{0:8}{first[56:64]}00010000", second, "", ""]
            start = int(first[8:16]) - 1
            for row in range(start, start + int(second[24:32])):
                parameters[row] = f"{parameters[row][:64]}{moved:8}"
            for number, transform, status, values in (
                (figure, 0, "00000200", (308, 0, "1Hs", 1, moved)),
                (solid.number, solid.transform, first[64:72], (408, figure, 0.0, 0.0, 0.0, 1.0)),
            ):
                parameters.append(f"{comma.join(map(str, values)) + end:64}{number:8}")
                fields = (
                    values[0],
                    len(parameters),
                    0,
                    0,
                    0,
                    0,
                    transform,
                    0,
                    status,
                    values[0],
                    0,
                    0,
                    1,
                    0,
                )
                record = "".join(f"{each:>8}" for each in fields)
                directory[number - 1 : number + 1] = record[:72], record[72:]
        lines["T"] = ["".join(f"{letter}{len(each):7}" for letter, each in lines.items())]
        numbered = (
            f"{text:72}{letter}{number:7}\n"
            for letter, texts in lines.items()
            for number, text in enumerate(texts, start=1)
        )
        return "".join(numbered).encode("latin-1", "replace")

    def _refusal(self, detail: str, span: Span) -> InputError:
        return Fault(Code.BAD_CAD, detail).refusal(span)

    def _fields(self, text: str) -> Iterator[str]:
        """A field that begins `5H` holds five letters, which may be commas."""
        at, delimiter = 0, re.compile("|".join(map(re.escape, self._marks)))
        while True:
            counted = _HOLLERITH.match(text, at)
            found = delimiter.search(text, counted.end() + int(counted[1]) if counted else at)
            yield text[at : found.start() if found else None].strip()
            if not found or found[0] == self._marks[1]:
                return
            at = found.end()

    def _unit_mm(self, header: list[str]) -> float:
        try:
            flag, scale = int(_number(header[13]) or 1), _number(header[12]) or 1.0
            name = header[14].partition("H")[2].upper()
            return _UNITS_MM[_UNIT_FLAGS[name] if flag == 3 else flag] / abs(scale)
        except (ValueError, KeyError):
            raise self._refusal("its units cannot be read", self._sections["G"][0]) from None

    def _entity(self, number: int, first: Span, second: Span) -> Entity:
        span = first
        try:
            kind, start, transform = (
                int(first.text[at : at + 8].strip() or 0) for at in (0, 8, 48)
            )
            lines, form = (int(second.text[at : at + 8].strip() or 0) for at in (24, 32))
            records = self._sections["P"][start - 1 : start - 1 + lines]
            span = records[0]
            values = [_number(each) for each in self._fields("".join(r.text[:64] for r in records))]
            if values[0] != kind:
                raise ValueError
        except (ValueError, IndexError):
            raise self._refusal("this entity cannot be read", span) from None
        status = first.text[64:72].replace(" ", "0")
        flags = status[1] == "1", status[3] in "13", status[5] not in "1256"
        return Entity(number, kind, form, transform, *flags, values[1:], span)


def _records(data: bytes, file: str) -> list[str]:
    # Columns are counted in bytes, unless an editor has saved the file as UTF-16.
    is_wide = b"\0" in data[:8]
    text = decode(
        data if is_wide else data.removeprefix(b"\xef\xbb\xbf").translate(_ASCII), file
    ).text
    lines = text.replace("\f", "").strip("\n").split("\n")
    return re.findall(".{1,80}", lines[0]) if len(lines) == 1 else lines


_ASCII = bytes(range(128)) + b"?" * 128


def _number(field: str) -> float:
    if not field or _HOLLERITH.match(field):
        return 0.0
    if not abs(value := float(field.upper().replace("D", "E"))) < 1e30:
        raise ValueError
    return value
