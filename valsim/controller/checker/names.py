"""Names that are read, and that nothing gives a value."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from valsim.controller.instructions.terminal import may_be_words
from valsim.controller.linking import Linked
from valsim.controller.machine import Machine
from valsim.controller.scope import Use
from valsim.controller.undefined import undefined
from valsim.controller.values import Kind
from valsim.diagnostics import Diagnostic
from valsim.language import tree


class Known:
    """The names that files or steps give values to. `n = n + 1` gives none."""

    def __init__(self, machine: Machine, linked: Mapping[str, Linked], unread: set[str]) -> None:
        self._shared = {kind: machine.memory.names(kind) | unread for kind in Kind}
        self._own: dict[tuple[str, Kind], set[str]] = defaultdict(set)
        for program, facts in linked.values():
            reads = {(use.name, use.kind, use.step) for use in facts.reads}
            for use in facts.writes:
                if use.name.endswith("[]") or (use.name, use.kind, use.step) not in reads:
                    for kind in [use.kind] if use.kind else Kind:
                        own = use.name.removesuffix("[]") in facts.own_names
                        (self._own[program.name, kind] if own else self._shared[kind]).add(use.name)

    def has(self, linked: Linked, name: str, kind: Kind) -> bool:
        stem = name.removesuffix("[]")
        if stem in linked.facts.own_names:
            return stem in linked.program.parameters or name in self._own[linked.program.name, kind]
        return name in self._shared[kind]

    def visible(self, linked: Linked, kind: Kind) -> set[str]:
        hidden = linked.facts.own_names
        shared = {name for name in self._shared[kind] if name.removesuffix("[]") not in hidden}
        return shared | self._own[linked.program.name, kind] | set(linked.program.parameters)


def typed_as_words(linked: Linked, index: int, known: Known) -> bool:
    statement = linked.program.steps[index].statement
    if not (isinstance(statement, tree.Instruction) and statement.keyword == "TYPE"):
        return False
    words = may_be_words(statement)
    return bool(words) and not any(known.has(linked, each.name, Kind.REAL) for each in words)


def never_given(linked: Linked, known: Known) -> Iterator[Diagnostic]:
    """Report each such name once, where this program first reads it."""
    first: dict[tuple[str, Kind], Use] = {}
    for use in linked.facts.reads:
        missing = use.kind and not known.has(linked, use.name, use.kind)
        if use.kind and missing and not typed_as_words(linked, use.step, known):
            first.setdefault((use.name, use.kind), use)
    for place, ((name, kind), use) in enumerate(first.items()):
        # Looking for similar names is slow, and after so many mistakes it helps nobody.
        names = (lambda kind: known.visible(linked, kind)) if place < 100 else (lambda _: set())
        fault = undefined(name, kind, names, use.columns, "is never given a value")
        yield fault.at(linked.program.steps[use.step].span)
