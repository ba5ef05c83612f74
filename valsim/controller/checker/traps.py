"""Steps that run, but seldom do what their author meant."""

import re
from collections.abc import Iterator

from valsim.controller.checker.names import Known, typed_as_words
from valsim.controller.linking import Linked
from valsim.controller.operators import LOGIC, RELATIONS
from valsim.controller.settings import Dialect
from valsim.controller.values import Kind
from valsim.diagnostics import Code, Diagnostic, Fault
from valsim.language import tree


def traps(linked: Linked, known: Known, dialect: Dialect) -> Iterator[Diagnostic]:
    statements = [
        (i, step.statement) for i, step in enumerate(linked.program.steps) if step.statement
    ]
    offsets = {
        name.name
        for _, statement in statements
        for name in _offsets(statement)
        if isinstance(name, tree.Name)
    }
    for index, statement in statements:
        faults = [_mixed_logic(statement), _unquoted(linked, index, statement, known)]
        faults += [_turning_offset(statement, offsets)] if dialect is Dialect.VAL2 else []
        yield from (fault.at(linked.program.steps[index].span) for fault in faults if fault)


def _operator(node: tree.Expression) -> str:
    return node.operator if isinstance(node, tree.Operation) else ""


def _mixed_logic(statement: tree.Statement) -> Fault | None:
    for node in tree.walk(statement):
        outer, inner = _operator(node), [_operator(each) for each in tree.children(node)]
        if outer in LOGIC and any(each in RELATIONS for each in inner):
            detail = f"valsim compares first; a controller may do the {outer} first"
            return Fault(Code.MIXED_OPERATORS, detail, columns=node.columns)
        if outer in LOGIC and any(each in LOGIC and each != outer for each in inner):
            detail = "valsim works from left to right; a controller may do AND first"
            hint = "put brackets round what comes first: (a OR b) AND c"
            return Fault(Code.MIXED_OPERATORS, detail, hint=hint, columns=node.columns)
        if outer in RELATIONS and inner[0] == "NOT":
            detail, hint = "NOT acts on the left side alone", "write NOT (a > b)"
            return Fault(Code.MIXED_OPERATORS, detail, hint=hint, columns=node.columns)
        if outer in RELATIONS and inner[0] in RELATIONS:
            detail = "this compares the first comparison's -1 or 0"
            hint = "write (a < b) AND (b < c)"
            return Fault(Code.MIXED_OPERATORS, detail, hint=hint, columns=node.columns)
    return None


def _offsets(statement: tree.Statement) -> Iterator[tree.Expression]:
    """Yield what a step uses relative to another frame: after a colon, or as the tool."""
    if isinstance(statement, tree.Instruction) and statement.keyword == "TOOL":
        yield from tree.children(statement)
    for node in tree.walk(statement):
        if isinstance(node, tree.Operation) and node.operator == ":":
            yield node.operands[1]


def _turning_offset(statement: tree.Statement, offsets: set[str]) -> Fault | None:
    candidates = list(_offsets(statement))
    match statement:
        case tree.Instruction(keyword="SET", arguments=(tree.Name(name=name), value)) if value:
            candidates += [value] if name in offsets else []
    for node in candidates:
        if isinstance(node, tree.Call) and node.name == "trans":
            if all(angle is None or tree.literal(angle) == 0 for angle in node.arguments[3:]):
                detail = "this offset also tips the tool by 90°"
                return Fault(Code.TRANS_OFFSET, detail, columns=node.columns)
    return None


def _unquoted(linked: Linked, index: int, statement: tree.Statement, known: Known) -> Fault | None:
    if typed_as_words(linked, index, known):
        return Fault(Code.UNQUOTED_TEXT, "no step gives a variable of this name a value")
    match statement:
        case tree.Instruction(keyword="TYPE", arguments=(), text=text) if not text.endswith("="):
            words = re.findall(r"[^\W\d_][\w.]*", text.lower())
            if words and all(known.has(linked, word, Kind.REAL) for word in words):
                return Fault(
                    Code.UNQUOTED_TEXT, "this types the variables' names, not their values"
                )
    return None
