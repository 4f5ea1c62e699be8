"""How near a recording or a simulated pack comes to each of a part's limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from cellwarden_fw.logic import limits
from cellwarden_fw.logic.rules import Rule, level

from .._base.units import format_quantity
from .._parts import Config
from .._parts.signals import GATE_BITS, Event, Test, direction, limit_rules
from .pins import Block, Pins, all_hold
from .stretches import gate_moves
from .wording import condition_words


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
    acts_only_while: str | None  # the condition that failed then, if the chip ignored this approach


def watched(config: Config, signals: set[str]) -> Iterator[tuple[Rule, Test, list[Test]]]:
    """The faults with a limit on one of `signals`."""
    return ((rule, main, others) for rule, main, others in limit_rules(config) if main[1][0] in signals)


def closest_approaches(blocks: Iterable[Block], config: Config, signals: set[str]) -> list[Approach]:
    """Judged on the recording as it is, with both gates on."""
    return _closest(_in_each_block(blocks, config, signals), config)


def pack_approaches(chips: Sequence[Iterable[Block]], events: list[Event], config: Config) -> list[Approach]:
    """Of a scenario, whose gates did act. `chips` has the pins of each chip in a cascade, from the lowest."""
    signals = config.family.signals - (set() if config.thermistor else {"temp"})
    lowest = chips[0] if "vin" in signals else _while_vm_is_the_current(chips[0], events)
    uppers = (
        _in_each_block(blocks, config, {"cell_max", "cell_min"}, number * config.part.cells)
        for number, blocks in enumerate(chips[1:], 1)
    )
    return _closest(chain(_in_each_block(lowest, config, signals), *uppers), config)


def _in_each_block(
    blocks: Iterable[Block], config: Config, signals: set[str], cells_below: int = 0
) -> Iterator[tuple[Rule, Approach]]:
    """The closest while a fault could act, and the closest while each of its other tests masked it."""
    for block in blocks:
        pins = block.recorded
        for rule, main, others in watched(config, signals):
            signal, limit = main[1][0], level(main[1], config.values)
            unit, steps = limits.unit(main[1][2])
            margins = (limit - pins.signals[signal]) * direction(main)
            for mask in (None, *(test for test in others if len(test[1]) > 1)):
                holds = all_hold([mask] if mask else others, pins, config, GATE_BITS)
                if not len(rows := np.flatnonzero(~holds if mask else holds)):
                    continue
                row = rows[margins[rows].argmin()]
                margin, reached, t_us = (
                    int(each[row]) for each in (margins, pins.signals[signal], block.t_us)
                )
                cell = None
                if signal.startswith("cell"):
                    cell = cells_below + pins.cells[:, row].tolist().index(reached) + 1
                limit_a, reached_a = (
                    round(uv / steps / config.r_sense_ohm, 6) if signal in ("vin", "vm") else None
                    for uv in (limit, reached)
                )
                levels = limit / steps, reached / steps, margin / steps
                needs = condition_words(mask, config) if mask else None
                yield rule, Approach(rule.name, *levels, unit, t_us, cell, limit_a, reached_a, needs)


def _closest(approaches: Iterable[tuple[Rule, Approach]], config: Config) -> list[Approach]:
    """For each fault the one that counts, then a masked one if that came visibly nearer."""
    counted: dict[Rule, Approach] = {}
    masked: dict[Rule, Approach] = {}
    for rule, each in approaches:
        best = masked if each.acts_only_while else counted
        if rule not in best or each.margin < best[rule].margin:
            best[rule] = each
    for rule in counted.keys() & masked.keys():
        readings = {format_quantity(each.reached, each.unit) for each in (counted[rule], masked[rule])}
        if masked[rule].margin >= counted[rule].margin or len(readings) == 1:
            del masked[rule]
    return [best[rule] for rule in config.family.rules for best in (counted, masked) if rule in best]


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
