"""Typing programs and locations into a controller over its serial line.

Steps are sent only at the editor's prompt: at the monitor's, one might move the arm.
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from valsim.controller.memory import Datum
from valsim.diagnostics import Code, Fault, InputError, Span
from valsim.diagnostics.extras import optional
from valsim.formats.export import Export, ExportedProgram
from valsim.formats.storing import value_line
from valsim.geometry import Convention

_MONITOR = re.compile(r"\.")
_STEP = re.compile(r"([0-9]+)\s*\?")
_CHANGE = re.compile(r"change\s*\?", re.IGNORECASE)
_ANY_PROMPT = re.compile(r"[.*]|.*\?")
_ERROR = re.compile(r"^\s*(\*[^*\n]+\*)", re.MULTILINE)
# `.PROGRAM` and `*Error*` begin as prompts do, so a prompt must be followed by silence.
_QUIET_S = 0.03


@contextmanager
def opened(port: str, baud: int, timeout_s: float) -> Iterator["Controller"]:
    serial = optional("serial", "serial", "the serial line")
    try:
        with serial.Serial(
            port, baud, timeout=max(_QUIET_S, 40 / baud), write_timeout=timeout_s, xonxoff=True
        ) as line:
            yield Controller(line, timeout_s)
    except (OSError, ValueError, OverflowError) as error:
        raise Fault(Code.SERIAL, str(error)).refusal(Span(port)) from None


class Refused(InputError):
    """The controller has answered with an error, or not as it should."""


class Controller:
    def __init__(self, line: Any, timeout_s: float) -> None:
        self._line = line
        self._timeout_s = timeout_s
        self._prompt = ""
        self.sent: Callable[[], None] = lambda: None

    def download(self, export: Export, *, replace: bool) -> None:
        self._line.reset_input_buffer()
        self._type("", _MONITOR)
        for program in export.programs:
            self._program(program, replace)
        for datum in export.data:
            self._value(datum)

    def _program(self, program: ExportedProgram, replace: bool) -> None:
        try:
            reply = self._type(f"EDIT {program.name}", _STEP)
            if re.search(r"^\s*1\s+[^\s?]", reply, re.MULTILINE):
                if not replace:
                    detail = f"the controller has a program `{program.name}`"
                    fault = Fault(Code.DUPLICATE_PROGRAM, detail, hint="--replace overwrites it")
                    raise Refused([fault.at(None)])
                self._type("D 65535", _STEP)
            for number, (text, source) in enumerate(program.lines, start=1):
                self._require_step(number, source)
                self._type(text, _STEP, source)
            self._require_step(len(program.lines) + 1, None)
        except (Refused, KeyboardInterrupt):
            if _STEP.fullmatch(self._prompt):
                with suppress(Refused):
                    self._type("E", _MONITOR)
            raise
        self._type("E", _MONITOR)

    def _require_step(self, number: int, source: Span | None) -> None:
        if int(self._prompt.rstrip("? ")) != number:
            detail = f"the editor asks for `{self._prompt}`, and not for step {number}"
            raise Refused([Fault(Code.SERIAL, detail).at(source)])

    def _value(self, datum: Datum) -> None:
        line = value_line(datum, Convention.OAT, decimals=4)
        if isinstance(datum.value, float):
            self._type(f"DO {line}", _MONITOR, datum.span)
            return
        self._type(f"POINT {datum.label}", _CHANGE, datum.span)
        self._type(",".join(line.split()[1:]), _CHANGE, datum.span)
        self._type("", _MONITOR, datum.span)

    def _type(self, text: str, expected: re.Pattern[str], source: Span | None = None) -> str:
        """Send a line, wait for the next prompt, and return what came between."""
        self._prompt = ""
        self._line.write(text.encode("ascii") + b"\r")
        reply = self._read_reply(text, source)
        self.sent()
        if error := _ERROR.search(reply):
            hint = (
                "what was sent before this is in the controller; mend this, and send with --replace"
            )
            fault = Fault(Code.SERIAL, f"the controller answers {error[1]} to `{text}`", hint=hint)
            raise Refused([fault.at(source)])
        if not expected.fullmatch(self._prompt):
            hint = "a program is running there: stop it first" if self._prompt == "*" else ""
            fault = Fault(
                Code.SERIAL, f"after `{text}` the controller shows `{self._prompt}`", hint=hint
            )
            raise Refused([fault.at(source)])
        return reply

    def _read_reply(self, text: str, source: Span | None) -> str:
        received, deadline = "", time.monotonic() + self._timeout_s
        while time.monotonic() < deadline:
            chunk = self._line.read(max(1, self._line.in_waiting))
            received += bytes(byte & 0x7F for byte in chunk if byte).decode("ascii")
            lines = re.sub(r"\r\n?", "\n", received)
            reply = lines.removeprefix(text)
            prompt = reply.rpartition("\n")[2].strip()
            echoing = "\n" not in lines and text.startswith(lines)
            if (
                not echoing
                and _ANY_PROMPT.fullmatch(prompt)
                and (not chunk or _STEP.fullmatch(prompt))
            ):
                self._prompt = prompt
                return reply
        detail = f"no prompt came within {self._timeout_s:g} s of `{text or 'Return'}`"
        raise Refused([Fault(Code.SERIAL, detail).at(source)])
