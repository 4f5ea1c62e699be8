"""How near a recording or a simulated pack comes to each of a part's limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import Rule, level

from .._parts import Config
from .._parts.signals import GATE_BITS, Event, Test, limit_rules
from .pins import Block, Pins, all_hold
from .stretches import gate_moves


@dataclass(frozen=True)
class Approach:
    """A margin below zero means that the limit was crossed."""

    fault: str
    limit: float
    reached: float
    margin: float
    unit: str
    t_us: int
    cell: int | None
    limit_a: float | None  # for a current limit, through the shunt
    reached_a: float | None


def watched(config: Config, signals: set[str]) -> Iterator[tuple[Rule, Test, list[Test]]]:
    """The faults with a limit on one of `signals`."""
    return ((rule, main, others) for rule, main, others in limit_rules(config) if main[1][0] in signals)


def closest_approaches(blocks: Iterable[Block], config: Config, signals: set[str]) -> list[Approach]:
    """Judged on the recording as it is, with both gates on."""
    closest: dict[Rule, Approach | None] = {rule: None for rule, _, _ in watched(config, signals)}
    for block in blocks:
        pins = block.recorded
        for rule, (wanted, words), others in watched(config, signals):
            rows = np.flatnonzero(all_hold(others, pins, config, GATE_BITS))
            if not len(rows):
                continue
            signal, limit = words[0], level(words, config.values)
            margins = (limit - pins.signals[signal][rows]) * (1 if (words[1] == ">") == wanted else -1)
            row = rows[margins.argmin()]
            unit, steps = limits.unit(words[2])
            margin, reached, best = int(margins.min()) / steps, int(pins.signals[signal][row]), closest[rule]
            if best is None or margin < best.margin:
                cell = pins.cells[:, row].tolist().index(reached) + 1 if signal.startswith("cell") else None
                limit_a, reached_a = (
                    round(uv / steps / config.r_sense_ohm, 6) if signal in ("vin", "vm") else None
                    for uv in (limit, reached)
                )
                when_us = int(block.t_us[row])
                closest[rule] = Approach(
                    rule.name, limit / steps, reached / steps, margin, unit, when_us, cell, limit_a, reached_a
                )
    return [approach for approach in closest.values() if approach]


def pack_approaches(chips: Sequence[Iterable[Block]], events: list[Event], config: Config) -> list[Approach]:
    """Of a scenario, whose gates did act. `chips` has the pins of each chip in a cascade, from the lowest."""
    cells = {"cell_max", "cell_min"}
    signals = config.family.signals - (set() if config.thermistor else {"temp"})
    lowest = chips[0] if "vin" in signals else _while_vm_is_the_current(chips[0], events)
    closest = {each.fault: each for each in closest_approaches(lowest, config, signals)}
    for number, blocks in enumerate(chips[1:], 1):
        for each in closest_approaches(blocks, config, cells):
            if each.cell and (each.fault not in closest or each.margin < closest[each.fault].margin):
                closest[each.fault] = replace(each, cell=each.cell + number * config.part.cells)
    return list(closest.values())


def _while_vm_is_the_current(blocks: Iterable[Block], events: list[Event]) -> Iterator[Block]:
    """VM is put to 0 while a gate is off, and at the instant that one moves, when a row may be either's."""
    moved_us, states = gate_moves(events)
    for block in blocks:
        after, before = (
            states[moved_us.searchsorted(t_us, "right") - 1]
            for t_us in (block.t_us, np.maximum(block.t_us - 1, 0))
        )
        pins = Pins.of(block.recorded.table)
        pins.signals["vm"][after & before != GATE_BITS] = 0
        yield Block(block.t_us, pins, None)
