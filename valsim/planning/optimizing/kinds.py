"""What a step means to the optimiser."""

import re
from enum import Enum, auto

from valsim.controller.declarations import FUNCTIONS, INSTRUCTIONS, Trait, functions_in
from valsim.language import Step
from valsim.language.spelling import comment_start

_KEEP = re.compile(r";\s*keep\b", re.IGNORECASE)
_SENSING = Trait.READS_ARM | Trait.READS_CLOCK | Trait.READS_STATE


class StepKind(Enum):
    JOINT_MOVE = auto()
    STRAIGHT_MOVE = auto()
    BREAK = auto()
    PACE = auto()  # of the next move
    CONFIGURATION = auto()
    INERT = auto()  # does the same wherever the arm is
    AT_REST = auto()  # acts, or waits, where the last move ends
    AT_ONCE = auto()  # acts wherever the arm is


# These work the hand as they begin, and so are both.
HAND_MOVES = {"MOVET": StepKind.JOINT_MOVE, "MOVEST": StepKind.STRAIGHT_MOVE}
_KINDS = {
    **HAND_MOVES,
    **dict.fromkeys(
        ("MOVE", "APPRO", "DEPART", "DRIVE", "READY", "NEST", "ALIGN"), StepKind.JOINT_MOVE
    ),
    **dict.fromkeys(("MOVES", "APPROS", "DEPARTS", "DRAW"), StepKind.STRAIGHT_MOVE),
    **dict.fromkeys(("OPENI", "CLOSEI", "RELAXI", "GRASP", "DELAY"), StepKind.AT_REST),
    **dict.fromkeys(
        ("SET", "POINT", "DECOMPOSE", "SHIFT", "INVERSE", "FRAME", "SETI", "TYPE", "TYPEI"),
        StepKind.INERT,
    ),
    **dict.fromkeys(
        ("CALL", "GOSUB", "RETURN", "STOP", "REMARK", "AUTO", "LOCAL", "GLOBAL"), StepKind.INERT
    ),
    **dict.fromkeys(("ENABLE", "DISABLE", "SWITCH", "PARAMETER", "CALIBRATE"), StepKind.INERT),
    **dict.fromkeys(("WAIT", "PAUSE", "PROMPT"), StepKind.AT_REST),
    "BREAK": StepKind.BREAK,
}
_FAMILIES = {
    "Control": StepKind.INERT,
    "Configuration": StepKind.CONFIGURATION,
    "Speed and trajectory": StepKind.PACE,
}
MOVES = (StepKind.JOINT_MOVE, StepKind.STRAIGHT_MOVE)


def senses(step: Step, traits: Trait = _SENSING) -> bool:
    """Whether it reads the arm, the clock or a signal."""
    return any(FUNCTIONS[name].traits & traits for name in functions_in(step))


def kind_of(step: Step) -> StepKind:
    keyword = step.keyword
    if keyword is None:
        kind = StepKind.INERT
    else:
        kind = _KINDS.get(keyword) or _FAMILIES.get(INSTRUCTIONS[keyword].family, StepKind.AT_ONCE)
    if kind in MOVES or not senses(step, Trait.READS_ARM if kind is StepKind.AT_REST else _SENSING):
        return kind
    return StepKind.AT_ONCE


def is_kept(step: Step) -> bool:
    return bool(_KEEP.search(step.span.text, comment_start(step.span.text)))


def is_absolute(step: Step) -> bool:
    """Whether it is a joint move that ends in the same place from wherever it begins."""
    return step.keyword in ("MOVE", "APPRO", "READY", "NEST") and not senses(step)


def code_of(step: Step) -> str:
    """Return a step's text without its label and its comment."""
    return step.span.text[slice(*step.span.columns)] if step.span.columns else ""


def branches(step: Step) -> bool:
    return (
        step.keyword is not None
        and INSTRUCTIONS[step.keyword].family in ("Control", "Programs")
        and step.keyword != "REMARK"
    )
