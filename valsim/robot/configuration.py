"""The words that tell an arm's solutions apart."""

from enum import StrEnum
from typing import TypeAlias


class Indicator(StrEnum):
    RIGHTY = "RIGHTY"
    LEFTY = "LEFTY"
    ABOVE = "ABOVE"
    BELOW = "BELOW"
    NOFLIP = "NOFLIP"
    FLIP = "FLIP"

    @property
    def opposite(self) -> "Indicator":
        members = list(Indicator)
        return members[members.index(self) ^ 1]


Configuration: TypeAlias = tuple[Indicator, ...]
"""One indicator for each choice that an arm has. A posture is one without the wrist's."""


def spelled(configuration: Configuration) -> str:
    return " ".join(configuration)
