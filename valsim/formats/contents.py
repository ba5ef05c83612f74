"""What one file of programs or values holds."""

from dataclasses import dataclass, field
from typing import NamedTuple

from valsim.controller.memory import Datum
from valsim.diagnostics import Diagnostic
from valsim.language import Program


class Remarks(NamedTuple):
    """The comments and blank lines around a program or a value, kept for storing it again."""

    before: tuple[str, ...] = ()
    beside: str = ""
    after: tuple[str, ...] = ()


@dataclass
class Contents:
    """`remarks` are by the `key` of a program or a value."""

    programs: list[Program] = field(default_factory=list)
    data: list[Datum] = field(default_factory=list)
    remarks: dict[str, Remarks] = field(default_factory=dict)
    problems: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    unread_names: set[str] = field(default_factory=set)
