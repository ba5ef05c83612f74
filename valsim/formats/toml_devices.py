"""The devices of a TOML setup."""

import math
from dataclasses import replace

import numpy as np

from valsim.cell import Part, Role, Setup
from valsim.cell.parts import Conveyor, Feeder, Processor, Sensor
from valsim.cell.signals import HIGHEST_SIGNAL
from valsim.diagnostics import did_you_mean
from valsim.diagnostics.tables import Table
from valsim.geometry import IDENTITY, Convex

DEVICES = ("conveyor", "sensor", "feeder", "machine")
_BEAM_MM = 0.1
_MOST_FED = 500


def with_devices(table: Table, parts: list[Part]) -> Setup:
    conveyors = tuple(_conveyor(each, parts) for each in table.tables("conveyor"))
    if len({each.belt for each in conveyors}) < len(conveyors):
        raise table.refuse("conveyor", "two conveyors have the same belt", "give each its own part")
    sensors = tuple(
        _sensor(each, number) for number, each in enumerate(table.tables("sensor"), start=1)
    )
    feeders = tuple(_feeder(each, parts) for each in table.tables("feeder"))
    return Setup(
        tuple(parts), conveyors, sensors, feeders, tuple(map(_machine, table.tables("machine")))
    )


def _signal(table: Table, key: str) -> int:
    signal = table.whole(key, -HIGHEST_SIGNAL, HIGHEST_SIGNAL)
    if not signal:
        raise table.refuse(
            key, "there is no signal 0", "outputs count from 1, and inputs from 1001"
        )
    return signal


def _part_named(table: Table, key: str, name: str, parts: list[Part]) -> int:
    names = [part.name for part in parts]
    if name not in names:
        raise table.refuse(
            key, f"there is no part `{name}`", did_you_mean(name, names) or "add it as a [[part]]"
        )
    return names.index(name)


def _conveyor(table: Table, parts: list[Part]) -> Conveyor:
    table.allow("name", "belt", "velocity", "signal")
    belt, velocity = (
        _part_named(table, "belt", table.text("belt").lower(), parts),
        table.numbers("velocity", 3),
    )
    if parts[belt].role is not Role.FIXTURE:
        raise table.refuse(
            "belt", f"{parts[belt].name} is a {parts[belt].role}", "a belt is a fixture"
        )
    if not 0.001 <= math.hypot(*velocity) <= 10_000:
        raise table.refuse(
            "velocity", "this is no speed for a belt", "give mm/s along X, Y and Z: [100, 0, 0]"
        )
    return Conveyor(belt, tuple(velocity), _signal(table, "signal") if "signal" in table else None)


def _sensor(table: Table, number: int) -> Sensor:
    table.allow("name", "from", "to", "signal")
    ends = np.array([table.numbers(key, 3) for key in ("from", "to")])
    if math.dist(*ends) < 1:
        raise table.refuse("to", "the beam has no length", "give its two ends")
    beam = Convex(
        (ends[:, None] + Convex.box(_BEAM_MM, _BEAM_MM, _BEAM_MM).vertices).reshape(-1, 3)
    )
    name = table.text("name", f"sensor{number}").lower()
    return Sensor(Part(name, (beam,), IDENTITY, Role.ZONE), abs(_signal(table, "signal")))


def _feeder(table: Table, parts: list[Part]) -> Feeder:
    """With a `count` above the parts listed, copies of them follow in turn: can, can.2, can.3."""
    table.allow("name", "parts", "count", "signal", "every")
    listed = [
        _part_named(table, "parts", name, parts) for name in dict.fromkeys(table.texts("parts"))
    ]
    if not listed or not all(parts[index].is_movable for index in listed):
        raise table.refuse(
            "parts", "a feeder brings workpieces", 'list some, each with role = "workpiece"'
        )
    fed = list(listed)
    for place in range(len(listed), table.whole("count", len(listed), _MOST_FED, len(listed))):
        original = parts[listed[place % len(listed)]]
        name = f"{original.name}.{place // len(listed) + 1}"
        if any(part.name == name for part in parts):
            raise table.refuse(
                "count", f"a copy would be called `{name}`", "rename the part of that name"
            )
        fed.append(len(parts))
        parts.append(replace(original, name=name, is_copy=True))
    every_s = table.number("every", positive=True) if "every" in table else 0.0
    return Feeder(tuple(fed), _signal(table, "signal") if "signal" in table else None, every_s)


def _machine(table: Table) -> Processor:
    table.allow("name", "start", "done", "time")
    return Processor(
        _signal(table, "start"), abs(_signal(table, "done")), table.number("time", positive=True)
    )
