"""Joins a run's rows to its events."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from .._parts.signals import OUTPUT_BITS, Event
from .pins import Block, Bools, Ints, Pins


class Stretch(NamedTuple):
    """Rows during each of which neither the pins nor the gates change."""

    t_us: Ints
    length_us: Ints
    pins: Pins
    gates: Ints  # the bits of those that are on


@dataclass
class Extent:
    """How long something held in all, from when, and the furthest that a signal went meanwhile."""

    sign: int = 1  # -1 if further means lower
    total_us: int = 0
    first_us: int = 0
    furthest: int = 0

    def add(self, t_us: Ints, length_us: Ints, signal: Ints, holds: Bools) -> int | None:
        """Returns the row that went furthest, if it is the furthest yet."""
        rows = np.flatnonzero(holds & (length_us > 0))
        if not len(rows):
            return None
        row = int(rows[(signal[rows] * self.sign).argmax()])
        is_first = not self.total_us
        self.total_us += int(length_us[rows].sum())
        if is_first:
            self.first_us = int(t_us[rows[0]])
        elif (signal[row] - self.furthest) * self.sign <= 0:
            return None
        self.furthest = int(signal[row])
        return row


def stretches(blocks: Iterable[Block], events: list[Event]) -> Iterator[Stretch]:
    """A row is split where a gate moves. One that lasts no time is kept, since it can restart a delay."""
    moved_us, states = gate_moves(events)
    lasts = np.append(np.diff(moved_us) > 0, True)  # a gate can turn off and on again in one instant
    for block, following in pairwise(chain(blocks, [None])):
        assert block is not None
        end_us = following.t_us[0] if following else block.t_us[-1]
        moves = np.arange(moved_us.searchsorted(block.t_us[0]), moved_us.searchsorted(end_us))
        moves = moves[~(lasts[moves] & np.isin(moved_us[moves], block.t_us))]  # a row there has that state
        places = block.t_us.searchsorted(moved_us[moves])
        t_us = np.insert(block.t_us, places, moved_us[moves])
        length_us = np.diff(t_us, append=end_us)
        rows = np.insert(np.arange(len(block.t_us)), places, np.maximum(places - 1, 0))
        gates = np.insert(states[moved_us.searchsorted(block.t_us, "right") - 1], places, states[moves])
        table = block.recorded.table[:, rows]
        for state in np.flatnonzero(np.bincount(gates)).tolist():
            if (pins := block.pins(state)) is not block.recorded:
                table[:, gates == state] = pins.table[:, rows[gates == state]]
        yield Stretch(t_us, length_us, Pins.of(table), gates)


def gate_moves(events: list[Event]) -> tuple[Ints, Ints]:
    """When a gate moved, and the bits of those that were then on."""
    moved_us, states = [0], [0]
    for event in events:
        if event.signal in ("CO", "DO"):
            bit = OUTPUT_BITS[event.signal]
            moved_us.append(event.t_us)
            states.append(states[-1] | bit if event.on else states[-1] & ~bit)
    return np.array(moved_us, dtype=np.int64), np.array(states, dtype=np.int64)
