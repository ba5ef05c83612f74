"""Changing a TOML setup while keeping its comments and layout."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from valsim.cell import Setup
from valsim.diagnostics.tables import without_typography
from valsim.formats.report import plain_number
from valsim.formats.toml_setup import FORMAT
from valsim.geometry import Pose
from valsim.geometry.angles import to_rpy


def tidy_numbers(values: Iterable[float]) -> list[float | int]:
    return [plain_number(round(float(value), 6) + 0.0) for value in values]


def _key(table: Any, name: str) -> str:
    """Return a key as the file spells it."""
    return next((key for key in table if key.lower() == name), name)


class SetupDocument:
    def __init__(self, text: str = "") -> None:
        self._document: Any = tomlkit.parse(without_typography(text) or f"format = {FORMAT}\n")

    @classmethod
    def describing(cls, setup: Setup) -> "SetupDocument":
        """Write out a setup that came from a `.set` file."""
        document = cls()
        for part in setup.parts:
            vertices = [tidy_numbers(vertex) for vertex in part.vertices]
            document.add(name=part.name, vertices=vertices, role=part.role.value)
            document.place(-1, part.pose)
        return document

    @property
    def text(self) -> str:
        return tomlkit.dumps(self._document)

    @property
    def _parts(self) -> Any:
        return self._document.setdefault(_key(self._document, "part"), tomlkit.aot())

    def add(self, **keys: Any) -> None:
        table = tomlkit.table()
        table.update(keys)
        table.trivia.indent = "" if self.text.endswith("\n\n") else "\n"
        self._parts.append(table)

    def remove(self, index: int) -> None:
        del self._parts[index]

    def set(self, index: int, name: str, value: Any) -> None:
        self._parts[index][_key(self._parts[index], name)] = value

    def place(self, index: int, pose: Pose) -> None:
        part, rpy = self._parts[index], tidy_numbers(to_rpy(pose.rotation))
        self.set(index, "at", tidy_numbers(pose.position))
        if any(rpy) or _key(part, "rpy") in part:
            self.set(index, "rpy", rpy)

    def rehome(self, old_folder: Path, new_folder: Path) -> None:
        """Keep the files that the setup names within reach from another folder."""
        parts = self._document.get(_key(self._document, "part"), [])
        for table, name in [(self._document, "robot"), *((part, "mesh") for part in parts)]:
            file = table.get(key := _key(table, name), "")
            if Path(file).suffix and old_folder.resolve() != new_folder.resolve():
                table[key] = (old_folder / file).resolve().as_posix()
                with suppress(ValueError):  # On Windows, no relative path leads to another drive.
                    table[key] = Path(os.path.relpath(table[key], new_folder.resolve())).as_posix()
