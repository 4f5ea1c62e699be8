"""The time that a signal spent beyond a limit with the gate on, sorted by why the fault did not trip."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellwarden_fw.logic.rules import Rule, level, parse

from .._parts import Config, configure
from .._parts.signals import (
    CASCADE_PINS,
    GATE_BITS,
    OUTPUT_BITS,
    Event,
    Test,
    direction,
    is_trip,
    quantity_of,
)
from .pins import Bools, Ints, all_hold
from .stretches import Extent, Stretch

_FULLEST_PART = "BM3560-TNDB"  # it has every protection, so its limits stand for those that a part lacks
LATE_US = 5_000  # how long after its delay a board may trip


class Guard(NamedTuple):
    """One limit of a rule. `config` has its values, and is another part's if this one lacks the rule."""

    rule: Rule
    limit: Test
    others: list[Test]  # the comparisons that must hold with it
    config: Config
    acts: bool

    @property
    def signal(self) -> str:
        return self.limit[1][0]

    @property
    def side(self) -> tuple[str, int]:
        return quantity_of(self.signal), direction(self.limit)

    @property
    def kind(self) -> tuple[str, int] | str:
        """What it protects against, whatever a chip file calls its rule."""
        return "open_wire" if self.rule.name == "open_wire" else self.side

    @property
    def delay_us(self) -> int:
        return self.config.values[self.rule.trip_delay]

    def rows(self, stretch: Stretch) -> tuple[Bools, list[Bools]]:
        """Where the signal is beyond the limit with the gate on, and where each other test masks that."""
        beyond = all_hold([self.limit], stretch.pins, self.config, GATE_BITS)
        if self.signal == "vm":  # it measures the current only while both FETs conduct
            beyond &= stretch.gates == GATE_BITS
        beyond &= (stretch.gates & self.rule.effects) != 0
        return beyond, [beyond & ~all_hold([test], stretch.pins, self.config, 0) for test in self.others]


def guards(config: Config) -> list[Guard]:
    """The part's limits, and of those that it lacks the first that a signal would reach."""
    own = list(_guards(config))
    kinds = {guard.kind for guard in own}
    # A current limit is a voltage on that part's own shunt, and would say nothing of this one's.
    others = (guard for guard in _guards(configure(_FULLEST_PART)) if guard.signal != "vin")
    borrowed = (guard for guard in others if guard.kind not in kinds)
    idle = [guard for guard in own if not guard.acts] + [guard._replace(acts=False) for guard in borrowed]
    idle.sort(key=lambda guard: -direction(guard.limit) * level(guard.limit[1], guard.config.values))
    return [guard for guard in own if guard.acts] + list({guard.side: guard for guard in idle}.values())


def _guards(config: Config) -> Iterator[Guard]:
    """A timed rule's limit is the first test of each alternative, so an open wire has two."""
    for rule in config.family.rules:
        if rule.effects & GATE_BITS and rule.trip_delay:
            for limit, *others in parse(rule.trip):
                if limit[1][0] in CASCADE_PINS:
                    continue
                acts = limit[1][0] != "temp" or config.thermistor is not None
                yield Guard(rule, limit, [test for test in others if len(test[1]) > 1], config, acts)


@dataclass
class Spells:
    count: int = 0
    total_us: int = 0
    longest_us: int = 0

    def add(self, lengths_us: Ints) -> None:
        self.count += len(lengths_us)
        self.total_us += int(lengths_us.sum())
        self.longest_us = int(lengths_us.max(initial=self.longest_us))


class Tally:
    """Feed it every stretch, then `finish`. The delay that led up to a trip is not counted."""

    def __init__(self, guard: Guard, events: list[Event], config: Config) -> None:
        self.guard = guard
        self.beyond = Extent(direction(guard.limit))
        self.cell: int | None = None  # that went furthest
        # For each other test, when it failed and how near it came to holding.
        self.masks = [Extent(direction(test)) for test in guard.others]
        self.interruptions = [0] * len(guard.others)  # how often it began to fail, beyond the limit
        self.brief = Spells()  # in which the whole trip condition held, for less than the delay
        self.missed = Spells()  # in which it held for longer
        self._running_us = 0
        self._was_masked = [False] * len(guard.others)
        self._knots_us, self._led_up_us = _lead_ups(guard, events, config)

    def add(self, stretch: Stretch) -> None:
        guard, t_us, signals = self.guard, stretch.t_us, stretch.pins.signals
        beyond, masked = guard.rows(stretch)
        if not beyond.any():
            self.finish()
            return
        length_us = stretch.length_us - (self._led_up(t_us + stretch.length_us) - self._led_up(t_us))
        row = self.beyond.add(t_us, length_us, signals[guard.signal], beyond)
        if row is not None and guard.signal.startswith("cell"):
            self.cell = stretch.pins.cells[:, row].tolist().index(self.beyond.furthest) + 1

        timed = beyond & ((length_us > 0) | (stretch.length_us == 0))
        for n, ((_, words), rows) in enumerate(zip(guard.others, masked, strict=True)):
            self.masks[n].add(t_us, length_us, signals[words[0]], rows)
            self.interruptions[n] += int((np.diff(rows, prepend=self._was_masked[n]) & rows).sum())
            self._was_masked[n] = bool(rows[-1])
            timed &= ~rows
        # A spell's length is the growth of the running sum between two rows that are not timed.
        sums_us = self._running_us + np.cumsum(length_us * timed)
        ends_us = sums_us[~timed]
        self._ended(np.diff(ends_us, prepend=0))
        self._running_us = int(sums_us[-1] - ends_us.max(initial=0))

    def finish(self) -> None:
        self._ended(np.array([self._running_us]))
        self._running_us = 0
        self._was_masked = [False] * len(self.masks)

    def _ended(self, lengths_us: Ints) -> None:
        self.brief.add(lengths_us[(lengths_us > 0) & (lengths_us <= self.guard.delay_us)])
        self.missed.add(lengths_us[lengths_us > self.guard.delay_us])

    def _led_up(self, t_us: Ints) -> Ints:
        """How much of the time before each of `t_us` led up to a trip."""
        return np.rint(np.interp(t_us, self._knots_us, self._led_up_us)).astype(np.int64)


def _lead_ups(guard: Guard, events: list[Event], config: Config) -> tuple[list[int], list[int]]:
    """Points of the running sum of the time before trips. Any stage on the same signal answers for it."""
    stages = {other.rule.name for other in _guards(config) if other.side == guard.side}
    knots_us, sums_us = [0], [0]
    for event in events:
        if is_trip(event) and event.cause in stages and OUTPUT_BITS[event.signal] & guard.rule.effects:
            began_us = max(knots_us[-1], event.t_us - guard.delay_us - LATE_US)
            knots_us += [began_us, event.t_us]
            sums_us += [sums_us[-1], sums_us[-1] + event.t_us - began_us]
    return knots_us, sums_us
