"""Playing the controller on a pseudo-terminal, so that lab software can be tried without one."""

import os
import select
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from valsim.diagnostics import Code, Diagnostic, Fault
from valsim.monitor.core import Monitor
from valsim.monitor.dialogue import Screen

_POLL_S = 0.01
_LONGEST_LINE = 4096
_MOST_UNSENT = 1_000_000


class SerialScreen(Screen):
    """Only errors stand between asterisks, since that is how drivers know them."""

    live = terse = True

    def __init__(self) -> None:
        self.unsent = bytearray()
        self.line_is_open = False
        # The prompt that the cursor stands after, if nothing has been written since.
        self.prompt: str | None = None

    def send(self, text: str) -> None:
        self.unsent += text.replace("\n", "\r\n").encode("ascii", "replace")
        del self.unsent[:-_MOST_UNSENT]
        self.line_is_open = not text.endswith("\n") if text else self.line_is_open

    def write(self, text: str, style: str = "") -> None:
        if text:
            self.send("\n" * bool(self.prompt) + text)
            self.prompt = None

    def say(self, text: str, style: str = "") -> None:
        self.write("\n" * (self.line_is_open and not self.prompt) + text + "\n")

    def show(self, diagnostic: Diagnostic) -> None:
        if diagnostic.is_error:
            self.say(diagnostic.headline)

    def refuse(self, fault: Fault) -> None:
        self.show(fault.diagnostic)


class Line:
    """Turns characters into lines: CR ends one, LF is ignored, and all else is echoed."""

    def __init__(self, monitor: Monitor, screen: SerialScreen) -> None:
        self._monitor = monitor
        self._screen = screen
        self._typed = self._last_prompt = ""

    def receive(self, character: str) -> None:
        screen = self._screen
        if character in "\r\x03":
            line, self._typed, screen.prompt = self._typed, "", None
            self._last_prompt = ""
            screen.send("\n")
            if character == "\r":
                self._monitor.enter(line)
            else:
                self._monitor.interrupt()
            self.show_prompt()
        elif character in "\b\x7f" and self._typed:
            self._typed = self._typed[:-1]
            screen.send("\b \b")
        elif (character.isprintable() or character == "\t") and len(self._typed) < _LONGEST_LINE:
            self._typed += character
            screen.send(character)

    def show_prompt(self) -> None:
        """A controller gives no prompt until a DO has ended."""
        monitor, screen, prompt = self._monitor, self._screen, self._monitor.ask.prompt
        repeated = prompt == self._last_prompt == "*"
        if screen.prompt != prompt and not (repeated or monitor.runner.is_occupied or monitor.done):
            self._last_prompt = prompt
            screen.send("\n" * bool(screen.line_is_open and prompt) + prompt + self._typed)
            screen.prompt = prompt


def serve(monitor: Monitor, screen: SerialScreen, announce: Callable[[str], None]) -> None:
    """Serve until DONE. The terminal's own end stays open here, so that clients can come and go."""
    if sys.platform == "win32":
        hint = "run it under WSL, or on Linux or macOS"
        raise Fault(Code.SERIAL, "Windows has no pseudo-terminals", hint=hint).refusal()
    import tty

    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        announce(os.ttyname(theirs))
        line, last = Line(monitor, screen), time.monotonic()
        while not monitor.done:
            line.show_prompt()
            with suppress(BlockingIOError):
                del screen.unsent[: os.write(ours, screen.unsent) if screen.unsent else 0]
            if select.select([ours], [], [], _POLL_S)[0]:
                for character in os.read(ours, 1024).decode("ascii", "replace"):
                    line.receive(character)
            now = time.monotonic()
            monitor.pass_time(min(now - last, 1.0))
            last = now
    finally:
        os.close(ours)
        os.close(theirs)
