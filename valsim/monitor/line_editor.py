"""EDIT: VAL-II's line editor, with the words of the thesis's editor too."""

import re

from valsim.controller import VOCABULARY
from valsim.controller.compiler import compiled
from valsim.diagnostics import Code, Diagnostic, Fault, Span, count
from valsim.formats.storing import heading
from valsim.language import SourceLine, parse_program
from valsim.monitor.commands.arguments import count_of, new_name, stem
from valsim.monitor.commands.planning import plan_path
from valsim.monitor.core import Monitor
from valsim.monitor.dialogue import Ask, Cancelled, Dialogue, NotAnAnswer, Wanted
from valsim.monitor.pendant import pendant
from valsim.monitor.words import COMMANDS

GUIDE = """\
a step        replace the step that is shown, or add one at the end
Return        keep it, and go on to the next; or stop inserting
I {n}         insert steps before this one, or before step n (also INSERT)
D {n}         delete this step, or n steps from here
DELETE {n}    delete this step, or step n
P {n}         print n steps from here, or all
S n   L       go to step n; go back one step
R text        overwrite the characters that stand above the text
T name        teach: each R of the pendant inserts a MOVE; TS, a MOVES
PLAN goal     insert a free path from where the arm is, or: PLAN start TO goal
U             undo the last change
C name        go on to another program
SAVE {file}   store this program, with what it uses
E             end (also EXIT)"""

_SHORT_GUIDE = "Return keeps  I insert  D delete  P print  S n step  L back  E end  ? help"
_COMMAND = re.compile(
    r"\s*(INSERT|DELETE|PLAN|SAVE|EXIT$|CREATE$|TS|[CDEILPRSTU?])(?:[\s,]+(?![\s=\[])(.*))?",
    re.IGNORECASE,
)
# A line on its own cannot get these right.
_NEEDS_WHOLE_PROGRAM = (Code.STRUCTURE, Code.UNDEFINED_LABEL)


class LineEditor:
    """Every change goes straight into memory, and so into the journal."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._screen = monitor.screen
        self._name = ""
        self._lines: list[str] = []
        self._at = 0
        self._inserting = False
        self._undo: list[tuple[list[str], int]] = []

    def run(self, name: str, step: int) -> Dialogue:
        self._open(name, step)
        offered = ""
        while True:
            if self._at < len(self._lines) and not (self._inserting or offered):
                self._screen.list_step(self._at + 1, self._lines[self._at])
            prompt = f"{self._at + 1:>3}{'I' if self._inserting else ''}? "
            try:
                line = (yield Ask(prompt, Wanted.STEP, offered, lambda: _SHORT_GUIDE)).rstrip()
            except Cancelled:
                break
            offered, found = "", _COMMAND.fullmatch(line)
            word = found[1].upper() if found else ""
            if word == "E" or (word == "EXIT" and not self._is_step_exit(line)):
                break
            with self._monitor.reporting():
                if found and word != "EXIT":
                    yield from self._obey(word, found[2] or "", line)
                elif not line.strip():
                    self._at = min(self._at + (not self._inserting), len(self._lines))
                    self._inserting = False
                elif problem := self._problem(line):
                    self._screen.show(problem)
                    offered = line
                else:
                    self._accept(line)
        self._close()

    def _is_step_exit(self, line: str) -> bool:
        """EXIT is V+'s instruction if it is indented and a loop is open; else it ends the editor."""
        program = self._monitor.library.programs.get(self._name)
        block = (
            program.blocks[self._at - 1]
            if program and 0 < self._at <= len(program.blocks)
            else None
        )
        while block and (block.keyword in ("IF", "CASE") or 0 <= block.end < self._at):
            block = block.parent
        return block is not None and line[0].isspace()

    def _open(self, name: str, step: int = 1) -> None:
        program = self._monitor.library.programs.get(name)
        self._name, self._lines = name, program.lines if program else []
        self._at, self._inserting, self._undo = min(step - 1, len(self._lines)), False, []
        self._monitor.last_program = name
        self._screen.say(heading(program) if program else f".PROGRAM {name}", "bold")

    def _close(self) -> None:
        program = self._monitor.library.programs.get(self._name)
        if program and all(step.keyword != "MC" for step in program.steps):
            found = compiled(self._monitor.machine, program)[1].problems
            for problem in found[:20]:
                self._screen.show(problem)
            if found:
                self._screen.remark(f"{self._name} is kept, but cannot run until this is mended.")

    def _problem(self, line: str) -> Diagnostic | None:
        step = SourceLine(self._at + 1, line)
        program = parse_program(self._name, Span(self._name), [step], VOCABULARY)
        if not program.steps or program.steps[0].keyword == "MC":
            return None
        found = compiled(self._monitor.machine, program)[1].problems
        return next((each for each in found if each.kind not in _NEEDS_WHOLE_PROGRAM), None)

    def _change(self, start: int, end: int, new: list[str]) -> None:
        self._undo.append((list(self._lines), self._at))
        self._lines[start:end] = new
        self._monitor.library.put(self._name, self._lines)
        debugger, gained = self._monitor.debugger, len(new) - (end - start)
        debugger.breakpoints = {
            (name, step + gained if name == self._name and step > end else step)
            for name, step in debugger.breakpoints
        }

    def _accept(self, line: str) -> None:
        end = self._at if self._inserting else min(self._at + 1, len(self._lines))
        self._change(self._at, end, [line])
        self._at += 1

    def _number(self, text: str) -> int:
        return count_of(self._monitor, text, "the number")

    def _go_to(self, text: str) -> None:
        if text:
            self._at = min(self._number(text) - 1, len(self._lines))

    def _obey(self, word: str, argument: str, line: str) -> Dialogue:
        self._inserting = False
        match word:
            case "I" | "INSERT":
                self._go_to(argument)
                self._inserting = self._at < len(self._lines)
            case "D" | "DELETE":
                self._go_to(argument if word == "DELETE" else "")
                self._delete(1 if word == "DELETE" else self._number(argument))
            case "P":
                self._print(argument)
            case "S" if argument:
                self._go_to(argument)
            case "L":
                self._at = max(self._at - 1, 0)
            case "R":
                self._overwrite(line)
            case "U" if self._undo:
                self._lines, self._at = self._undo.pop()
                self._monitor.library.put(self._name, self._lines)
            case "T" | "TS":
                yield from self._teach("MOVES" if word == "TS" else "MOVE", argument or "p")
            case "PLAN":
                self._monitor.planner.insert(
                    plan_path(self._monitor, argument), self._name, self._insert
                )
            case "C" if argument:
                name = (
                    stem(argument)
                    if stem(argument) in self._monitor.library.programs
                    else new_name(argument)
                )
                self._close()
                self._open(name)
            case "C" | "CREATE":
                self._at = len(self._lines)
            case "S" | "SAVE":
                yield from self._save(argument or self._name)
            case "?":
                self._screen.say(GUIDE)

    def _delete(self, steps: int) -> None:
        if self._at >= len(self._lines):
            hint = f"{self._name} has {count(len(self._lines), 'step')}; S n goes to one"
            raise Fault(Code.ILLEGAL_VALUE, "there is no step here to delete", hint=hint)
        self._change(self._at, min(self._at + steps, len(self._lines)), [])

    def _print(self, argument: str) -> None:
        """With a count it moves on, as the controller does; alone it lists all, and stays."""
        start = self._at if argument else 0
        end = (
            min(start + self._number(argument), len(self._lines)) if argument else len(self._lines)
        )
        for index in range(start, end):
            self._screen.list_step(index + 1, self._lines[index])
        self._at = end if argument else self._at

    def _overwrite(self, line: str) -> None:
        if self._at >= len(self._lines):
            raise Fault(Code.ILLEGAL_VALUE, "there is no step here to change", hint="L goes back")
        text = line.lstrip()[1:].lstrip()
        column, old = len(line) - len(text), self._lines[self._at].expandtabs()
        new = old[:column].ljust(column) + text + old[column + len(text) :]
        if problem := self._problem(new):
            self._screen.show(problem)
        else:
            self._change(self._at, self._at + 1, [new])

    def _insert(self, lines: list[str]) -> None:
        self._change(self._at, self._at, lines)
        for line in lines:
            self._at += 1
            self._screen.list_step(self._at, line)

    def _teach(self, keyword: str, first: str) -> Dialogue:
        return pendant(
            self._monitor,
            first,
            lambda word: self._insert([word if word.isupper() else f"{keyword} {word}"]),
        )

    def _save(self, file: str) -> Dialogue:
        try:
            yield from COMMANDS["STORE"].behaviour(self._monitor, f"{file} = {self._name}")
        except (NotAnAnswer, Cancelled):
            self._screen.say("Not stored", "yellow")
