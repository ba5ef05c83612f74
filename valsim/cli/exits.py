"""Exit statuses. Scripts depend on these."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    UNUSABLE = 2
    COLLIDED = 3
    INTERRUPTED = 130
