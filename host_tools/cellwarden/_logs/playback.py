"""Plays blocks of rows into a target, leaving out the rows that cannot matter to it."""

from collections.abc import Iterable, Iterator

import numpy as np

from cellwarden_fw.logic import kernel

from .._findings.pins import Block, Pins
from .._findings.time_window import TimeWindow
from .._parts.signals import Inputs
from .._targets import CPythonTarget, Recorder, Target
from .conditions import Stops
from .values import Ints

CHART_ROWS = 100_000
_STRETCHES = 1_000
_SETTLING_PASSES = 4  # gates and VM answer each other within one instant


class ChartRows:
    """Gives a recorder every row in a window, or if they are very many the extremes of each stretch."""

    def __init__(self, record: Recorder | None, window: TimeWindow, rows_in_window: int) -> None:
        self._record, self._window = record, window
        self._stretch = 1 if rows_in_window <= CHART_ROWS else rows_in_window // _STRETCHES
        self._waiting: list[int] = []

    def begin(self, block: Block) -> None:
        self._t_us, self._waiting = block.t_us, []
        if self._record and block.t_us[0] <= self._window.end_us:
            first = max(0, int(block.t_us.searchsorted(self._window.start_us)) - 1)  # in force as it opens
            table = block.recorded.table[:, first : block.t_us.searchsorted(self._window.end_us, "right")]
            count = table.shape[1]
            padded = np.pad(table, ((0, 0), (0, -count % self._stretch)), mode="edge")
            stretches = padded.reshape(len(table), -1, self._stretch)
            offsets = np.vstack((stretches.argmin(axis=2), stretches.argmax(axis=2)))
            rows = np.append(offsets + np.arange(0, count, self._stretch), (0, count - 1))
            # A row holds until the next, so a spike needs the row that ends it.
            self._waiting = (first + np.union1d(rows, np.minimum(rows + 1, count - 1)))[::-1].tolist()

    def through(self, row: int, pins: Pins) -> None:
        while self._waiting and self._waiting[-1] <= row:
            shown = self._waiting.pop()
            self.now(int(self._t_us[shown]), pins, shown)

    def now(self, t_us: int, pins: Pins, row: int) -> None:
        if self._record:
            self._record(t_us, pins.inputs(row))


def _changed_rows(pins: Pins, attached: Ints | None = None) -> Ints:
    changed = np.diff(pins.table).any(axis=0)
    if attached is not None:
        changed |= np.diff(attached) != 0
    return np.flatnonzero(changed) + 1


def open_loop_rows(blocks: Iterable[Block], chart: ChartRows) -> Iterator[tuple[int, Inputs]]:
    """The rows that differ from the one before, and the last."""
    shown = last = None
    for block in blocks:
        chart.begin(block)
        chart.through(len(block.t_us), block.recorded)
        for row in (0, *_changed_rows(block.recorded).tolist()):
            inputs = block.recorded.inputs(row)
            if shown is None or inputs != shown[1]:
                shown = int(block.t_us[row]), inputs
                yield shown
        last = int(block.t_us[-1]), block.recorded.inputs(-1)
    if last and last != shown:
        yield last


class Player:
    """Steps a target from row to row, deriving the pins again whenever a gate moves."""

    def __init__(self, target: Target, chart: ChartRows) -> None:
        self._target = target
        # A sampled target reads with noise and its latches are hidden, so it sees every new value.
        self._logic = target if isinstance(target, CPythonTarget) else None
        self._chart = chart

    def play(self, blocks: Iterable[Block]) -> None:
        target = self._target
        for number, block in enumerate(blocks):
            if number:
                self._run_until(int(block.t_us[0]), len(self._block.t_us))
            self._begin(block)
            if not number:
                target.start(block.recorded.inputs(0))
            self._show(0)
            while True:
                stop = self._next_stop()
                if self._step(int(block.t_us[min(stop, len(block.t_us) - 1)]), stop):
                    if stop == len(block.t_us):
                        break
                    self._show(stop)
        self._chart.through(len(block.t_us), self._pins())

    def _begin(self, block: Block) -> None:
        self._block, self._row = block, 0
        self._pins_by_outputs: dict[int, Pins] = {}
        self._stops_by_latches: dict[int, Stops] = {}
        if not self._logic:
            self._changes = np.append(_changed_rows(block.recorded, block.attached), len(block.t_us))
        self._chart.begin(block)

    def _pins(self) -> Pins:
        outputs = self._target.output_bits
        if outputs not in self._pins_by_outputs:
            self._pins_by_outputs[outputs] = self._block.pins(outputs)
        return self._pins_by_outputs[outputs]

    def _next_stop(self) -> int:
        if not self._logic:
            return int(self._changes[self._changes.searchsorted(self._row, "right")])
        latched, outputs = self._logic.chip.memory[kernel.LATCHED], self._logic.output_bits
        if latched not in self._stops_by_latches:
            self._stops_by_latches[latched] = Stops(
                self._block.t_us, self._pins(), self._logic.config, latched, outputs
            )
        return self._stops_by_latches[latched].after(self._row, self._logic.now_us)

    def _show(self, row: int) -> None:
        self._row = row
        self._chart.through(row, self._pins())
        for passes in range(_SETTLING_PASSES):
            pins = self._pins()
            self._target.apply(pins.inputs(row))
            if passes:
                self._chart.now(self._target.now_us, pins, row)
            if self._pins() is pins:
                break

    def _run_until(self, t_us: int, stop: int) -> None:
        while not self._step(t_us, stop):
            pass

    def _step(self, t_us: int, stop: int) -> bool:
        """Move towards `t_us`, before which no row from `stop` on applies. False if it must look again."""
        target, pins = self._target, self._pins()
        left_us = t_us - target.now_us
        due_us = self._logic.due_us if self._logic else None
        if left_us <= 0 or (self._logic and (due_us is None or due_us > left_us)):
            target.advance(max(0, left_us))
            self._chart.through(stop - 1, pins)
            return True
        if due_us is not None:
            # A latch is about to move, and must blame the right cell: show it the row in force.
            row = self._row_before(target.now_us + due_us, stop)
            if row != self._row:
                target.apply(pins.inputs(row))
            left_us = due_us
        target.advance(left_us, until_change=True)
        self._row = self._row_before(target.now_us, stop)
        self._chart.through(self._row, pins)
        if self._pins() is not pins:
            self._chart.now(target.now_us, self._pins(), self._row)
            self._show(self._row)
        return False

    def _row_before(self, t_us: int, stop: int) -> int:
        return max(self._row, min(stop, int(self._block.t_us.searchsorted(t_us))) - 1)
