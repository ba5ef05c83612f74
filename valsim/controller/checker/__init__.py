"""Finding mistakes without running: all of them, in one pass."""

from valsim.controller.checker import flow, names, reach, strict, traps
from valsim.controller.linking import problems
from valsim.controller.settings import Options
from valsim.controller.sources import Sources
from valsim.diagnostics import Diagnostic


def check(sources: Sources, options: Options, *, only_val2: bool = False) -> list[Diagnostic]:
    """Return the errors and warnings of all programs, in order of file and line."""
    machine = sources.machine(options)
    linked = sources.link(machine, list(sources.programs))
    known = names.Known(machine, linked, sources.unread_names)
    found = [*sources.problems, *sources.warnings, *problems(linked), *flow.misplaced(linked)]
    for each in linked.values():
        found += each.facts.warnings
        found += [*names.never_given(each, known), *flow.unreachable(each), *flow.entries(each)]
        found += traps.traps(each, known, options.dialect)
        if only_val2:
            found += strict.departures(each, known)
    found += reach.out_of_reach(machine, linked)
    files = list(
        dict.fromkeys(
            [*(e.heading.file for e in sources.programs.values()), *(e.file for e in found)]
        )
    )
    return sorted(found, key=lambda each: (files.index(each.file), each.line or 0))
