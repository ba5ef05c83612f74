"""Keeping the window up to date with the monitor."""

from typing import TYPE_CHECKING

from valsim.controller import Machine
from valsim.monitor.dialogue import Screen
from valsim.view.look import Look

if TYPE_CHECKING:
    from valsim.view.remote import RemoteWindow


class Viewer:
    """The view is imported only when it is wanted, since the prompt should come at once."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._look = Look()
        self._window: RemoteWindow | None = None

    @property
    def look(self) -> Look:
        return self._window.look if self._window else self._look

    @look.setter
    def look(self, look: Look) -> None:
        self._look = look
        if self._window:
            self._window.restyle(look)

    def open(self) -> None:
        from valsim.view.remote import RemoteWindow

        self._notice_closing()
        self._window = self._window or RemoteWindow(self._look, live=True)

    def follow(self, machine: Machine) -> None:
        self._notice_closing()
        if self._window:
            from valsim.view.playback import Playback

            self._window.show(Playback.of_machine(machine, self.look))

    def close(self) -> None:
        if self._window:
            self._look = self._window.look
            self._window.close()
            self._window = None

    def _notice_closing(self) -> None:
        if self._window and not self._window.is_open:
            if fault := self._window.wait():
                self._screen.show(fault.at(None))
            self.close()
