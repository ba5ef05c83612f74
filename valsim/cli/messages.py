"""What commands say on standard error."""

from collections.abc import Sequence
from functools import cache

from rich.console import Console
from rich.text import Text

from valsim.diagnostics import Diagnostic, count
from valsim.diagnostics.coloured import coloured
from valsim.diagnostics.render import printable

_MOST_SHOWN = 200


def new_console(*, stderr: bool) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


@cache
def console() -> Console:
    return new_console(stderr=True)


def say(text: str, style: str = "") -> None:
    console().print(Text(printable(text), style))


def say_field(title: str, text: str) -> None:
    console().print(Text.assemble((f"  {title:<10}", "dim"), printable(text)))


def show_diagnostics(diagnostics: Sequence[Diagnostic]) -> None:
    for diagnostic in diagnostics[:_MOST_SHOWN]:
        console().print(coloured(diagnostic))
    if len(diagnostics) > _MOST_SHOWN:
        more = count(len(diagnostics) - _MOST_SHOWN, "more message")
        say(f"{more} not shown; `valsim check --json` lists all")
