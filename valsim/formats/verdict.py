"""What `valsim verify` adds to the report of a run."""

from pathlib import PurePath
from typing import Any

from valsim.controller import Recording, Status
from valsim.controller.verifying import MoveReport


def verdict_of(recording: Recording) -> str:
    if recording.error and recording.status is not Status.COLLISION:
        return "fails"
    if recording.clearance_mm is None:
        return "unchecked"
    return "collides" if recording.collisions else "clear"


def verification(recording: Recording, moves: list[MoveReport]) -> dict[str, Any]:
    return {"verdict": verdict_of(recording), "moves": [_entry(move) for move in moves]}


def _entry(move: MoveReport) -> dict[str, Any]:
    span, clearance = move.span, move.clearance
    return {
        "file": PurePath(span.file).name if span else None,
        "line": span.line if span else None,
        "source": span.text.strip() if span else "",
        "start_s": round(move.start_s, 6),
        "duration_s": round(move.duration_s, 6),
        "clearance_mm": round(clearance.distance_mm, 3) if clearance else None,
        "nearest": list(clearance.bodies) if clearance else None,
        "stop_margin": round(move.stop.amount, 3),
        "stop_joint": move.stop.joint,
        "singularities": {name: round(angle, 3) for name, angle in move.singularities.items()},
        "torque_share": round(move.torque.share, 4) if move.torque else None,
        "torque_joint": move.torque.joint if move.torque else None,
        "configuration": list(move.configuration),
        "possible": [list(each) for each in move.possible],
        "collides": bool(move.collisions),
    }
