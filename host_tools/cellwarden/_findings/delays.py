"""The trip delays that began and did not run out, for a chart to shade."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._parts import Config
from .._parts.signals import OUTPUT_BITS, Event, is_trip
from .pins import Block, Bools, Ints
from .stretches import Stretch, stretches
from .tally import LATE_US, Guard, Spells, guards
from .time_window import TimeWindow

_SLICES = 2000  # more than a chart has pixels, so spans that are closer than this can be joined


@dataclass
class CutShort:
    """The times that one fault's delay ran in a window, with a gate on that it would have opened."""

    fault: str
    quantity: str  # "cells", "vin", "vm" or "temp"
    delay_us: int
    spells: Spells = field(default_factory=Spells)
    spans_us: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))  # starts and ends


def cut_short(
    chips: Sequence[Iterable[Block]], events: list[Event], config: Config, window: TimeWindow, end_us: int
) -> list[CutShort]:
    """`chips` has the pins of each chip in a cascade, from the lowest."""
    slice_us = (min(window.end_us, end_us) - window.start_us) // _SLICES
    acting = [guard for guard in guards(config) if guard.acts]
    found = {guard.rule.name: CutShort(guard.rule.name, guard.side[0], guard.delay_us) for guard in acting}

    def keep(timer: _Timer, spans_us: Ints) -> None:
        each = found[timer.guard.rule.name]
        shown = (spans_us[:, 1] > window.start_us) & (spans_us[:, 0] < window.end_us)
        if len(spans_us := spans_us[shown & (spans_us[:, 1] > spans_us[:, 0]) & ~timer.tripped(spans_us)]):
            each.spells.add(spans_us[:, 1] - spans_us[:, 0])
            each.spans_us = joined(np.vstack((each.spans_us, spans_us)), slice_us)

    for chip, blocks in enumerate(chips):
        timers = [_Timer(guard, acting, events) for guard in acting if not chip or guard.side[0] == "cells"]
        for stretch in stretches(blocks, events):
            for timer in timers:
                keep(timer, timer.add(stretch))
        for timer in timers:
            keep(timer, timer.latest_us)
    return [each for each in found.values() if each.spells.count]


def joined(spans_us: Ints, gap_us: int) -> Ints:
    """In order, with those that are at most `gap_us` apart made one."""
    if not len(spans_us):
        return spans_us
    starts_us, ends_us = spans_us[spans_us[:, 0].argsort(kind="stable")].T
    ends_us = np.maximum.accumulate(ends_us)
    return _between_gaps(starts_us, ends_us, starts_us[1:] - ends_us[:-1] > gap_us)


def _between_gaps(starts_us: Ints, ends_us: Ints, apart: Bools) -> Ints:
    return np.column_stack((starts_us[np.append(True, apart)], ends_us[np.append(apart, True)]))


class _Timer:
    """Finds the spans in which one limit's trip condition held."""

    def __init__(self, guard: Guard, acting: list[Guard], events: list[Event]) -> None:
        self.guard = guard
        self.latest_us: Ints = np.empty((0, 2), dtype=np.int64)  # which the next stretch may lengthen
        self._was_timed = False
        self._dip_us = guard.config.values.get(guard.rule.reset, 0)
        # Any stage on the same signal answers for a span: a short is no failed overcurrent.
        delays_us = {other.rule.name: other.delay_us for other in acting if other.side == guard.side}
        # Each row: a trip, the start of its delay, and the soonest that a board may have begun that.
        rows = [
            (event.t_us, began_us := event.t_us - delays_us[event.cause], began_us - self._dip_us - LATE_US)
            for event in events
            if is_trip(event) and event.cause in delays_us and OUTPUT_BITS[event.signal] & guard.rule.effects
        ]
        self._trips_us = np.array([*rows, (np.iinfo(np.int64).max,) * 3], dtype=np.int64)

    def add(self, stretch: Stretch) -> Ints:
        """Returns the spans that are now known to have ended."""
        timed, masks = self.guard.rows(stretch)
        for masked in masks:
            timed &= ~masked
        # A span goes on from the last stretch, or from the row before, only if the condition never failed.
        goes_on = np.append(self._was_timed, timed[:-1])[timed]
        self._was_timed = bool(timed[-1])
        rows_us = np.column_stack((stretch.t_us[timed], (stretch.t_us + stretch.length_us)[timed]))
        starts_us, ends_us = np.vstack((self.latest_us, rows_us)).T
        if not len(starts_us):
            return self.latest_us
        apart = ~goes_on[1 - len(self.latest_us) :] & (starts_us[1:] - ends_us[:-1] >= self._dip_us)
        spans_us = _between_gaps(starts_us, ends_us, apart)
        self.latest_us = spans_us[-1:]
        return spans_us[:-1]

    def tripped(self, spans_us: Ints) -> Bools:
        following = self._trips_us[self._trips_us[:, 0].searchsorted(spans_us[:, 1])]
        answered: Bools = (spans_us[:, 1] > following[:, 1]) & (spans_us[:, 0] > following[:, 2])
        return answered
