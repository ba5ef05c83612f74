"""Trying the proposed changes, and keeping those with which the program does the same in less time."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from valsim.controller import Recording
from valsim.controller.batch import Request
from valsim.controller.sources import Sources
from valsim.diagnostics import Code, Fault
from valsim.planning.optimizing import quickening
from valsim.planning.optimizing.detours import detours
from valsim.planning.optimizing.drafts import Edit, edited, names_in
from valsim.planning.optimizing.kinds import code_of
from valsim.planning.optimizing.survey import Choices, Survey
from valsim.planning.optimizing.tracing import Place, Trace
from valsim.planning.scripts import unused_name
from valsim.planning.searching import Effort
from valsim.planning.trials import workspace_of

_TRIES_FOR_EACH_STEP = 3
_NO_GAIN_S = 1e-6


class Optimizer:
    """`sources` and `trace` are always the best so far. `refusals` counts why changes were not kept."""

    def __init__(
        self,
        sources: Sources,
        trace: Trace,
        request: Request,
        answers: Sequence[str],
        effort: Effort,
    ) -> None:
        self.sources, self.trace = self._first = sources, trace
        self._request, self._answers, self._effort = request, answers, effort
        self.array = unused_name(
            "via", names_in(sources.programs.values()) | {each.name for each in sources.data}
        )
        self.refusals: Counter[str] = Counter()
        self.is_cut_short = False

    def optimize(self) -> None:
        if (edit := quickening.spelt_out_stops(self._survey())) and (trial := self._tried([edit])):
            self.sources, self.trace = trial
        self._steer_clear()
        for propose in (quickening.shortcuts, quickening.droppings, quickening.roundings):
            self._keep_what_helps(propose(self._survey()))
        old, new = self._first[1].recording, self.trace.recording
        if new.time_s >= old.time_s - _NO_GAIN_S and len(new.collisions) == len(old.collisions):
            self.sources, self.trace = self._first
        self._renumber()

    def proved(self, text: str, file: str) -> Recording:
        """Run the very text that is to be written, and hold it to the first run of all."""
        first = self._first[1]
        read = workspace_of(
            text, file, self.sources.arm, self.sources.setup, self._request.options.dialect
        )
        trace = Trace(read, self._request, self._answers)
        if reason := trace.departure_from(first, lines_may_bend=bool(first.recording.collisions)):
            detail = f"the result failed its last run: {reason}"
            raise Fault(Code.INFEASIBLE, detail, hint="nothing was written").failure()
        return trace.recording

    def _survey(self) -> Survey:
        return Survey(self.sources, self.trace, self._effort, self.array)

    def _has_time(self) -> bool:
        self.is_cut_short = self.is_cut_short or not self._effort.has_time()
        return not self.is_cut_short

    def _tried(
        self, edits: Iterable[Edit], *, lines_may_bend: bool = False
    ) -> tuple[Sources, Trace] | None:
        sources = edited(self.sources, edits)
        trace = Trace(sources, self._request, self._answers)
        if reason := trace.departure_from(self.trace, lines_may_bend=lines_may_bend):
            self.refusals[reason] += 1
            return None
        return sources, trace

    def _steer_clear(self) -> None:
        """Take the collisions in turn. Lines shift with each detour, so each is known by its own."""
        tried: Counter[object] = Counter()
        seen: set[object] = set()
        while self._has_time():
            trace = self.trace
            indices = (trace.move_of(collision) for collision in trace.recording.collisions)
            for index in (each for each in indices if each is not None):
                move = trace.moves[index]
                key = move.step.span, move.start.tobytes(), move.end.tobytes()
                line = move.step.span.file, move.step.span.line
                if key not in seen and tried[line] < _TRIES_FOR_EACH_STEP:
                    break
            else:
                return
            seen.add(key)
            tried[line] += 1
            self._take_best_detour(detours(self._survey(), index), line)

    def _take_best_detour(self, choices: Choices, line: tuple[str, int]) -> None:
        best = self.sources, self.trace
        for edit in choices:
            trial = self._tried([edit], lines_may_bend=True)
            if trial and len(trial[1].recording.collisions) < len(best[1].recording.collisions):
                best = trial
                if not any(
                    each.span and each.span[:2] == line for each in trial[1].recording.collisions
                ):
                    break
            if not self._has_time():
                break
        self.sources, self.trace = best

    def _keep_what_helps(self, spots: list[Choices]) -> None:
        """All first choices are tried together, then halves of them, so that few runs are needed."""
        kept: list[Edit] = []
        best = self.sources, self.trace

        def attempt(group: list[tuple[Edit, Choices]]) -> None:
            nonlocal best
            while group and self._has_time():
                edits = [edit for edit, _ in group]
                trial = self._tried([*kept, *edits])
                if trial and trial[1].recording.time_s < best[1].recording.time_s - _NO_GAIN_S:
                    best = trial
                    kept.extend(edits)
                    return
                if len(group) > 1:
                    attempt(group[: len(group) // 2])
                    group = group[len(group) // 2 :]
                else:
                    group = firsts([group[0][1]])

        def firsts(choices: list[Choices]) -> list[tuple[Edit, Choices]]:
            return [
                (edit, each) for each in choices if self._has_time() and (edit := next(each, None))
            ]

        attempt(firsts(spots))
        self.sources, self.trace = best

    def _renumber(self) -> None:
        """Number the new points in the order of the text, and forget those that no step uses."""
        points = {each.label: each for each in self.sources.data if each.name == self.array}
        numbers: dict[str, int] = {}
        steps: dict[Place, Sequence[str]] = {}
        for name, program in self.sources.programs.items():
            for index, step in enumerate(program.steps):
                if (label := code_of(step).rpartition(" ")[2]) in points:
                    new = f"{self.array}[{numbers.setdefault(label, len(numbers) + 1)}]"
                    steps[name, index] = [
                        step.span.text[step.span.text.index(code_of(step)) :].replace(label, new)
                    ]
        data = [each for each in self.sources.data if each.name != self.array]
        data += [points[label]._replace(indices=(number,)) for label, number in numbers.items()]
        self.sources = replace(edited(self.sources, [Edit(dict(steps))]), data=data)
