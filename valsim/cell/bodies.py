"""Every convex piece of the arm and the cell in one table, for checking many at once."""

from collections.abc import Sequence

import numpy as np

from valsim.cell.parts import Part, Role
from valsim.geometry import Array
from valsim.robot import Arm

# A part may press this far into its support, and fingers into their part.
HANDLING_MM = 1.0


class Bodies:
    """A body is what a report names: a part, or the arm's pieces of one name. Parts come first.

    Pieces are rows of the arrays here, the arm's first. A piece's `link` is -1 if it is a part's.
    """

    def __init__(self, arm: Arm, parts: Sequence[Part]) -> None:
        self.arm, self.parts = arm, parts
        arm_names = list(dict.fromkeys(piece.name for piece in arm.pieces))
        self.names = [part.name for part in parts] + arm_names
        owned = [
            (index, piece)
            for index, part in enumerate(parts)
            if part.role is not Role.ZONE
            for piece in part.pieces
        ]
        self._solids = [piece.solid for piece in arm.pieces] + [piece for _, piece in owned]
        self.arm_count = len(arm.pieces)
        self.body = np.array(
            [len(parts) + arm_names.index(piece.name) for piece in arm.pieces]
            + [index for index, _ in owned]
        )
        self.link = np.array([piece.link for piece in arm.pieces] + [-1] * len(owned))
        self.finger = np.array(
            [-1 if piece.finger is None else piece.finger for piece in arm.pieces]
            + [-1] * len(owned)
        )
        self.is_hand = self.link == len(arm.chain)
        self.is_movable = np.array(
            [False] * self.arm_count + [parts[index].is_movable for index, _ in owned]
        )
        lows, highs = (
            np.array([extreme(each.vertices, axis=0) for each in self._solids])
            for extreme in (np.min, np.max)
        )
        self.centre, self.half = (lows + highs) / 2, (highs - lows) / 2
        self.radius = np.array(
            [np.linalg.norm(each.vertices, axis=1).max() for each in self._solids]
        )
        self.radius[self.finger >= 0] += 2 * arm.gripper.opening_mm
        # Two tables of vertices, one after the other: the pieces, and their cores once needed.
        self._vertices = np.concatenate([each.vertices for each in self._solids])
        self.counts = np.tile([len(each.vertices) for each in self._solids], 2)
        self._starts = np.concatenate(
            [np.cumsum(self.counts[: len(self)]) - self.counts[: len(self)], np.full(len(self), -1)]
        )

    def __len__(self) -> int:
        return len(self._solids)

    def self_pairs(self) -> Array:
        """Return the pairs of the arm's pieces that could meet, as rows."""
        links = self.link[: self.arm_count].tolist()
        pairs = [
            (far, near)
            for far, far_link in enumerate(links)
            for near, near_link in enumerate(links)
            if far_link - near_link > 1 and (near_link, far_link) not in self.arm.never_touch
        ]
        return np.array(pairs, dtype=int).reshape(-1, 2)

    def vertices(self, pieces: Array, core: Array) -> Array:
        """Return the pieces' vertices, padded by repeats. A core is a piece less HANDLING_MM all round."""
        rows = pieces + len(self) * core
        for row in set(rows[self._starts[rows] < 0].tolist()):
            shrunk = self._solids[row - len(self)].shrunk(HANDLING_MM).vertices
            self._starts[row], self.counts[row] = len(self._vertices), len(shrunk)
            self._vertices = np.concatenate([self._vertices, shrunk])
        counts = self.counts[rows, None]
        padded: Array = self._vertices[
            self._starts[rows, None] + np.minimum(np.arange(counts.max()), counts - 1)
        ]
        return padded
