"""The programs and values in the monitor's memory, and which of them no file holds yet."""

from collections.abc import Iterable
from copy import copy
from pathlib import Path

from valsim.controller import VOCABULARY, Machine
from valsim.controller.linking import problems
from valsim.controller.memory import Datum
from valsim.controller.values import Kind
from valsim.diagnostics import Code, Fault, InputError, Span, did_you_mean
from valsim.formats import Workspace
from valsim.formats.setup_editing import SetupDocument
from valsim.formats.storing import stored_lines
from valsim.geometry import Convention
from valsim.language import Program, SourceLine, parse_program

SETUP = "the setup"


class Library:
    """`unsaved` holds the keys of programs and locations that were typed, and perhaps SETUP."""

    def __init__(self, workspace: Workspace, machine: Machine) -> None:
        self.workspace = workspace
        self.machine = machine
        self.programs = workspace.programs
        self.unsaved: set[str] = set()
        self.changes = 0
        # Locations that were typed or taught during this run. Stepping back keeps them.
        self.taught: dict[str, Datum] = {}
        self._as_read: dict[str, Datum] = {}
        self.note_read(workspace.data)
        workspace.home = Path()

    def note_read(self, data: Iterable[Datum]) -> None:
        self._as_read |= {datum.key: datum for datum in data}

    def touch(self, key: str) -> None:
        self.unsaved.add(key)
        self.changes += 1

    def settle(self, keys: Iterable[str]) -> None:
        """Note that these are stored, or deleted on purpose."""
        self.unsaved -= set(keys)
        self.changes += 1

    def teach(self, datum: Datum) -> None:
        self.machine.memory.define(datum)
        self.taught[datum.key] = datum
        self.touch(datum.key)

    def program(self, name: str, *, from_disk: bool = False) -> Program:
        name = name.lower()
        if name not in self.programs and from_disk:
            self.fetch(name)
        if name not in self.programs:
            hint = (
                did_you_mean(name, self.programs)
                or "DIRECTORY lists the programs in memory, LISTF the files"
            )
            raise Fault(Code.UNDEFINED_PROGRAM, f"there is no program `{name}`", hint=hint)
        return self.programs[name]

    def fetch(self, name: str) -> None:
        """Load a program from the present folder, if it is there, with values that are missing."""
        workspace, loaded = self.workspace, len(self.workspace.data)
        workspace.find_in(Path(), name)
        memory = self.machine.memory
        workspace.define(
            self.machine, [each for each in workspace.data[loaded:] if not memory.holds(each)]
        )
        self.note_read(workspace.data[loaded:])

    def put(self, name: str, lines: Iterable[str], like: Program | None = None) -> Program:
        """Make or replace a program. From now on its messages count steps, not lines of a file."""
        like = like or self.programs.get(name)
        heading = Span(name, text=like.heading.text if like else "")
        numbered = (SourceLine(number, text) for number, text in enumerate(lines, start=1))
        program = parse_program(
            name, heading, numbered, VOCABULARY, like.parameters if like else ()
        )
        self.programs[name] = program
        self.touch(program.key)
        return program

    def link(self, roots: Iterable[str]) -> None:
        """Compile programs and all that they call, or raise their mistakes."""
        if found := problems(self.workspace.link(self.machine, roots)):
            raise InputError(found)

    def sources(self) -> Workspace:
        """Return a copy of everything, on which a check or a trial run leaves no trace here."""
        sources = copy(self.workspace)
        for name, value in vars(sources).items():
            if isinstance(value, list | dict | set):
                setattr(sources, name, value.copy())
        sources.replace_data(self.machine.memory.everything())
        return sources

    def text(self, programs: Iterable[Program], data: Iterable[Datum]) -> str:
        """Return a file's text. Values keep the order that they were read in, and their lines."""
        convention = self.machine.convention
        order = {key: place for place, key in enumerate(self._as_read)}
        data = sorted(data, key=lambda datum: order.get(datum.key, len(order)))
        kept = [self._with_line(datum) for datum in data] if convention is Convention.OAT else data
        return "".join(
            f"{line}\n" for line in stored_lines(programs, kept, self.workspace.remarks, convention)
        )

    def _with_line(self, datum: Datum) -> Datum:
        read = self._as_read.get(datum.key)
        if not (read and read.span and read.value == datum.value):
            return datum
        # A spreadsheet's row, or a name that gained its # from a .JOINTS heading, cannot be copied.
        fits = not read.span.file.lower().endswith(".csv") and datum.name in read.span.text.lower()
        return read if fits else datum

    def setup_document(self) -> SetupDocument:
        workspace = self.workspace
        if (workspace.setup_file or "").lower().endswith(".set"):
            return SetupDocument.describing(workspace.setup)
        return SetupDocument(workspace.setup_text)

    def values(self, kind: Kind, names: Iterable[str]) -> list[Datum]:
        """Return the values of these names, whole arrays too; without names, all of the kind."""
        data = list(self.machine.memory.data(kind))
        chosen = []
        for name in (names := [name.lower().replace(" ", "").removesuffix("[]") for name in names]):
            chosen += (found := [each for each in data if name in (each.name, each.label)])
            if not found:
                hint = (
                    did_you_mean(name, {each.name for each in data})
                    or "the LIST commands show what there is"
                )
                raise Fault(Code.UNDEFINED_PROGRAM, f"there is no {kind.value} `{name}`", hint=hint)
        return chosen if names else data
